// The forms in which a dispatcher changes the service by hand. Each decision is a lock, which can be lifted.

import { pathOf } from "../../graph/lines.js";
import { formedBy, startsOf } from "../../section/service.js";
import { happened } from "../../section/tracks.js";
import { fill, h, note, setOptions } from "../../ui/dom.js";
import { field, openForm, tickBox } from "../../ui/form.js";
import { callChoices, callOf, chosen, ifAssumed, plannedTime, select } from "./controls.js";
import { lockActions } from "./train.js";

const MOST_PARTNERS = 12; // trains to offer for a turnaround, the nearest in time

// Each gives its `fields` and how to `read` them as locks, or else the reason why it cannot be done.
const KINDS = {
  short_turn: ["Turn it short", shortTurn],
  cancel: ["Cancel all or part of it", (desk, train) => overRuns(desk, train, "cancel")],
  run: ["Keep it running, or reinstate it", (desk, train) => overRuns(desk, train, "run")],
  skip_stop: ["Skip a stop", (desk, train) => atStop(desk, train, "skip_stop")],
  add_stop: ["Add or keep a stop", (desk, train) => atStop(desk, train, "add_stop")],
  turnaround: ["Swap its unit", swapUnit],
  line: ["Choose its line", otherLine],
};

export function openServiceForm(desk, given, kind) {
  const past = tickBox(
    "corrects_past",
    "Correct the past",
    "It has been done already, whatever was assumed.",
  );
  past.element.hidden = !desk.graph.trains.some(({ assumed }) => assumed);
  const choices = Object.entries(KINDS).map(([name, [label]]) => [name, label]);
  const [type, fields] = [select("type", choices, kind), h("div.fields")];
  let decision;
  type.onchange = past.box.onchange = () => {
    // To correct the past, the form offers all that no report rules out.
    const trains = desk.graph.trains.map((train) => (past.ticked() ? { ...train, assumed: null } : train));
    const view = Object.create(desk, { graph: { value: { ...desk.graph, trains } } });
    decision = KINDS[type.value][1](view, view.train(given.id));
    fill(fields, decision.fields ?? h("p.caution.wide", decision.reason));
  };
  type.onchange();
  const read = () => {
    if (decision.reason) throw new Error(`“${chosen(type)}” cannot be done for ${given.id}.`);
    return decision.read();
  };
  openForm({
    title: `Change the service of ${given.id}`,
    body: [
      field("Decision", type),
      fields,
      past.element,
      note("Every later plan keeps it, until you lift it under Incidents."),
    ],
    actions: lockActions(desk, "Decide", read, past.ticked),
  });
}

/** The choices among the calls that the train has still to leave. */
const callsAhead = (desk, train, fits) =>
  callChoices(desk, train).filter(([call]) => !happened(train, "departures", call) && fits(call));

const marked = (desk, train, calls, name) =>
  calls.map(([call, label]) => [call, label + ifAssumed(desk, train.stations[call], name)]);

const isBetween = ({ stations }, call) => call > 0 && call < stations.length - 1;

const turnsAt = (desk, train, call) => desk.station(train.stations[call]).turns;

/** The other trains of its fleet at a station, as `{ other, call }`. */
const fleetAt = (desk, train, station) =>
  desk.graph.trains
    .filter((other) => other !== train && !other.cancelled && other.fleet === train.fleet)
    .flatMap((other) => other.stations.flatMap((here, call) => (here === station ? [{ other, call }] : [])));

/** The few whose `time` is nearest to this one, in order of time. */
const nearest = (partners, time) =>
  partners
    .toSorted((a, b) => Math.abs(a.time - time) - Math.abs(b.time - time))
    .slice(0, MOST_PARTNERS)
    .sort((a, b) => a.time - b.time);

function shortTurn(desk, train) {
  const calls = callsAhead(desk, train, (call) => isBetween(train, call) && turnsAt(desk, train, call));
  if (!calls.length) return { reason: "It has no station ahead at which trains may turn. See Rules." };
  const [station, forms] = [
    select("station", marked(desk, train, calls, "turn_s")),
    h("select", { name: "forms" }),
  ];
  let partners;
  station.onchange = () => {
    const n = Number(station.value);
    const back = fleetAt(desk, train, train.stations[n])
      .filter(({ other, call }) => other.stations[call + 1] === train.stations[n - 1])
      .filter(({ other, call }) => !happened(other, "departures", call))
      .map((each) => ({ ...each, time: plannedTime(each.other, each.call) }));
    partners = nearest(back, pathOf(train).arrivals[n] ?? plannedTime(train, n));
    const label = ({ other, time }) =>
      `${other.id}, ${desk.time(time)} to ${desk.stationName(other.stations.at(-1))}`;
    const named = partners.map((each, n) => [n, label(each)]);
    setOptions(forms, [["", "The first possible train back"], ...named], "");
  };
  station.onchange();
  const read = () => {
    const { other, call } = partners[forms.value] ?? {};
    const formed = other && { forms: other.id, forms_visit: callOf(other, call).visit };
    return [{ type: "short_turn", ...callOf(train, station.value), ...formed }];
  };
  return {
    fields: [field("Terminate at", station, { wide: true }), field("It forms", forms, { wide: true })],
    read,
  };
}

