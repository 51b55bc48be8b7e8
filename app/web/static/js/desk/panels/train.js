// The picked train: why it is late, its calls, and how to drive it. With none picked, the latest trains.

import { get, pause } from "../../api/client.js";
import { pathOf } from "../../graph/lines.js";
import { badge, button, fill, h, note, row, table } from "../../ui/dom.js";
import { duration, lateness } from "../../ui/words.js";
import { adviceView, whyNoAdvice } from "./advice.js";
import { openIncidentForm } from "../forms/incident.js";
import { openActualForm, openLockForm } from "../forms/train.js";
import { whyView } from "./why.js";

const MOST_LATE = 30;

export class TrainPanel {
  name = "train";
  label = "Train";
  #top = h("div.stack");
  #why = h("div.stack");
  #calls = h("div.stack");
  #advice = h("div.stack");
  #asked = new Map();

  constructor(page) {
    Object.assign(this, { page, desk: page.desk });
    // Advice costs the service a solve, so it is fetched only while it is open.
    this.driving = h(
      "details",
      { ontoggle: () => this.show() },
      h("summary", h("b", "Speed advice")),
      this.#advice,
    );
    this.element = h("div.stack", this.#top, this.#why, this.driving, this.#calls);
  }

  show() {
    const { desk, page } = this;
    const train = desk.train(page.picked);
    this.#calls.hidden = !train;
    this.#why.hidden = this.driving.hidden = !train || !desk.shown || train.cancelled;
    if (!train) return fill(this.#top, this.#lateTrains());
    const late = pathOf(train).arrivals.at(-1) - train.timetable.arrivals.at(-1);
    const running =
      late > 0 ? badge("warn", `${duration(late)} late at its end`) : badge("good", "On time at its end");
    const ends = [train.stations[0], train.stations.at(-1)].map((station) => desk.stationName(station));
    const act = (label, work) => button(label, work, { class: "small" });
    fill(
      this.#top,
      h(
        "div.row",
        h("h2", train.id),
        train.cancelled ? badge("bad", "Cancelled") : running,
        h("span.grow"),
        act("All late trains", () => page.pick(null)),
      ),
      note([train.category, ends.join(" → ")].filter(Boolean).join(" · ")),
      h(
        "div.row.writes",
        act("Delay…", () => openIncidentForm(desk, { type: "delay", train: train.id })),
        act("Lock…", () => openLockForm(desk, train)),
        act("Report a time…", () => openActualForm(desk, train)),
      ),
    );
    fill(this.#calls, h("h3", "Calls"), callTable(desk, train));
    if (this.#why.hidden) return;
    this.#ask("why", this.#why, (why) => whyView(page, why));
    if (!this.driving.open) return;
    const hindrance = whyNoAdvice(desk, train);
    if (!hindrance) return this.#ask("advice", this.#advice, (advice) => adviceView(desk, advice));
    this.#asked.delete("advice");
    fill(this.#advice, note(hindrance));
  }

  #lateTrains() {
    const late = (this.desk.shown?.result.delays ?? []).filter((train) => train.max_delay_s > 0);
    late.sort((one, other) => other.final_delay_s - one.final_delay_s);
    const numFigures = this.desk.shown?.retimed ? 2 : 3;
    const listed = ({
      train,
      final_delay_s: final,
      max_delay_s: worst,
      keep_order_final_delay_s: unaided,
    }) => {
      const name = button(train, () => this.page.pick(train), { class: "link" });
      return row(name, [final, worst, unaided].slice(0, numFigures).map(duration));
    };
    return [
      note("Click a train on the graph, or find it by its number."),
      late.length > 0 &&
        table(
          ["Late train", ...["At its end", "At worst", "With no action"].slice(0, numFigures)],
          late.slice(0, MOST_LATE).map(listed),
        ),
      late.length > MOST_LATE && note(`And ${late.length - MOST_LATE} less late.`),
    ];
  }

  /** Asks once for each train and plan, and drops an answer that comes after the question has changed. */
  async #ask(what, place, view) {
    const [{ jobId, point, result }, train] = [this.desk.shown, this.page.picked];
    const last = this.#asked.get(what);
    if (last?.result === result && last.train === train) return;
    const question = { result, train };
    const current = () => this.#asked.get(what) === question;
    this.#asked.set(what, question);
    if (last?.train !== train) fill(place, note("Working it out…"));
    while (current()) {
      try {
        const answer = await get(`jobs/${jobId}/${what}`, { train, point });
        return current() && fill(place, view(answer));
      } catch (error) {
        const passing = [0, 503].includes(error.status);
        if (current() && error.kind !== "not-ready") fill(place, note(error.message));
        if (!passing || !place.isConnected) return passing && current() && this.#asked.delete(what);
        await pause(2);
      }
    }
  }
}

function callTable(desk, train) {
  const [path, { timetable, reported }] = [pathOf(train), train];
  const cell = (events, call) => {
    const actual = reported?.[events][call];
    const time = actual ?? path[events][call];
    if (time == null) return h("td");
    const title = `Timetable ${desk.time(timetable[events][call])}${actual == null ? "" : "; reported"}`;
    const late = lateness(time - timetable[events][call]);
    return h(
      "td",
      { title },
      desk.clock.time(time),
      actual != null && " ▪",
      late && h("small.warn", ` ${late}`),
    );
  };
  const rows = train.stations.map((station, call) => {
    const [arrival, departure] = [path.arrivals[call], path.departures[call]];
    const [once, last] = [arrival === departure, call === train.stations.length - 1];
    const [track, planned] = [path.tracks[call], timetable.tracks[call]];
    return h(
      (departure ?? arrival) < desk.now ? "tr.gone" : "tr",
      h("td", desk.stationName(station)),
      once && !last ? h("td.faint", call > 0 && "passes") : cell("arrivals", call),
      once && last ? h("td") : cell("departures", call),
      h("td", track && planned && track !== planned ? h("b.warn", `${planned} → ${track}`) : track),
    );
  });
  return h("div.calls", table(["Station", "Arrives", "Departs", "Track"], rows));
}
