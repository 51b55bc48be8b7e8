// A new section from files: a scenario as it is, or timetables through the service's importer.

import { send } from "../api/client.js";
import { addressOf } from "../ui/address.js";
import { h, note, setOptions } from "../ui/dom.js";
import { field, openForm } from "../ui/form.js";
import { count, sentence } from "../ui/words.js";

const MOST_NOTES = 50; // of each kind
const LISTS = ["single_track", "rule", "column", "route"];

export async function startSection(scenario) {
  const { id } = await send("POST", "sections", scenario);
  location.hash = addressOf({ section: id });
}

export function openImport() {
  const files = h("input", { type: "file", name: "files", multiple: true, required: true });
  const text = (name, placeholder) => h(LISTS.includes(name) ? "textarea" : "input", { name, placeholder });
  const upload = (name) => h("input", { type: "file", name });
  const zone = h("input", { name: "timezone", list: "zones", placeholder: "such as Asia/Shanghai" });
  const zones = Intl.supportedValuesOf("timeZone").map((name) => [name, name]);
  const kinds = "A scenario (.json, .json.gz), or CSV, Excel, pyETRC, qETRC, 12306 or GTFS.";
  const more = [
    field("Table of stations", upload("stations"), { wide: true }),
    field("GTFS-Realtime trip updates", upload("realtime"), { wide: true }),
    field("Single track", text("single_track", "all, or FROM..TO"), { hint: "One to a line." }),
    field("Rules", text("rule", "NAME=VALUE"), { hint: "One to a line." }),
    field("Columns", text("column", "ROLE=HEADER"), { hint: "One to a line." }),
    field("Only these GTFS routes", text("route"), { hint: "One to a line." }),
    field("pyETRC ruler", text("ruler")),
    field("Encoding", text("encoding", "such as gb18030")),
    field("Unit of bare times", text("time_unit", "such as hhmm")),
    h("label", h("input", { type: "checkbox", name: "strict", value: "true" }), "Refuse any bad train"),
  ];
  const body = [
    field("Files", files, { hint: kinds }),
    h(
      "div.fields",
      field("Service day", text("date", "YYYY-MM-DD"), { hint: "If the files give none." }),
      field("Time zone", zone, { hint: "If the files give none." }),
      setOptions(h("datalist", { id: "zones" }), zones),
    ),
    h("details", h("summary", "More options"), h("div.fields", more)),
  ];
  openForm({ title: "Import a file", body, actions: { Import: () => importFiles(files) } });
}

async function importFiles({ files, form }) {
  const scenario = files.length === 1 && (await scenarioIn(files[0]));
  const name = files[0].name.replace(/(\.\w+)?(\.gz)?$/i, "");
  if (scenario) return startSection(named(scenario, scenario.network?.name ?? name));
  const fields = new FormData(form);
  for (const list of LISTS) {
    const lines = fields.get(list).split("\n");
    fields.delete(list);
    for (const line of lines) fields.append(list, line.trim());
  }
  showReport(await send("POST", "imports", fields), name);
}

const named = (scenario, name) => ({
  ...scenario,
  network: scenario.network && { ...scenario.network, name },
});

/** Null for any other file, of which the importer can say more. */
async function scenarioIn(file) {
  if (!/\.json(\.gz)?$/i.test(file.name)) return null;
  const packed = /\.gz$/i.test(file.name);
  const stream = packed ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream();
  const content = await new Response(stream).json().catch(() => null);
  return content?.network || content?.timetable ? content : null;
}

function showReport({ scenario, report }, fileName) {
  const name = h("input", { name: "name", value: scenario.network.name ?? fileName, required: true });
  const group = (kind) => {
    const notes = report.notes.filter((each) => each.kind === kind);
    const lines = notes.slice(0, MOST_NOTES).map(({ place, text }) => note(place && `${place}: `, text));
    const summary = h("summary", `${sentence(kind)} (${notes.length})`);
    return notes.length > 0 && h("details", { open: kind === "left_out" }, summary, lines);
  };
  const body = [
    field("Name of the section", name),
    h("p", `${count(report.num_trains, "train")} at ${count(report.num_stations, "station")}.`),
    report.num_trains_left_out > 0 &&
      h("p.caution", `${count(report.num_trains_left_out, "train")} left out.`),
    report.num_conflicts > 0 &&
      h("p.caution", `The timetable itself has ${count(report.num_conflicts, "conflict")}.`),
    ["left_out", "mended", "estimated", "assumed", "read"].map(group),
  ];
  openForm({
    title: "What was imported",
    body,
    actions: { "Open as a section": () => startSection(named(scenario, name.value)) },
  });
}
