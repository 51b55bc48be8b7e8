// The controls that the desk's forms share.

import { pathOf } from "../../graph/lines.js";
import { DAY, HOUR } from "../../ui/clock.js";
import { h, setOptions } from "../../ui/dom.js";
import { faultAt, field } from "../../ui/form.js";

export const select = (name, choices, value) =>
  setOptions(h("select", { name, required: true }), choices, value);

export const chosen = (control) => control.selectedOptions[0]?.text;

export const amount = (name, value) =>
  h("input", { name, value, type: "number", min: 0, step: "any", required: true });

export const trainInput = (name, value) =>
  h("input", { name, value, list: "train-ids", required: true, autocomplete: "off" });

/** The real time on a section that runs today, and else its own clock. */
export function presentOf({ now, graph: { extent } }) {
  const real = Math.floor(Date.now() / 1000);
  const today = real > extent.start - HOUR && real < extent.end + HOUR;
  return today ? Math.max(real, now ?? real) : (now ?? extent.start);
}

/** A typed time of day is the nearest such time, unless that is before the timetable and the next is within it. */
const earliestNear = (time, { start, end }) =>
  Math.max(time - DAY / 2, Math.min(start - HOUR, end - DAY, time));

/** A time of day, always on the 24-hour clock. `read(earliest)` gives it as the API takes it. */
export function timeInput({ clock, graph }, name, initial) {
  const shown = clock.time(initial);
  const input = h("input", { name, value: shown, required: true, autocomplete: "off", placeholder: "HH:MM" });
  const exact = clock.stamp(initial);
  input.untouched = () => input.value === shown;
  input.read = (earliest = earliestNear(initial, graph.extent)) =>
    input.untouched() ? exact : clock.next(input.value, earliest);
  return input;
}

/** Reports may move the clock on while a form is open, so a time that was left alone is taken afresh. */
export function nowField(desk, label = "Time now") {
  const input = timeInput(desk, "now", presentOf(desk));
  const read = () => {
    if (input.untouched()) return desk.clock.stamp(presentOf(desk));
    if (!(desk.clock.instantOf(input.read()) < desk.now)) return input.read();
    throw faultAt(input, `The section's clock is already at ${desk.time(desk.now)}, and cannot go back.`);
  };
  return { element: field(label, input, { hint: desk.clock.zone }), read };
}

/** The choices for a select of a train's calls; the value of each is its place among them. */
export function callChoices(desk, train) {
  return (train?.stations ?? []).map((station, call) => {
    const { arrivals, departures } = train.timetable;
    return [call, `${desk.stationName(station)}, ${desk.clock.minutes(departures[call] ?? arrivals[call])}`];
  });
}

/** How the API names a call. */
export function callOf({ id, stations }, call) {
  const station = stations[call];
  return {
    train: id,
    station,
    visit: stations.slice(0, Number(call) + 1).filter((each) => each === station).length,
  };
}

/** The first call that the train has not left. */
export function nextCall({ now }, train) {
  const { arrivals, departures } = pathOf(train);
  return Math.max(
    departures.findIndex((time, call) => (time ?? arrivals[call]) >= now),
    0,
  );
}

export function requireTrain(desk, input) {
  const train = desk.train(input.value) ?? desk.train(input.value.trim());
  if (train) return train;
  throw faultAt(input, `No train is numbered “${input.value}”.`);
}
