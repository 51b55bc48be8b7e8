// The fields for incidents that befall one train.

import { get } from "../../api/client.js";
import { pathOf } from "../../graph/lines.js";
import { h, setOptions } from "../../ui/dom.js";
import { field } from "../../ui/form.js";
import {
  amount,
  callChoices,
  callOf,
  chosen,
  nextCall,
  presentOf,
  requireTrain,
  select,
  timeInput,
  trainInput,
} from "./controls.js";

const NOTICE_S = 30 * 60; // of an extra train

/** Offered only for an event that is in the past because the plan put it there, and that nobody has reported. */
function correction(desk, text) {
  const box = h("input", { type: "checkbox" });
  const element = h("label.wide", box, text);
  const offer = (train, events, call) => {
    const time = train && pathOf(train)[events][call];
    element.hidden = !(time && time < desk.now && train.reported?.[events][call] == null);
  };
  return { element, box, offer, ticked: () => !element.hidden && box.checked };
}

export function delay(desk, given) {
  const past = correction(desk, "Correct the past: it was only assumed to be on time.");
  past.box.checked = true;
  const [train, call, event] = [
    trainInput("train", given.train),
    h("select", { name: "station" }),
    select("event", []),
  ];
  const minutes = amount("seconds", (given.seconds ?? 600) / 60);
  const offerEvents = (wanted = event.value) => {
    const { timetable } = desk.train(train.value.trim()) ?? {};
    const events = [
      ["departure", "Departure"],
      ["arrival", "Arrival"],
    ];
    setOptions(
      event,
      events.filter(([name]) => !timetable || timetable[`${name}s`][call.value] != null),
      wanted,
    );
    event.onchange();
  };
  event.onchange = () => past.offer(desk.train(train.value.trim()), `${event.value}s`, call.value);
  train.oninput = () => {
    const found = desk.train(train.value.trim());
    const isGiven = (_, n) =>
      callOf(found, n).station === given.station && callOf(found, n).visit === (given.visit ?? 1);
    const at = found?.stations.findIndex(isGiven);
    setOptions(call, callChoices(desk, found), found && at < 0 ? nextCall(desk, found) : at);
    offerEvents(given.event);
  };
  call.onchange = () => offerEvents();
  train.oninput();
  return {
    fields: [
      field("Train", train),
      field("Station", call),
      field("Event", event),
      field("Minutes late", minutes),
      past.element,
    ],
    correctsPast: past.ticked,
    read: () => {
      const seconds = Math.round(minutes.valueAsNumber * 60);
      return { ...callOf(requireTrain(desk, train), call.value), event: event.value, seconds };
    },
    summary: () => `${train.value} by ${minutes.value} min at ${chosen(call)}`,
  };
}

export function cancellation(desk, given) {
  const train = trainInput("train", given.train);
  const hint = "A train that has already set out runs on.";
  const past = correction(desk, "Correct the past: it was only assumed to have set out.");
  train.oninput = () => past.offer(desk.train(train.value.trim()), "departures", 0);
  train.oninput();
  return {
    fields: [field("Train", train, { hint, wide: true }), past.element],
    correctsPast: past.ticked,
    read: () => ({ train: requireTrain(desk, train).id }),
    summary: () => train.value,
  };
}

/** Its path is that of a train in the timetable, moved in time. */
export function extraTrain(desk, given, placed) {
  const own = placed && given.train;
  const id = h("input", { name: "id", value: own?.id, required: true, autocomplete: "off" });
  const model = trainInput("train", own?.id ?? given.train);
  const start = timeInput(desk, "calls", placed?.start ?? presentOf(desk) + NOTICE_S);
  const read = async () => {
    const {
      id: modelId,
      timetable: { arrivals, departures },
    } = requireTrain(desk, model);
    const shift = desk.clock.instantOf(start.read()) - (arrivals[0] ?? departures[0]);
    if (Number.isNaN(shift)) throw new Error(`“${start.value}” is not a time. Write HH:MM.`);
    const { timetable, disruptions } = await get(`${desk.path}/scenario`);
    const source = [...timetable.trains, ...disruptions.map(({ train }) => train)].find(
      (train) => train?.id === modelId,
    );
    const moved = (time) => (time == null ? null : desk.clock.stamp(time + shift));
    const calls = source.calls.map((call, n) => {
      return { ...call, arrival: moved(arrivals[n]), departure: moved(departures[n]), feed_stop: null };
    });
    return {
      train: { ...source, id: id.value.trim(), calls, duties: source.id === own?.id ? source.duties : [] },
    };
  };
  const like = field("Runs like", model, { hint: "It takes this train's stops and running times." });
  return {
    fields: [field("Its number", id), like, field("Starts at", start)],
    read,
    summary: () => `${id.value} from ${start.value}`,
  };
}
