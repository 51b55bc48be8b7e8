// The card above the tabs: what is proposed, what it is worth, and the button that accepts it.

import { isOpen, send } from "../api/client.js";
import { inPageTerms } from "../ui/api-messages.js";
import { instant } from "../ui/clock.js";
import { badge, button, byId, fill, h, note } from "../ui/dom.js";
import { openForm } from "../ui/form.js";
import { MEASURES, count, measure, number } from "../ui/format.js";
import { attempt, tell } from "../ui/messages.js";
import { mustStop } from "./alerts.js";
import { deadline } from "./countdown.js";
import { tryEdits } from "./editing/trial.js";
import { openMeasuresForm } from "./forms/measures.js";
import { assumptionTable } from "./forms/rules.js";
import { agenda } from "./panels/orders.js";

const REFUSALS = {
  "stale-revision":
    "The section changed while you were reading: another desk accepted, or an incident or lock came in.",
  "not-a-proposal": "A newer proposal has taken this one's place.",
};
const PATIENCE_S = 5;

export class ProposalCard {
  #refusal = null;
  #overtaken = null; // the job of a proposal that was refused, and that a fresh one is to replace
  #queued = { jobId: null, long: false };

  constructor(page) {
    const { desk } = Object.assign(this, { page, desk: page.desk });
    this.accept = attempt((_, shown) => this.#accept(shown));
    // Without this, a plan in force that nothing has upset would come back unsearched.
    this.solve = attempt(() => desk.search({ min_gain_s: 0 }));
  }

  show() {
    const { whatIf, fault, shown, section, latest } = this.desk;
    const failed = section.proposal?.status === "failed" && section.proposal.revision === section.revision;
    const solving = isOpen(section.proposal) && section.proposal.revision === section.revision;
    // The fresh one may be finished already, with its plan still on the way.
    const isReplaced = this.desk.solving || latest.proposal?.job_id !== this.#overtaken;
    const outdated = shown?.outdated || (shown?.jobId === this.#overtaken && isReplaced);
    let body;
    if (whatIf) body = this.#whatIf();
    else if (shown?.kind === "proposal" && !outdated) body = this.#proposal();
    else if (solving || outdated) body = this.#solving(outdated);
    else body = failed ? this.#failure() : this.#inForce();
    const dismiss = button("Dismiss", () => this.#refuse(null), { class: "small" });
    fill(
      byId("proposal"),
      fault && h("p.fault", `What is shown may be out of date. ${fault}`),
      this.#refusal && h("div.caution.stack", { role: "alert" }, this.#refusal, h("div", dismiss)),
      !whatIf && [this.#trouble(), this.#owed()],
      body,
    );
  }

  /** What is wrong, in one line: the open incident that closes most, and how many others there are. */
  #trouble() {
    const { desk, page } = this;
    const isOver = ({ type, end }) => type !== "cancellation" && end < desk.now;
    const open = desk.graph.incidents
      .filter((each) => !each.minor && !each.set_aside && !isOver(each))
      .filter((each) => desk.section.disruptions.some(({ id }) => id === each.id));
    const worst = open.find(({ type }) => type === "blockage") ?? open.find(({ train }) => !train) ?? open[0];
    if (!worst) return null;
    const place = worst.stations.map((id) => desk.stationName(id)).join(" – ");
    const until = worst.train ? "" : `, until ${this.#endOf(worst)}`;
    const locate = () => {
      page.tabs.select("incidents");
      page.graph.revealIncident(worst, true);
    };
    const text = `${worst.label}: ${place}${until}`;
    return h(
      "p.trouble",
      button(text, locate, { class: "link" }),
      open.length > 1 && `+${open.length - 1} more`,
    );
  }

  #endOf({ id, end, end_source: source }) {
    const { desk } = this;
    if (source === "assumed") return "further notice";
    const { earliest_end: earliest, latest_end: latest } = desk.section.disruptions.find(
      (each) => each.id === id,
    );
    const range = [earliest, latest].map((time) => desk.time(instant(time) ?? end));
    return desk.time(end) + (earliest || latest ? ` (${range.join(" to ")})` : "");
  }

  #solving(outdated) {
    const { shown, section } = this.desk;
    const meanwhile = outdated
      ? "The last proposal is out of date, and only shown meanwhile."
      : "The plan in force is shown meanwhile.";
    const wait = "No worker has taken it up yet. After an install, the solver takes half a minute to compile.";
    return [
      heading("Proposal", badge("warn", "Solving…")),
      outdated && h("div.outdated", figures(shown)),
      note(meanwhile),
      this.#waitsLong(section.proposal) && h("p.caution", wait),
      outdated && h("div.row.writes", button("Accept", null, { class: "primary", disabled: true })),
    ];
  }

  #waitsLong({ job_id: jobId, status }) {
    if (status !== "queued") return false;
    if (jobId !== this.#queued.jobId) {
      const queued = (this.#queued = { jobId, long: false });
      setTimeout(() => {
        queued.long = true;
        this.desk.changed();
      }, PATIENCE_S * 1000);
    }
    return this.#queued.long;
  }

  #proposal() {
    const { section, shown, connection, front, chosenPoint } = this.desk;
    const { result } = shown;
    const running = section.next_job_id ?? (isOpen(section.proposal) && shown.jobId);
    const stop = attempt(() => send("POST", `jobs/${running}/stop`));
    const nameOf = (point) =>
      `Plan ${front.points.findIndex(({ id }) => id === (point ?? front.recommended)) + 1}`;
    const fetching = front && chosenPoint !== shown.point;
    const named = front?.choice?.alternatives.find(
      ({ point }) => point === (shown.point ?? front.recommended),
    );
    const first = Math.min(...agenda(this.desk).flatMap((entry) => (entry.open ? entry.deadline : [])));
    const stands = first === Infinity && result.differences?.trains.length === 0;
    const urgent = result.orders.filter((order) => order.urgent).length;
    const stopped = result.orders
      .filter((order) => mustStop(this.desk, order) && !order.until)
      .map(({ train }) => train);
    const [state, caution] = this.#state(running, first);
    return [
      heading(
        front ? `Proposal: ${nameOf(shown.point)}` : "Proposal",
        fetching ? badge("warn", `Fetching ${nameOf(chosenPoint)}…`) : state,
        urgent > 0 && badge("urgent", `${urgent} urgent`),
        h("span.grow"),
        first < Infinity && h("span.due", deadline(this.desk, "Decide", first)),
      ),
      front?.choice?.alternatives.length > 1 && named && h("p", h("b", named.decision)),
      h(fetching ? "div.outdated" : "div", figures(shown)),
      caution && h("p.caution", caution),
      stopped.length > 0 && h("p.caution", `These figures suppose that ${stopped.join(", ")} can run on.`),
      this.#hint(result),
      note(result.differences?.text, " ", this.#assumptions()),
      h(
        "div.row.writes",
        button("Accept", (event) => this.accept(event, shown), {
          class: stands || result.search.cut_short ? "grow" : "primary",
          disabled: connection !== "live" || fetching,
        }),
        running ? button("Stop searching", stop) : button("Search afresh", this.solve),
      ),
    ];
  }

  /** Measures that are switched off, and might help. The form has all the hints; the card has room for one. */
  #hint({ hints = [] }) {
    const link = button("Switch on…", () => openMeasuresForm(this.desk, hints), { class: "link writes" });
    return hints.length > 0 && h("p.caution", inPageTerms(hints[0].text), " ", link);
  }

