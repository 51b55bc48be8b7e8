// Lays a result's plan over a graph, so that each better plan needs no new graph from the service.

import { instant } from "../ui/clock.js";

export function withPlan(graph, result) {
  if (!result) return graph;
  const planned = new Map(result.plan.trains.map(({ id, calls }) => [id, calls]));
  const trains = graph.trains.map((train) => {
    const calls = planned.get(train.id);
    if (calls?.length !== train.stations.length) return train;
    const adjusted = {
      arrivals: calls.map(({ arrival }) => instant(arrival)),
      departures: calls.map(({ departure }) => instant(departure)),
      tracks: calls.map(({ track }) => track),
    };
    return { ...train, adjusted };
  });
  const end = trains.reduce(
    (last, { adjusted }) => Math.max(last, adjusted?.arrivals.at(-1) ?? 0),
    graph.extent.end,
  );
  return { ...graph, trains, extent: { ...graph.extent, end } };
}
