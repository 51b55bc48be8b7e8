// The two forms that ask only for the time.

import { h } from "../../ui/dom.js";
import { openForm } from "../../ui/form.js";
import { nowField } from "./controls.js";

export function openClockForm(desk) {
  const now = nowField(desk);
  const body = [
    h("p", "Trains are taken to have kept to the plan in force, unless reports say otherwise."),
    now.element,
  ];
  const move = () => desk.change("POST", "actuals", { now: now.read(), actuals: [] });
  openForm({ title: "Move the clock on", body, actions: { Move: move } });
}

export function openClearForm(desk, id, title) {
  const now = nowField(desk, "Cleared at");
  const clear = () =>
    desk.change("DELETE", `disruptions/${encodeURIComponent(id)}`, undefined, { now: now.read() });
  openForm({ title: "Clear this incident", body: [h("p", title), now.element], actions: { Clear: clear } });
}
