// The card above the tabs: what is proposed, what it is worth, and the button that accepts it.

import { isOpen, send } from "../api/client.js";
import { instant } from "../ui/clock.js";
import { badge, button, byId, fill, h, note } from "../ui/dom.js";
import { attempt, tell } from "../ui/messages.js";
import { MEASURES, measure, number } from "../ui/words.js";

const REFUSALS = {
  "stale-revision":
    "The section changed while you were reading: another desk accepted, or an incident or lock came in.",
  "not-a-proposal": "A newer proposal has taken this one's place.",
};
const PATIENCE_S = 5;

export class ProposalCard {
  #refusal = null;
  #queued = { jobId: null, long: false };

  constructor({ desk }) {
    this.desk = desk;
    this.accept = attempt((shown) => this.#accept(shown));
    // Without this, a plan in force that nothing has upset would come back unsearched.
    this.solve = attempt(() => desk.search({ min_gain_s: 0 }));
  }

  show() {
    const { whatIf, fault, shown, section } = this.desk;
    const failed = section.proposal?.status === "failed" && section.proposal.revision === section.revision;
    const solving = isOpen(section.proposal) && section.proposal.revision === section.revision;
    let body;
    if (whatIf) body = this.#whatIf();
    else if (shown?.kind === "proposal" && !shown.outdated) body = this.#proposal();
    else if (solving || shown?.outdated) body = this.#solving();
    else body = failed ? this.#failure() : this.#inForce();
    const dismiss = button("Dismiss", () => this.#refuse(null), { class: "small" });
    fill(
      byId("proposal"),
      fault && h("p.fault", `What is shown may be out of date. ${fault}`),
      this.#refusal && h("div.caution.stack", { role: "alert" }, this.#refusal, h("div", dismiss)),
      body,
    );
  }

  #solving() {
    const { shown, section } = this.desk;
    const meanwhile = shown?.outdated
      ? "The last proposal is out of date, and only shown meanwhile."
      : "The plan in force is shown meanwhile.";
    const wait = "No worker has taken it up yet. After an install, the solver takes a minute to compile.";
    return [
      heading("Proposal", badge("warn", "Solving…")),
      shown?.outdated && h("div.outdated", figures(shown)),
      note(meanwhile),
      this.#waitsLong(section.proposal) && h("p.caution", wait),
      shown?.outdated && h("div.row.writes", button("Accept", null, { class: "primary", disabled: true })),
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
    const { section, shown, connection, front } = this.desk;
    const { result } = shown;
    const running = section.next_job_id ?? (isOpen(section.proposal) && shown.jobId);
    const stop = attempt(() => send("POST", `jobs/${running}/stop`));
    // The first half of a double click may have been on another card's button, in the same place.
    const accept = ({ detail: clicks }) => clicks < 2 && this.accept(shown);
    const state = running
      ? badge("warn", section.next_job_id ? "Newer one coming…" : "Improving…")
      : badge("good", result.status === "optimal" ? "Proven best" : "Ready");
    const alternative =
      front && front.points.findIndex(({ id }) => id === (shown.point ?? front.recommended)) + 1;
    const deadline = Math.min(
      ...result.orders.filter((order) => order.new).map((o) => instant(o.decide_by ?? o.due)),
    );
    const stands = deadline === Infinity && result.differences?.trains.length === 0;
    const urgent = result.orders.filter((order) => order.urgent).length;
    return [
      heading(
        alternative ? `Proposal: alternative ${alternative}` : "Proposal",
        state,
        urgent > 0 && badge("urgent", `${urgent} urgent`),
        h("span.grow"),
        deadline < Infinity && this.#deadline(deadline),
      ),
      figures(shown),
      result.differences && note(result.differences.text),
      h(
        "div.row.writes",
        button("Accept", accept, { class: stands ? "grow" : "primary", disabled: connection !== "live" }),
        running ? button("Stop searching", stop) : button("Search afresh", this.solve),
      ),
    ];
  }

  #deadline(time) {
    const { desk } = this;
    if (desk.now != null && time < desk.now) return h("b.bad", `Overdue since ${desk.time(time)}`);
    return time === desk.now ? h("b.bad", "Decide now") : h("b.warn", `Decide by ${desk.time(time)}`);
  }

  #inForce() {
    const { section, shown, clock } = this.desk;
    const again = h("div.row.writes", button(shown ? "Search afresh" : "Solve now", this.solve));
    if (!shown)
      return [heading("Plan in force", badge("good", "Timetable")), note("No proposal is waiting."), again];
    const { by, at, retimed } = section.accepted;
    const when = `Accepted${by ? ` by ${by}` : ""} on ${clock.date(instant(at))} at ${clock.minutes(instant(at))}.`;
    return [
      heading("Plan in force", badge("good", "Accepted")),
      figures(shown),
      note(when, retimed && " It was retimed on newer reports."),
      again,
    ];
  }

  #failure() {
    const { detail, locks } = this.desk.section.proposal;
    return [
      heading("Proposal", badge("urgent", "No plan")),
      h("p.fault", detail),
      locks.length > 0 && note("The locks at fault are marked under Incidents."),
      h("div.row.writes", button("Search afresh", this.solve)),
    ];
  }

  #whatIf() {
    const { desk } = this;
    const { label, answer, carryOut, revision } = desk.whatIf;
    const ready = desk.shown?.kind === "whatIf" && desk.shown.jobId === answer.job_id;
    const failed = !isOpen(answer) && answer.status !== "succeeded";
    const cost = () => {
      const { name } = answer.objective;
      const change = `${answer.cost.value < 0 ? "Saves" : "Costs"} ${measure(name, Math.abs(answer.cost.value))}`;
      const against = `. ${MEASURES[name]} without it: ${measure(name, answer.baseline.value)}.`;
      return h("p", h("b.warn", change), against);
    };
    return [
      heading("What if", ready || failed ? null : badge("warn", "Solving…")),
      h("p", label),
      ready && [cost(), figures(desk.shown)],
      failed && h("p.fault", answer.detail ?? "It could not be solved."),
      revision !== desk.section.revision && h("p.caution", "The section has changed since this was tried."),
      h(
        "div.row",
        button("Back to the section", () => desk.endWhatIf(), { class: "primary" }),
        button("Apply it", attempt(carryOut)),
      ),
    ];
  }

  async #accept(shown) {
    this.#refusal = null;
    try {
      await this.desk.accept(shown);
      tell("The proposal is now the plan in force.");
    } catch (error) {
      if (error.status !== 409) throw error;
      this.#refuse(
        `Nothing was accepted. ${REFUSALS[error.kind] ?? error.message} Read what is shown now, and decide again.`,
      );
    }
  }

  #refuse(text) {
    this.#refusal = text;
    this.show();
  }
}

const heading = (text, ...rest) => h("div.row", h("h2", text), rest);

function figures({ result, retimed }) {
  const [{ name }, { plan, keep_order: unaided }] = [result.objective, result.totals];
  const figure = (title, key, write) =>
    h(
      "div",
      h("dt", title),
      h("dd", h("b", write(plan[key])), !retimed && h("small", `no action: ${write(unaided[key])}`)),
    );
  return h(
    "dl.figures",
    figure(MEASURES[name], "value", (value) => measure(name, value)),
    figure("Late trains", "late_trains", number),
    figure("Worst final delay", "max_final_delay_s", (value) => measure("delay", value)),
  );
}
