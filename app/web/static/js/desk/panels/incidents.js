// The open incidents and the locks, each with what can be done to it.

import { badge, button, fill, h, note } from "../../ui/dom.js";
import { attempt } from "../../ui/messages.js";
import { sentence } from "../../ui/words.js";
import { openClearForm } from "../forms/clock.js";
import { openIncidentForm } from "../forms/incident.js";
import { lockText, unlock } from "../locks.js";

const MOST_MINOR = 5; // a feed reports hundreds

export class IncidentsPanel {
  name = "incidents";
  element = h("div.stack");
  #unfolded = false;

  constructor(page) {
    Object.assign(this, { page, desk: page.desk });
  }

  get label() {
    return `Incidents ${this.desk.section.disruptions.length}`;
  }

  show() {
    const { disruptions, locks } = this.desk.section;
    const cards = (items, card, none) => (items.length ? h("ul.cards", items.map(card)) : note(none));
    const minor = new Set(this.desk.graph.incidents.filter((each) => each.minor).map(({ id }) => id));
    const folded = minor.size > MOST_MINOR && !this.#unfolded;
    const listed = disruptions.filter(({ id }) => !(folded && minor.has(id)));
    const unfold = () => {
      this.#unfolded = true;
      this.show();
    };
    fill(
      this.element,
      h("h3", "Open incidents"),
      cards(listed, (disruption) => this.#incident(disruption), folded ? "" : "There are none."),
      folded && button(`Show ${minor.size} delays that add under a minute`, unfold),
      h("h3", "Locks"),
      cards(locks, (lock) => this.#lock(lock), "There are none. Lock an order, or pick a train and lock it."),
    );
  }

  #incident(disruption) {
    const { desk, page } = this;
    const placed = desk.graph.incidents.find(({ id }) => id === disruption.id);
    if (!placed) return null;
    const place = placed.stations.map((station) => desk.stationName(station)).join(" – ");
    const title = `${sentence(disruption.type)}: ${place}`;
    const act = (verb, work) =>
      button(verb, work, {
        class: "small writes",
        "aria-label": `${verb} ${title}`,
        "data-key": verb + placed.id,
      });
    return h(
      "li.card.incident",
      button(title, () => page.graph.reveal(placed.stations[0], placed.start), { class: "link" }),
      h("p", `${placed.label}, ${desk.time(placed.start)} to ${desk.time(placed.end)}.`),
      disruption.held?.length > 0 && h("p", `Held on the line: ${disruption.held.join(", ")}.`),
      h(
        "div.row",
        h("span.note.grow", [placed.id, disruption.cause].filter(Boolean).join(" · ")),
        act("Revise", () => openIncidentForm(desk, disruption, placed)),
        act("Clear", () => openClearForm(desk, placed.id, title)),
      ),
    );
  }

  #lock(lock) {
    const { desk } = this;
    const text = lockText(desk, lock);
    const attributes = {
      class: "small writes",
      "aria-label": `Unlock: ${text}`,
      "data-key": `unlock ${lock.id}`,
    };
    return h(
      "li.card",
      h("p", text),
      h(
        "div.row",
        h("span.note.grow", lock.id),
        desk.section.proposal?.locks.includes(lock.id) && badge("urgent", "Cannot be met"),
        button(
          "Unlock",
          attempt(() => unlock(desk, [lock])),
          attributes,
        ),
      ),
    );
  }
}
