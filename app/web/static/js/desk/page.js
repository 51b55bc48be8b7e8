// The desk's page: it joins a section to the graph, the bar and the panels.

import { Graph } from "../graph/graph.js";
import { recalled, remember } from "../ui/address.js";
import { byId, fill, h } from "../ui/dom.js";
import { tell } from "../ui/messages.js";
import { AlternativesPanel } from "./panels/alternatives.js";
import { showBar } from "./bar.js";
import { Desk } from "./desk.js";
import { HistoryPanel } from "./panels/history.js";
import { IncidentsPanel } from "./panels/incidents.js";
import { OrdersPanel } from "./panels/orders.js";
import { ProposalCard } from "./proposal.js";
import { listenForShortcuts } from "./shortcuts.js";
import { Tabs } from "./tabs.js";
import { showTools, wireTools } from "./tools.js";
import { TrainPanel } from "./panels/train.js";

export class DeskPage {
  graph = new Graph(byId("graph"), byId("tooltip"));
  desk = null;
  picked = null;
  #pressed = false;
  #owed = false;
  #drawn = null;
  #incidents = null; // the ids of those that have been seen

  constructor() {
    this.graph.onPick = (id) => this.pick(id);
    wireTools(this);
    listenForShortcuts(this);
    // A button that is rebuilt between its press and its release is never clicked.
    byId("desk").lastElementChild.addEventListener("pointerdown", () => (this.#pressed = true));
    for (const type of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
      addEventListener(type, () => setTimeout(() => this.#release()));
    }
  }

  open(id) {
    this.desk = new Desk(id);
    this.picked = this.#drawn = this.#incidents = null;
    this.card = new ProposalCard(this);
    const panels = [OrdersPanel, IncidentsPanel, TrainPanel, AlternativesPanel, HistoryPanel];
    this.tabs = new Tabs(
      panels.map((Panel) => new Panel(this)),
      recalled().tab,
    );
    this.desk.addEventListener("change", () => this.#show());
    this.#show();
  }

  close() {
    this.desk?.close();
    this.desk = null;
  }

  /** `tab` is where to go; with null, the panel stays as it is. */
  pick(id, tab = "train") {
    this.picked = id;
    remember({ train: id });
    this.graph.pick(id);
    if (id && tab) this.tabs.select(tab);
    else this.tabs.show();
  }

  #release() {
    this.#pressed = false;
    if (this.#owed && this.desk) this.#show();
  }

  #show() {
    this.#owed = this.#pressed;
    if (this.#owed) return;
    const { desk } = this;
    const ready = Boolean(desk.graph) && desk.connection !== "gone";
    showBar(desk, ready);
    byId("desk").classList.toggle("waiting", !ready);
    if (!ready) {
      const gone = [
        h("p.fault", "This section does not exist, or has been deleted."),
        h("a", { href: "#" }, "All sections"),
      ];
      const waiting = h("p", desk.fault ?? "Opening the section…");
      return fill(byId("proposal"), desk.connection === "gone" ? gone : waiting);
    }
    if (desk.graph !== this.#drawn) this.#draw();
    showTools(this);
    this.card.show();
    this.tabs.show();
  }

  #draw() {
    const { desk, graph } = this;
    const first = !this.#drawn;
    const { route, direction, train } = recalled();
    const newDay = !first && desk.graph.extent.start >= this.#drawn.extent.end;
    const wasCalm = !first && !this.#drawn.opening.station;
    this.#drawn = desk.graph;
    if (first) graph.graph = null;
    if (first) graph.direction = ["down", "up"].includes(direction) ? direction : "";
    graph.show(desk.graph, desk.clock);
    if (first || newDay) graph.showOpening();
    if (first && desk.graph.routes[route - 1] && Number(route) !== graph.routeNumber)
      graph.setRoute(Number(route));
    if (first) this.pick(desk.train(train) ? train : null, null);
    const fresh =
      this.#incidents && desk.graph.incidents.find(({ id, minor }) => !minor && !this.#incidents.has(id));
    if (fresh && wasCalm) graph.showOpening();
    if (fresh) this.#announce(fresh);
    this.#incidents = new Set(desk.graph.incidents.map(({ id }) => id));
  }

  /** A new incident is brought into view, whoever reported it. */
  #announce({ label, stations, start }) {
    this.graph.reveal(stations[0], start, false);
    const place = stations.map((station) => this.desk.stationName(station)).join(" – ");
    if (this.desk.shown?.kind !== "whatIf") tell(`New incident at ${place}: ${label}.`);
  }
}
