// The orders of the plan on show, as they fall due. Those that are past go to the end.

import { address, request } from "../../api/client.js";
import { instant } from "../../ui/clock.js";
import { badge, button, download, fill, h, note, setOptions } from "../../ui/dom.js";
import { attempt } from "../../ui/messages.js";
import { number, sentence } from "../../ui/words.js";
import { locksFixing, unlock } from "../locks.js";

const PAGE = 40; // a bad day has hundreds, and the list is rebuilt with each better plan

export class OrdersPanel {
  name = "orders";
  #limit = PAGE;
  #list = h("div.stack");

  constructor(page) {
    Object.assign(this, { page, desk: page.desk });
    const refilter = () => {
      this.#limit = PAGE;
      this.show();
    };
    const label = "Filter by train or station";
    this.search = h("input", { type: "search", placeholder: label, "aria-label": label, oninput: refilter });
    this.which = h("select", { "aria-label": "Which orders", onchange: refilter });
    setOptions(this.which, [
      ["", "All"],
      ["new", "New"],
      ["urgent", "Urgent"],
    ]);
    const save = button(
      "Excel",
      attempt(() => this.#save()),
      { title: "Save the plan and its orders" },
    );
    this.tools = h("div.row", this.search, this.which, save);
    this.element = h("div.stack", this.tools, this.#list);
  }

  get label() {
    const open = this.desk.shown?.result.orders.filter((order) => !this.#isPast(order));
    return open ? `Orders ${number(open.length)}` : "Orders";
  }

  show() {
    const { shown, solving } = this.desk;
    this.tools.hidden = !shown;
    this.#list.classList.toggle("outdated", Boolean(shown?.outdated));
    // A search's first plans have few orders, and a list that shrank with them would lose its reader's place.
    this.#list.style.minHeight = solving ? `${this.#list.offsetHeight}px` : "";
    if (!shown) return fill(this.#list, note(solving ? "Solving…" : "No orders are in force."));
    const { orders, differences, crew_overruns: overruns, broken_connections: broken } = shown.result;
    const pending = shown.kind !== "accepted";
    const withdrawn = pending ? (differences?.withdrawn_orders ?? []) : [];
    const words = this.search.value.trim().toLowerCase();
    const matches = (order) => `${order.station} ${order.text}`.toLowerCase().includes(words);
    const listed = [
      ...withdrawn.filter(matches).map((order) => [order, true]),
      ...orders
        .filter((order) => matches(order) && (!this.which.value || (pending && order[this.which.value])))
        .map((o) => [o]),
    ].sort(
      ([one], [other]) => this.#isPast(one) - this.#isPast(other) || instant(one.due) - instant(other.due),
    );
    const more = () => {
      this.#limit += PAGE;
      this.show();
    };
    const left = listed.length - this.#limit;
    fill(
      this.#list,
      overruns.slice(0, PAGE).map(({ text }) => h("p.caution", text)),
      broken.length > 0 && h("p.caution", `Connections broken: ${broken.length}. ${broken[0].text}`),
      h(
        "ol.cards",
        { "aria-label": "Orders" },
        listed.slice(0, this.#limit).map((each) => this.#card(...each)),
      ),
      listed.length === 0 && note(orders.length ? "No order matches." : "This plan needs no orders."),
      left > 0 && button(`Show more (${number(left)} left)`, more, { "data-key": "more" }),
    );
  }

  /** One that was never given stays at the top, as overdue. */
  #isPast({ until, short_until: shortUntil, due, new: fresh }) {
    const given = !fresh || this.desk.shown.kind === "accepted";
    return given && instant(until ?? shortUntil ?? due) < this.desk.now;
  }

  #card(order, withdrawn = false) {
    const { desk, page } = this;
    const { kind } = desk.shown;
    const fresh = kind !== "accepted" && order.new && !withdrawn;
    const [due, decideBy] = [instant(order.due), instant(order.decide_by)];
    const key = JSON.stringify([order.train, order.station, order.visit, withdrawn]);
    const locate = () => {
      page.pick(order.train, null);
      page.graph.reveal(order.station, due);
    };
    const place = `${order.train} at ${desk.stationName(order.station)}`;
    const locks = withdrawn ? [] : locksFixing(desk, order);
    const lock = attempt(() => desk.change("POST", "locks", { locks: order.lock }));
    const [verb, work] = locks.length ? ["Unlock", attempt(() => unlock(desk, locks))] : ["Lock", lock];
    const over = this.#isPast(order);
    const lockable = kind !== "whatIf" && !withdrawn && !over && order.lock?.length > 0;
    const style = withdrawn ? ".withdrawn" : fresh ? (order.urgent ? ".urgent" : ".new") : "";
    const missed = fresh && decideBy != null && decideBy < desk.now;
    return h(
      `li.card${style}`,
      h(
        "div.row",
        h("time", desk.time(due)),
        button(place, locate, { class: "link", title: "Show it on the graph", "data-key": `show ${key}` }),
        h("span.grow"),
        fresh && order.urgent && badge("urgent", "Urgent"),
        fresh && badge("new", "New"),
        withdrawn && badge("warn", "Withdrawn"),
        !fresh && !withdrawn && badge("faint", over ? "Past" : "In force"),
        locks.length > 0 && badge("good", "Locked"),
      ),
      h("p", order.text),
      h(
        "div.row.spread",
        h(
          "span.note",
          sentence(order.kind),
          fresh && decideBy != null && ` · decide by ${desk.time(decideBy)}`,
        ),
        missed && badge("bad", "Overdue"),
        lockable &&
          button(verb, work, { class: "small writes", "aria-label": `${verb} ${place}`, "data-key": key }),
      ),
    );
  }

  async #save() {
    const { jobId, point } = this.desk.shown;
    const response = await request(address(`jobs/${jobId}/export`, { format: "xlsx", point }));
    download(await response.blob(), "plan.xlsx");
  }
}
