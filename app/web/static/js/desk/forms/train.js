// The forms for one train: a lock on it, and a report of where it is.

import { pathOf } from "../../graph/lines.js";
import { fill, h } from "../../ui/dom.js";
import { field, openForm } from "../../ui/form.js";
import {
  callChoices,
  callOf,
  nextCall,
  nowField,
  presentOf,
  requireTrain,
  select,
  timeInput,
  trainInput,
} from "./controls.js";
import { lockText } from "../locks.js";

const USUAL_HOLD_S = 300;
const LOCKS = [
  ["hold", "Hold it until a time"],
  ["track", "Fix its track"],
  ["order", "Let it leave before another"],
];

export function openLockForm(desk, train) {
  const type = select("type", LOCKS);
  const call = select("station", callChoices(desk, train), nextCall(desk, train));
  const detail = h("div");
  let read;
  type.onchange = call.onchange = () => {
    const [n, { arrivals, departures, tracks }] = [Number(call.value), pathOf(train)];
    const at = callOf(train, n);
    if (type.value === "hold") {
      const until = timeInput(desk, "until", (departures[n] ?? arrivals[n]) + USUAL_HOLD_S);
      fill(detail, field("Until", until));
      read = () => ({ ...at, until: until.read() });
    } else if (type.value === "track") {
      const track = select(
        "track",
        desk.station(at.station).tracks.map((id) => [id, id]),
        tracks[n],
      );
      fill(detail, field("Track", track, { hint: !track.length && "This station lists no tracks." }));
      read = () => ({ ...at, track: track.value });
    } else {
      const second = trainInput("second");
      fill(detail, field("The other train", second));
      read = () => orderLock(train, n, requireTrain(desk, second));
    }
  };
  type.onchange();
  const body = () => ({ lock: { type: type.value, ...read() } });
  const lock = (locks) => desk.change("POST", "locks", locks);
  const tryOut = (locks) => desk.tryOut(locks, lockText(desk, locks.lock), () => lock(locks));
  openForm({
    title: `Lock ${train.id}`,
    body: [field("Kind", type), field("Station", call), detail],
    actions: { Lock: () => lock(body()), "What if": () => tryOut(body()) },
  });
}

function orderLock({ id, stations }, call, second) {
  const [from, to] = stations.slice(call, call + 2);
  if (!to) throw new Error(`${id} does not run on from there.`);
  const runs = stations
    .slice(0, call + 1)
    .filter((here, n) => [from, to].every((end) => [here, stations[n + 1]].includes(end)));
  return { first: id, second: second.id, from, to, first_visit: runs.length };
}

export function openActualForm(desk, train) {
  const call = select("station", callChoices(desk, train), nextCall(desk, train));
  const event = select("event", [
    ["departure", "Departed or passed"],
    ["arrival", "Arrived"],
  ]);
  const time = timeInput(desk, "time", presentOf(desk));
  const [now, overrules] = [nowField(desk), h("input", { type: "checkbox" })];
  const report = () =>
    desk.change("POST", "actuals", {
      now: now.read(),
      corrects_past: overrules.checked,
      actuals: [{ ...callOf(train, call.value), [event.value]: time.read() }],
    });
  openForm({
    title: `Report where ${train.id} is`,
    body: h(
      "div.fields",
      field("Station", call, { wide: true }),
      field("Event", event),
      field("At", time),
      now.element,
      train.reported && h("label.wide", overrules, "Withdraw older reports that this contradicts."),
    ),
    actions: { Report: report },
  });
}