/** Two selects for the ends of some of the train's runs, among these calls. */
function runs(train, calls) {
  const [from, to] = [select("from", calls.slice(0, -1)), select("to", [])];
  from.onchange = () =>
    setOptions(
      to,
      calls.filter(([call]) => call > from.value),
      to.value > Number(from.value) ? to.value : calls.at(-1)[0],
    );
  from.onchange();
  const read = () => {
    const [first, last] = [callOf(train, from.value), callOf(train, to.value)];
    return {
      train: train.id,
      from: first.station,
      from_visit: first.visit,
      to: last.station,
      to_visit: last.visit,
    };
  };
  return { fields: [field("From", from), field("To", to)], read };
}

function overRuns(desk, train, type) {
  const calls = callsAhead(desk, train, (call) => !isBetween(train, call) || turnsAt(desk, train, call));
  if (calls.length < 2)
    return { reason: "It has set out, and has no station ahead at which it could end early." };
  const { fields, read } = runs(train, calls);
  return { fields, read: () => [{ type, ...read() }] };
}

function otherLine(desk, train) {
  const calls = callsAhead(desk, train, (call) => desk.station(train.stations[call]).crossovers);
  if (calls.length < 2) return { reason: "It does not have two stations with crossovers ahead. See Rules." };
  const hasRelief = desk.graph.routes.some(({ legs }) => legs.some((leg) => leg.relief_lines));
  const lines = [
    ["wrong", "Wrong line"],
    ["main", "Its own main line"],
    ...(hasRelief ? [["relief", "Relief line"]] : []),
  ];
  const [line, { fields, read }] = [
    select("line", lines),
    runs(train, marked(desk, train, calls, "crossovers")),
  ];
  return {
    fields: [fields, field("Line", line, { wide: true })],
    read: () => [{ type: "line", ...read(), line: line.value }],
  };
}

function atStop(desk, train, type) {
  const fits = (call) =>
    isBetween(train, call) &&
    !happened(train, "arrivals", call) &&
    (type === "add_stop" || train.stops[call]);
  const calls = callsAhead(desk, train, fits);
  if (!calls.length) return { reason: "It has no such station ahead, short of its terminus." };
  const station = select("station", calls);
  return {
    fields: field("Station", station, { wide: true }),
    read: () => [{ type, ...callOf(train, station.value) }],
  };
}

/** The train takes the unit of another that ends where it starts, or a spare. */
function swapUnit(desk, train) {
  const start = startsOf(pathOf(train)).find((call) => !happened(train, "departures", call)) ?? 0;
  const { station, visit } = callOf(train, start);
  if (happened(train, "departures", start)) return { reason: "It has already set out." };
  if (train.fleet == null) return { reason: "The timetable gives it no fleet, so no other unit suits it." };
  const name = desk.stationName(station);
  if (!desk.station(station).turns) return { reason: `Trains may not change units at ${name}. See Rules.` };
  const own = pathOf(train).turnarounds.find(({ call }) => call === start);
  const units = fleetAt(desk, train, station)
    .filter(
      ({ other, call }) => pathOf(other).arrivals[call] != null && pathOf(other).departures[call] == null,
    )
    .map(({ other, call }) => ({
      other,
      call,
      time: pathOf(other).arrivals[call],
      forms: formedBy(desk.graph, other).find(({ fromCall }) => fromCall === call),
    }))
    .filter(
      ({ forms }) => !forms || (forms.other !== train && !happened(forms.other, "departures", forms.call)),
    );
  const partners = nearest(units, pathOf(train).departures[start] ?? plannedTime(train, start));
  const label = ({ other, time, forms }) =>
    `${other.id}, in at ${desk.time(time)}${forms ? `, for ${forms.other.id}` : ""}`;
  const choices = [
    ["", "Choose…"],
    ...partners.map((each, n) => [n, label(each)]),
    ["spare", "A spare unit"],
  ];
  const [unit, echo] = [select("from_train", choices), h("span")];
  const exchange = tickBox("exchange", "Exchange the two units", echo);
  exchange.box.checked = true;
  unit.onchange = () => {
    const forms = partners[unit.value]?.forms;
    exchange.element.hidden = !forms || own?.from_train == null;
    echo.textContent = `${own?.from_train} then forms ${forms?.other.id}.`;
  };
  unit.onchange();
  const lock = (inward, call, outward, toVisit) => ({
    type: "turnaround",
    station,
    ...(inward && { from_train: inward.id, from_visit: callOf(inward, call).visit }),
    to_train: outward.id,
    to_visit: toVisit,
  });
  const read = () => {
    const { other, call, forms } = partners[unit.value] ?? {};
    const locks = [lock(other, call, train, visit)];
    if (exchange.ticked())
      locks.push(
        lock(desk.train(own.from_train), own.from_call, forms.other, callOf(forms.other, forms.call).visit),
      );
    return locks;
  };
  return { fields: [field(`Its unit at ${name}`, unit, { wide: true }), exchange.element], read };
}
