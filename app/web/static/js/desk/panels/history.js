// Who reported and accepted what, newest first.

import { get } from "../../api/client.js";
import { instant } from "../../ui/clock.js";
import { button, fill, h, note } from "../../ui/dom.js";
import { attempt } from "../../ui/messages.js";

const PAGE = 50;

export class HistoryPanel {
  name = "history";
  label = "History";
  element = h("div.stack");
  #entries = [];
  #cursor = null;
  #seen = null;

  constructor({ desk }) {
    this.desk = desk;
  }

  async show() {
    const newest = this.desk.section.last_entry;
    if (newest === this.#seen) return;
    this.#seen = newest;
    try {
      await this.#load(null);
    } catch (error) {
      this.#seen = null;
      fill(this.element, h("p.fault", error.message));
    }
  }

  async #load(cursor) {
    const { items, next_cursor: next } = await get(`${this.desk.path}/history`, {
      order: "newest",
      limit: PAGE,
      cursor,
    });
    // Older pages that were opened stay, unless so much has happened since that there would be a gap.
    const joins = this.#entries[0]?.number >= items.at(-1)?.number - 1;
    if (cursor || !joins) this.#cursor = next;
    const entries = new Map(
      [...(joins ? this.#entries : []), ...items].map((entry) => [entry.number, entry]),
    );
    this.#entries = [...entries.values()].sort((one, other) => other.number - one.number);
    fill(
      this.element,
      h(
        "ol.history",
        this.#entries.map((entry) => this.#item(entry)),
      ),
      this.#cursor &&
        button(
          "Show older",
          attempt(() => this.#load(this.#cursor)),
        ),
    );
  }

  #item({ text, now, at, by, revision }) {
    const { clock } = this.desk;
    const logged = `logged ${clock.date(instant(at))} ${clock.minutes(instant(at))}`;
    const about = [by, `revision ${revision}`, logged].filter(Boolean).join(" · ");
    return h("li", h("p", now && h("b", `${this.desk.time(instant(now))} `), text), note(about));
  }
}
