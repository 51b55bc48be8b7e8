// The bar's part of the desk: the section's name, its clock, and whether what is shown is live.

import { byId, fill, h } from "../ui/dom.js";
import { openClockForm } from "./forms/clock.js";
import { openIncidentForm } from "./forms/incident.js";

const CONNECTIONS = {
  connecting: ["faint", "○ Connecting"],
  live: ["good", "● Live"],
  broken: ["badge urgent", "✕ Connection lost, retrying"],
  gone: ["bad", "✕ No such section"],
};

export function showBar(desk, ready) {
  const [className, text] = CONNECTIONS[desk.connection];
  if (byId("connection").textContent !== text)
    Object.assign(byId("connection"), { className, textContent: text });
  const name = ready ? (desk.section.name ?? "Unnamed section") : "Section";
  byId("title").textContent = name;
  document.title = `${name} · railmend`;
  byId("revision").textContent = ready ? `Revision ${desk.section.revision}` : "";
  byId("clock").hidden = byId("report").hidden = !ready;
  if (!ready) return;
  const { clock, now } = desk;
  const day = `${clock.date(now ?? desk.graph.extent.start)} · ${clock.zone}`;
  fill(byId("clock"), h("b", now == null ? "--:--" : clock.time(now)), " ", h("span", day));
  byId("clock").disabled = document.body.dataset.role === "viewer";
  byId("clock").onclick = () => openClockForm(desk);
  byId("report").onclick = () => openIncidentForm(desk);
}
