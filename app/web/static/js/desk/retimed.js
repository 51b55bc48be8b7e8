// A job's result keeps the proposal's times. Once that is retimed, the graph has those in force.

import { pathOf } from "../graph/lines.js";
import { instant } from "../ui/clock.js";

// As an order's text has it: with the zone's name in a repeated hour, and the date if it is far ahead.
const UNTIL = /until \d\d:\d\d(:\d\d)?( [A-Z+-]\w+)?( on \d{4}-\d\d-\d\d)?/g;

/** The result, with its orders and delays at the times of the section's `graph`. */
export function retimed(result, graph, clock) {
  const trains = new Map(graph.trains.map((train) => [train.id, train]));
  const proposed = new Map(result.plan.trains.map(({ id, calls }) => [id, calls]));
  const running = ({ train }) => trains.get(train)?.stations.length === proposed.get(train).length;
  return {
    ...result,
    orders: result.orders
      .filter(running)
      .map((order) => retimedOrder(order, proposed.get(order.train), trains.get(order.train), clock)),
    delays: result.delays.filter(running).map((each) => ({ ...each, ...delaysOf(trains.get(each.train)) })),
  };
}

function retimedOrder(order, proposed, train, clock) {
  const call = train.stations.flatMap((id, n) => (id === order.station ? [n] : []))[order.visit - 1];
  const { arrivals, departures } = pathOf(train);
  const was = timesOf(instant(proposed[call].arrival), instant(proposed[call].departure));
  const is = timesOf(arrivals[call], departures[call]);
  const due = dueOf(instant(order.due), was, is);
  const worded = order.short_until ? ["comes", "leaves"] : ["leaves"];
  const reword = (words) => {
    const event = worded.shift();
    return is[event] === was[event] ? words : `until ${clock.dated(is[event], due)}`;
  };
  const until = clock.stamp(is.leaves);
  return {
    ...order,
    due: clock.stamp(due),
    until: order.until && until,
    short_until: order.short_until && clock.stamp(is.comes),
    text: order.text.replace(UNTIL, reword),
    lock: order.lock?.map((lock) => (lock.type === "hold" ? { ...lock, until } : lock)),
  };
}

const timesOf = (arrival, departure) => ({ comes: arrival ?? departure, leaves: departure ?? arrival });

/** When a train is ready to leave is not on the graph, so such a time is only kept within its stand. */
function dueOf(due, was, is) {
  if (due === was.leaves) return is.leaves;
  if (due === was.comes) return is.comes;
  return Math.min(due > was.comes ? Math.max(due, is.comes) : due, is.leaves);
}

function delaysOf(train) {
  const [path, { timetable }] = [pathOf(train), train];
  const late = train.stations.flatMap((_, call) =>
    ["arrivals", "departures"]
      .filter((events) => timetable[events][call] != null)
      .map((events) => Math.max(path[events][call] - timetable[events][call], 0)),
  );
  return { final_delay_s: late.at(-1), max_delay_s: Math.max(...late) };
}