  /** Its badge, and perhaps a caution to go with it. */
  #state(running, first) {
    const { section, shown, now } = this.desk;
    if (running) return [badge("warn", section.next_job_id ? "Newer one coming…" : "Improving…")];
    if (first < now)
      return [
        badge("warn", "Out of date"),
        "The clock has passed an order's time, so these figures may not hold.",
      ];
    if (shown.result.status === "optimal") return [badge("good", "Proven best")];
    if (shown.result.search.cut_short)
      return [
        badge("warn", "Barely searched"),
        "The search had too little time. Search afresh for a better plan.",
      ];
    return [badge("good", "Ready")];
  }

  /** A link to what the plan takes for granted, from which each rule can be set. */
  #assumptions() {
    const { desk } = this;
    const { assumptions } = desk.shown.result;
    const list = () =>
      openForm({
        title: "What this plan assumes",
        body: assumptionTable(desk, assumptions),
        focus: "leave",
        wide: true,
      });
    return assumptions.length > 0 && button(count(assumptions.length, "assumption"), list, { class: "link" });
  }

  /** The plan in force's orders fall due whether or not a proposal is waiting. */
  #owed() {
    const owed = agenda(this.desk).filter(({ record }) => record?.to_issue);
    if (!owed.length) return null;
    return h(
      "div.row.spread",
      h("b", `${count(owed.length, "order")} to give`),
      h("span.due", deadline(this.desk, "First due", owed[0].deadline)),
    );
  }

  #inForce() {
    const { section, shown, clock } = this.desk;
    const again = [
      h("span.grow"),
      button(shown ? "Search afresh" : "Solve now", this.solve, { class: "small writes" }),
    ];
    if (!shown)
      return [heading("Plan in force", badge("good", "Timetable"), again), note("No proposal is waiting.")];
    const { by, at, retimed, automatic } = section.accepted;
    const how = automatic
      ? "It only moved times, so it came into force by itself"
      : `Accepted${by ? ` by ${by}` : ""}`;
    const when = `${how} on ${clock.date(instant(at))} at ${clock.minutes(instant(at))}.`;
    return [
      heading("Plan in force", badge("good", automatic ? "Times updated" : "Accepted"), again),
      !this.#owed() && !this.desk.alerts.length && h("p.good", "Nothing to decide."),
      figures(shown),
      note(when, retimed && " It was retimed on the newest reports and clock.", " ", this.#assumptions()),
    ];
  }

  #failure() {
    const { detail, locks } = this.desk.section.proposal;
    return [
      heading("Proposal", badge("urgent", "No plan")),
      h("p.fault", inPageTerms(detail)),
      locks.length > 0 && note("The locks at fault are marked under Incidents."),
      h("div.row.writes", button("Search afresh", this.solve)),
    ];
  }

  #whatIf() {
    const { desk } = this;
    const { label, answer, carryOut, edits, staleness, shown, fault } = desk.whatIf;
    const cost = () => {
      const { name } = answer.objective;
      const change = `${answer.cost.value < 0 ? "Saves" : "Costs"} ${measure(name, Math.abs(answer.cost.value))}`;
      const isExact = [answer.objective, answer.baseline].every(
        ({ value, lower_bound: bound }) => bound >= value,
      );
      const doubt = !isExact && h("span.note", " This compares the best plans that two searches found.");
      return h("p", h("b.warn", change), ".", doubt);
    };
    const isReal = ({ kind, trains }) =>
      desk.alerts.some((alert) => alert.kind === kind && String(alert.trains) === String(trains));
    const again = attempt(() => tryEdits(desk, edits));
    const raised = shown?.result.alerts.filter((alert) => !isReal(alert)) ?? [];
    return [
      heading("What if", !shown && !fault && badge("warn", "Solving…")),
      h("p", label),
      shown && [cost(), figures(shown)],
      raised.map(({ text }) => h("p.caution", `It would raise an alert: ${text}`)),
      fault && h("p.fault", inPageTerms(fault)),
      staleness && h("p.caution", staleness, " ", edits && button("Try it again", again, { class: "link" })),
      h(
        "div.row",
        button("Back to the section", () => desk.endWhatIf(), { class: "primary" }),
        button("Apply it", attempt(carryOut), { id: "apply", disabled: Boolean(fault) }),
      ),
    ];
  }

  async #accept(shown) {
    if (this.desk.chosenPoint !== shown.point) return; // it was pressed before the card caught up
    this.#refusal = null;
    try {
      await this.desk.accept(shown);
      tell("The proposal is now the plan in force.");
    } catch (error) {
      if (error.status !== 409) throw error;
      if (error.jobId && error.jobId !== shown.jobId) this.#overtaken = shown.jobId;
      const why = REFUSALS[error.kind] ?? inPageTerms(error.message);
      const outcome = why.includes("Nothing was accepted") ? why : `Nothing was accepted. ${why}`;
      this.#refuse(`${outcome} Read what is shown now, and decide again.`);
    }
  }

  #refuse(text) {
    this.#refusal = text;
    this.show();
  }
}

const heading = (text, ...rest) => h("div.row", h("h2", text), rest);

/** A what-if is set against the plan `without` it, and any other plan against taking no action. */
function figures({ result, retimed, without }) {
  const [{ name }, { plan, keep_order: unaided }] = [result.objective, result.totals];
  const [label, other] = without ? ["without it", without] : ["no action", unaided];
  const figure = (title, key, write) =>
    h(
      "div",
      h("dt", title),
      h("dd", h("b", write(plan[key])), !retimed && h("small", `${label}: ${write(other[key])}`)),
    );
  // Trains that do not run are not late, so the figures alone would flatter a plan that cancels them.
  const lost = plan.lost && h("p.lost", h("b.warn", "Lost: "), plan.lost.text);
  const list = h(
    "dl.figures",
    figure(MEASURES[name], "value", (value) => measure(name, value)),
    figure("Late trains", "late_trains", number),
    figure("Worst final delay", "max_final_delay_s", (value) => `${number(Math.trunc(value / 60))} min`),
  );
  return [list, lost];
}
