// The controls above the graph, and its legend below.

import { address, request } from "../api/client.js";
import { badgesFor } from "../graph/badges.js";
import { ZOOM } from "../graph/gestures.js";
import { remember } from "../ui/address.js";
import { shape } from "../ui/chart.js";
import { rfc3339 } from "../ui/clock.js";
import { byId, download, fill, h, setOptions } from "../ui/dom.js";
import { attempt, tell } from "../ui/messages.js";

const ADJUSTED = { proposal: "Proposal", whatIf: "What if" };

export function wireTools(page) {
  const { graph } = page;
  byId("route").onchange = ({ target }) => graph.setRoute(Number(target.value));
  byId("direction").onchange = ({ target }) => graph.setDirection(target.value);
  graph.onRoute = () => {
    const { routes } = graph.graph;
    const choices = routes.map(({ name }, n) => [n + 1, name]);
    setChanged(byId("route"), choices).value = graph.routeNumber;
    byId("route").hidden = routes.length < 2;
    byId("direction").value = graph.direction;
    remember({ route: routes.length > 1 && graph.routeNumber, direction: graph.direction });
  };
  for (const axis of ["time", "place"]) {
    for (const [way, factor] of [
      ["in", ZOOM],
      ["out", 1 / ZOOM],
    ]) {
      byId(`${axis}-${way}`).onclick = () => {
        graph.camera[axis].zoom(factor);
        graph.redraw();
      };
    }
  }
  for (const layer of Object.keys(graph.layers)) {
    byId(`layer-${layer}`).onchange = ({ target }) => {
      graph.layers[layer] = target.checked;
      graph.redraw();
    };
  }
  byId("opening").onclick = () => graph.showOpening();
  byId("day").onclick = () => graph.showDay();
  byId("save-svg").onclick = attempt(() => saveSvg(page));
  byId("find").onchange = byId("find").onkeydown = ({ key, target }) => {
    if (key === undefined || key === "Enter") find(page, target);
  };
}

/** A list that is rebuilt while it is open closes under the user's hand. */
function setChanged(list, choices) {
  const stamp = JSON.stringify(choices);
  return list.stamp === stamp ? list : Object.assign(setOptions(list, choices), { stamp });
}

function find(page, input) {
  const wanted = input.value.trim();
  if (!wanted) return;
  const ids = page.desk.graph.trains.map(({ id }) => id);
  const tests = [(id) => id === wanted.toLowerCase(), (id) => id.includes(wanted.toLowerCase())];
  const id = ids.includes(wanted)
    ? wanted
    : tests.map((test) => ids.find((each) => test(each.toLowerCase()))).find(Boolean);
  if (!id) return tell(`No train is numbered “${wanted}”.`);
  input.value = "";
  page.pick(id);
  byId("graph").focus(); // where the shortcuts work again
}

async function saveSvg({ desk, graph, picked }) {
  const ofJob = desk.shown && desk.shown.kind !== "accepted";
  const query = {
    route: graph.routeNumber,
    start: rfc3339(Math.round(graph.camera.time.from)),
    end: rfc3339(Math.round(graph.camera.time.to)),
    direction: graph.direction || null,
    train: picked,
    point: ofJob ? desk.shown.point : null,
  };
  const response = await request(address(`${ofJob ? `jobs/${desk.shown.jobId}` : desk.path}/graph`, query));
  download(await response.blob(), "train-graph.svg");
}

function groupKey(group, badge) {
  const box = { class: "group-key", viewBox: "-11 -6 22 12", "aria-hidden": true };
  const key = shape("svg", box, shape("path", { d: "M-11 0H11" }));
  if (badge) key.append(shape("path", { d: badge.outline, class: badge.solid ? "solid" : "" }));
  key.style.color = `var(--group-${group})`;
  return key;
}

export function showTools({ desk: { graph, shown } }) {
  const has = (...types) => graph.incidents.some(({ type }) => types.includes(type));
  const key = (kind, text) => h("span", h(`i.key.${kind}`), text);
  const badges = badgesFor(graph.groups);
  const groups = graph.groups.map((name, n) => h("span", groupKey(n, badges[n]), name.slice(0, 20)));
  fill(
    byId("legend"),
    has("blockage", "track_closure") && key("blocked", "Closed"),
    has("speed_restriction") && key("slow", "Restricted"),
    graph.trains.some(({ reported }) => reported) && key("reported", "Reported"),
    groups,
  );
  byId("adjusted-key").textContent = ADJUSTED[shown?.kind] ?? "Plan in force";
  byId("layer-inForce").parentElement.hidden = !graph.trains.some(
    (train) => train.adjusted && train.in_force,
  );
  byId("opening").textContent = graph.opening.station ? "Incident" : graph.now == null ? "Peak" : "Now";
  Object.assign(byId("showing"), {
    hidden: shown?.kind !== "whatIf",
    textContent: "What if: not the real section",
  });
  setChanged(
    byId("train-ids"),
    graph.trains.map(({ id }) => [id, id]),
  );
}
