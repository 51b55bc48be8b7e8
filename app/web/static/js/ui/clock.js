// Times on the network's own clock, whatever the browser's zone. An instant is seconds since the epoch.

export const HOUR = 3600;
export const DAY = 24 * HOUR;

const STEADY_S = 900; // clocks change only on a quarter of an hour
const DATES = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", day: "numeric", month: "short" });

export const instant = (text) => (text ? Date.parse(text) / 1000 : null);
export const rfc3339 = (time) => new Date(time * 1000).toISOString().replace(/\.\d+Z$/, "Z");

export class Clock {
  #offsets = new Map();
  #format;

  constructor(zone) {
    const parts = ["year", "month", "day", "hour", "minute", "second"].map((part) => [part, "numeric"]);
    const options = { hourCycle: "h23", ...Object.fromEntries(parts) };
    try {
      this.#format = new Intl.DateTimeFormat("en-US", { ...options, timeZone: zone });
      this.zone = zone;
    } catch {
      // The service knows a zone that this browser does not.
      this.#format = new Intl.DateTimeFormat("en-US", { ...options, timeZone: "UTC" });
      this.zone = "UTC";
    }
  }

  /** What the clock reads, as if it were an instant in UTC. */
  wall(time) {
    const block = Math.floor(time / STEADY_S) * STEADY_S;
    if (!this.#offsets.has(block)) {
      const parts = this.#format.formatToParts(block * 1000);
      const at = Object.fromEntries(parts.map(({ type, value }) => [type, Number(value)]));
      const reading = Date.UTC(at.year, at.month - 1, at.day, at.hour, at.minute, at.second) / 1000;
      this.#offsets.set(block, reading - block);
    }
    return time + this.#offsets.get(block);
  }

  minutes(time) {
    return rfc3339(this.wall(time)).slice(11, 16);
  }

  /** 07:40, or 07:40:30. */
  time(time) {
    return rfc3339(this.wall(time)).slice(11, 19).replace(/:00$/, "");
  }

  date(time) {
    return DATES.format(this.wall(time) * 1000);
  }

  /** RFC 3339 with the zone's offset, so that a fault quotes the time as the dispatcher knows it. */
  stamp(time) {
    const offset = this.wall(time) - time;
    return rfc3339(time + offset).replace(
      "Z",
      (offset < 0 ? "-" : "+") + rfc3339(Math.abs(offset)).slice(11, 16),
    );
  }

  /** With its date, if that is not the date of `today`. */
  dated(time, today) {
    const date = this.date(time);
    return today == null || date === this.date(today) ? this.time(time) : `${date} ${this.time(time)}`;
  }

  /**
   * A typed time of day, as the API takes it: the first time that the clock reads so from `earliest` on.
   * It has no offset, so that the API refuses one that the clocks skip or repeat. Other text passes as it is.
   */
  next(text, earliest) {
    const typed = /^([01]?\d|2[0-3])[:.]?([0-5]\d)(?::([0-5]\d))?$/.exec(text.trim());
    if (!typed) return text.trim();
    const from = this.wall(earliest);
    const ofDay = typed[1] * HOUR + typed[2] * 60 + Number(typed[3] ?? 0);
    const reading = rfc3339(from + ((((ofDay - from) % DAY) + DAY) % DAY));
    return this.zone === "UTC" ? reading : reading.slice(0, -1);
  }

  /** The instant of what `next` gave, or NaN. */
  instantOf(text) {
    if (/(Z|[+-]\d\d:?\d\d)$/i.test(text)) return instant(text);
    const reading = /^\d{4}-/.test(text) ? instant(`${text.replace(" ", "T")}Z`) : NaN;
    if (Number.isNaN(reading)) return NaN;
    const guess = 2 * reading - this.wall(reading);
    return guess + reading - this.wall(guess);
  }
}
