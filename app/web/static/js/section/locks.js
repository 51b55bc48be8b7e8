// Describes locks in words, and finds those that fix an order.

import { instant } from "../ui/clock.js";

const EITHER_WAY = ["order", "single_line"]; // their two stations may be given in either order

/** The same for two locks that demand the same, whichever of their defaults they spell out. */
function meaning({ id, until, ...lock }) {
  if (EITHER_WAY.includes(lock.type)) [lock.from, lock.to] = [lock.from, lock.to].sort();
  const isDefault = ([name, value]) =>
    value == null || value === false || (name.endsWith("visit") && value === 1);
  const stated = Object.entries(lock).filter((entry) => !isDefault(entry));
  return JSON.stringify([instant(until), stated.sort()]);
}

/** Whether it changes the service, and not just a time, a track or an order of trains. */
export const isDecision = ({ type }) => !["order", "track", "hold"].includes(type);

/** Of these locks, the one that settles the same matter as a hold or a track: its call's time, or its track. */
export function rivalOf(locks, lock) {
  const matter = ({ type, train, station, visit }) => JSON.stringify([type, train, station, visit ?? 1]);
  return ["hold", "track"].includes(lock.type)
    ? locks.findLast((each) => matter(each) === matter(lock))
    : null;
}

/** The section's `locks` that bear on an order, and whether they fix the `whole` of it as it now stands. */
export function locksFixing({ section }, order) {
  const needed = order.lock ?? [];
  const same = (lock) => section.locks.find((each) => meaning(each) === meaning(lock));
  const found = needed.map((lock) => same(lock) ?? rivalOf(section.locks, lock));
  return { locks: [...new Set(found.filter(Boolean))], whole: needed.every(same) };
}

/** `revision` is the section's, at which the locks were seen. */
export async function unlock(desk, locks, revision) {
  for (const { id } of locks)
    await desk.change("DELETE", `locks/${encodeURIComponent(id)}`, undefined, { revision });
}

export function lockText(desk, lock) {
  const { type, train, forms, from_train: inward, to_train: outward } = lock;
  const [station, from, to] = [lock.station, lock.from, lock.to].map((id) => id && desk.stationName(id));
  const runs = `${from ? ` from ${from}` : ""}${to ? ` to ${to}` : ""}`;
  const until = () => {
    const time = desk.clock.instantOf(lock.until);
    return Number.isNaN(time) ? lock.until : desk.time(time);
  };
  const texts = {
    order: () => `${lock.first} goes before ${lock.second} on ${from} – ${to}.`,
    track: () => `${train} uses track ${lock.track} at ${station}.`,
    hold: () => `${train} is held at ${station} until ${until()}.`,
    cancel: () => `${train} is cancelled${runs}.`,
    run: () => `${train} runs${runs}.`,
    line: () => `${train} takes the ${lock.line} line${runs}.`,
    short_turn: () =>
      `${train} terminates at ${station}, and forms ${forms ?? "the first possible train back"}.`,
    skip_stop: () => `${train} does not stop at ${station}.`,
    add_stop: () => `${train} stops at ${station}.`,
    turnaround: () => `${inward ?? "A spare unit"} forms ${outward}${station ? ` at ${station}` : ""}.`,
    single_line: () => `Single-line working is open between ${from} and ${to}.`,
  };
  return texts[type]();
}
