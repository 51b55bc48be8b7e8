// The form that reports an incident, revises one, or tries one out.

import { fill, h } from "../../ui/dom.js";
import { field, openForm } from "../../ui/form.js";
import { sentence } from "../../ui/words.js";
import { nowField, select } from "./controls.js";
import { blockage, speedRestriction, trackClosure } from "./line-incidents.js";
import { cancellation, delay, extraTrain } from "./train-incidents.js";

// Each gives its `fields`, how to `read` them as a disruption, a `summary`, and perhaps `correctsPast`.
const KINDS = {
  blockage,
  delay,
  speed_restriction: speedRestriction,
  track_closure: trackClosure,
  cancellation,
  extra_train: extraTrain,
};
const CAUSES = ["equipment", "human", "environment"];

/** `given` fills the form in. With `placed`, its place on the graph, it is an open incident to be revised. */
export function openIncidentForm(desk, given = {}, placed = null) {
  const type = select(
    "type",
    Object.keys(KINDS).map((name) => [name, sentence(name)]),
    given.type,
  );
  const cause = select(
    "cause",
    [["", "Not known"], ...CAUSES.map((name) => [name, sentence(name)])],
    given.cause ?? "",
  );
  const [now, fields] = [nowField(desk), h("div.fields")];
  let kind;
  cause.required = false;
  type.disabled = Boolean(placed);
  type.onchange = () => {
    kind = KINDS[type.value](desk, given, placed);
    fill(fields, kind.fields);
  };
  type.onchange();

  const read = async () => {
    const disruption = { id: given.id, type: type.value, cause: cause.value || null, ...(await kind.read()) };
    return { now: now.read(), disruption, corrects_past: kind.correctsPast?.() };
  };
  const report = (body) =>
    placed
      ? desk.change("PUT", `disruptions/${encodeURIComponent(given.id)}`, body)
      : desk.change("POST", "disruptions", body);
  const tryOut = async () => {
    const body = await read();
    const carryOut = () => report({ ...body, now: now.read() });
    await desk.tryOut(body, `${sentence(type.value)}: ${kind.summary()}.`, carryOut);
  };
  openForm({
    title: placed ? "Revise the incident" : "Report an incident",
    body: [field("Kind", type), fields, h("div.fields", field("Cause", cause), now.element)],
    actions: { [placed ? "Revise" : "Report"]: async () => report(await read()), "What if": tryOut },
  });
}
