// The fields for incidents that close or slow a part of the line.

import { HOUR } from "../../ui/clock.js";
import { h, setOptions } from "../../ui/dom.js";
import { field } from "../../ui/form.js";
import { duration } from "../../ui/words.js";
import { amount, chosen, presentOf, select, timeInput } from "./controls.js";

const USUAL_S = 30 * 60;

/** An end that is typed is the first such time after the start, so a period may run past midnight. */
function period(desk, placed) {
  const { clock } = desk;
  const from = placed?.start ?? presentOf(desk);
  const start = timeInput(desk, "start", from);
  const end = timeInput(desk, "end", placed?.end ?? from + USUAL_S);
  const echo = h("span");
  let endGiven = Boolean(placed); // until then it moves with the start
  const began = () => clock.instantOf(start.read()) || from;
  // An end a little before the start is a slip, for the API to refuse, and not a closure of 23 hours.
  const readEnd = () => (endGiven ? end.read(began() - 6 * HOUR) : clock.stamp(began() + USUAL_S));
  const update = () => {
    if (!endGiven) end.value = clock.time(began() + USUAL_S);
    const [first, last] = [start.read(), readEnd()].map((text) => clock.instantOf(text));
    echo.textContent =
      last > first
        ? `${desk.time(first)} to ${desk.time(last)} (${duration(last - first)})`
        : "HH:MM, or a date and time";
  };
  start.oninput = update;
  end.oninput = () => {
    endGiven = true;
    update();
  };
  update();
  return {
    fields: [field("From", start), field("Until", end, { hint: echo })],
    read: () => ({ start: start.read(), end: readEnd() }),
    summary: () => echo.textContent,
  };
}

/** Each segment once, as its two ends in its own down direction. */
function segmentsOf({ routes }) {
  const ends = routes.flatMap(({ stations, legs }) =>
    legs.map(({ down }, n) => (down ? [stations[n], stations[n + 1]] : [stations[n + 1], stations[n]])),
  );
  return [...new Map(ends.map((pair) => [JSON.stringify(pair), pair])).values()];
}

function onSegment(desk, given, placed, extra, readExtra) {
  const segments = segmentsOf(desk.graph);
  const names = segments.map((ends) => ends.map((station) => desk.stationName(station)));
  const at = segments.findIndex((ends) => ends.includes(given.from) && ends.includes(given.to));
  // None is chosen at first, or a hurried Enter would close the wrong line.
  const segment = select("from", [["", "Choose…"], ...names.map((ends, n) => [n, ends.join(" – ")])], at);
  const direction = h("select", { name: "direction" });
  const offer = (wanted) => {
    const [from, to] = names[segment.value]?.map((name) => `, to ${name}`) ?? ["", ""];
    setOptions(
      direction,
      [
        ["", "Both"],
        ["down", `Down${to}`],
        ["up", `Up${from}`],
      ],
      wanted,
    );
  };
  segment.onchange = () => offer(direction.value);
  offer(given.direction ?? "");
  const when = period(desk, placed);
  return {
    fields: [
      field("Segment", segment, { wide: true }),
      field("Direction", direction, { wide: true }),
      when.fields,
      extra,
    ],
    read: () => {
      const [from, to] = segments[segment.value];
      return { from, to, direction: direction.value || null, ...when.read(), ...readExtra() };
    },
    summary: () => `${chosen(segment)}, ${when.summary()}`,
  };
}

export function blockage(desk, given, placed) {
  const held = h("input", { name: "held", value: given.held?.join(", "), autocomplete: "off" });
  const hint = "Those on it that cannot run on, with commas between.";
  const readHeld = () => ({
    held: held.value
      .split(/[,，]/)
      .map((id) => id.trim())
      .filter(Boolean),
  });
  return onSegment(
    desk,
    given,
    placed,
    field("Trains held on the line", held, { hint, wide: true }),
    readHeld,
  );
}

export function speedRestriction(desk, given, placed) {
  const speed = amount("speed_kmh", given.speed_kmh ?? 60);
  return onSegment(desk, given, placed, field("Speed, km/h", speed), () => ({
    speed_kmh: speed.valueAsNumber,
  }));
}

export function trackClosure(desk, given, placed) {
  const stations = desk.graph.stations.filter(({ tracks }) => tracks.length);
  const station = select(
    "station",
    stations.map(({ id, name }) => [id, name]),
    given.station,
  );
  const track = select("track", []);
  const offer = (wanted) =>
    setOptions(
      track,
      (desk.station(station.value)?.tracks ?? []).map((id) => [id, id]),
      wanted,
    );
  station.onchange = () => offer();
  offer(given.track);
  const when = period(desk, placed);
  const hint = !stations.length && "No station of this network lists its tracks.";
  return {
    fields: [field("Station", station, { hint }), field("Track", track), when.fields],
    read: () => ({ station: station.value, track: track.value, ...when.read() }),
    summary: () => `track ${track.value} at ${chosen(station)}, ${when.summary()}`,
  };
}
