"""From a scenario, and perhaps a plan for it, to its graph."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate
from zoneinfo import ZoneInfo

from app.formats.graph.document import (
    GraphIncident,
    GraphOpening,
    GraphPath,
    GraphRoute,
    GraphStation,
    GraphTrain,
    GraphWindow,
    TrainGraph,
)
from app.formats.graph.routes import routes_of
from solvers.railway import scenario as document
from solvers.railway.phrases import duration
from solvers.railway.reading.times import Clock, clock_for, read_date
from solvers.railway.reading.trains import train_sources
from solvers.railway.result import PlanDocument

Read = Callable[[str], int]

BEFORE_S, AFTER_S = 30 * 60, 90 * 60  # shown around an incident: the queue takes a while to clear
WIDEST_OPENING_S = 5 * 3600
MARGIN_S = 5 * 60
SPARE_S = 20 * 60  # after the last train, for a proposal that runs later
BUSY_OPENING_S = 3 * 3600
NOTABLE_S = 60
MOST_GROUPS = 6  # more colours than this cannot be told apart


def clock_of(scenario: document.Scenario) -> Clock:
    day = scenario.timetable.date
    return clock_for(ZoneInfo(scenario.network.timezone), read_date(day) if day else None)


def graph_of(scenario: document.Scenario, plan: PlanDocument | None = None) -> TrainGraph:
    """The scenario must be free of faults, and the plan checked."""
    read = clock_of(scenario).read
    now = read(scenario.now) if scenario.now else None
    groups, group_of = _groups(scenario)
    trains = _trains(scenario, plan, read, group_of)
    by_id = {train.id: train for train in trains}
    incidents = [_incident(disruption, by_id, read) for disruption in scenario.disruptions]
    _note_minor_delays(incidents)
    routes = routes_of(scenario.network, trains)
    paths = (path for t in trains for path in (t.timetable, t.in_force, t.adjusted) if path)
    times = [time for path in paths for time in span_of(path)] or [now or 0]
    extent = GraphWindow(start=min(times), end=max(times))
    return TrainGraph(
        name=scenario.network.name,
        timezone=scenario.network.timezone,
        now=now,
        stations=[
            GraphStation(id=s.id, name=s.name or s.id, km=s.km, tracks=[track.id for track in s.tracks])
            for s in scenario.network.stations
        ],
        routes=routes,
        groups=groups,
        trains=trains,
        incidents=incidents,
        extent=extent,
        opening=_opening(incidents, routes, trains, now, extent),
    )


def _groups(scenario: document.Scenario) -> tuple[list[str], dict[str, int]]:
    """Their names, and each train's. The commonest categories come first, and the rarest share the last."""
    trains = [train for _, train in train_sources(scenario)]
    ranked = [name for name, _ in Counter(train.category or "other" for train in trains).most_common()]
    if len(ranked) < 2:
        ups = {(segment.to, segment.from_) for segment in scenario.network.segments}
        return ["down", "up"], {t.id: int((t.calls[0].station, t.calls[1].station) in ups) for t in trains}
    names = ranked if len(ranked) <= MOST_GROUPS else [*ranked[: MOST_GROUPS - 1], "the rest"]
    places = {name: place for place, name in enumerate(names)}
    return names, {t.id: places.get(t.category or "other", MOST_GROUPS - 1) for t in trains}


def _trains(
    scenario: document.Scenario, plan: PlanDocument | None, read: Read, group_of: dict[str, int]
) -> list[GraphTrain]:
    in_force, adjusted = _paths(scenario.plan_in_force), _paths(plan)
    actuals = defaultdict(list)
    for actual in scenario.actuals:
        actuals[actual.train].append(actual)
    cancelled = {d.train for d in scenario.disruptions if isinstance(d, document.Cancellation)}
    trains = []
    for _, train in train_sources(scenario):
        stations = [call.station for call in train.calls]
        timetable = GraphPath(
            arrivals=[read(call.arrival) if call.arrival else None for call in train.calls],
            departures=[read(call.departure) if call.departure else None for call in train.calls],
            tracks=[call.track for call in train.calls],
        )
        standing = in_force.get(train.id, timetable)
        proposed = adjusted.get(train.id, standing)
        trains.append(
            GraphTrain(
                id=train.id,
                category=train.category,
                group=group_of[train.id],
                cancelled=train.id in cancelled and train.id not in actuals and train.id not in adjusted,
                stations=stations,
                timetable=timetable,
                in_force=None if standing == timetable else standing,
                adjusted=None if proposed == standing else proposed,
                reported=_reported(stations, actuals[train.id], read) if train.id in actuals else None,
            )
        )
    return trains


def _paths(plan: PlanDocument | None) -> dict[str, GraphPath]:
    return {
        train.id: GraphPath(
            arrivals=[int(call.arrival.timestamp()) if call.arrival else None for call in train.calls],
            departures=[int(call.departure.timestamp()) if call.departure else None for call in train.calls],
            tracks=[call.track for call in train.calls],
        )
        for train in (plan.trains if plan else [])
    }


def _reported(stations: list[str], actuals: list[document.Actual], read: Read) -> GraphPath:
    blank = [None] * len(stations)
    path = GraphPath(arrivals=[*blank], departures=[*blank], tracks=[*blank])
    for actual in actuals:
        call = _call(stations, actual.station, actual.visit)
        if actual.arrival:
            path.arrivals[call] = read(actual.arrival)
        if actual.departure:
            path.departures[call] = read(actual.departure)
        path.tracks[call] = actual.track or path.tracks[call]
    return path


def _call(stations: list[str], station: str, visit: int) -> int:
    return [call for call, each in enumerate(stations) if each == station][visit - 1]


def span_of(path: GraphPath) -> tuple[int, int]:
    times = [time for time in (*path.arrivals, *path.departures) if time is not None]
    return min(times), max(times)


def _incident(event: document.Disruption, trains: dict[str, GraphTrain], read: Read) -> GraphIncident:
    train = None
    match event:
        case document.Blockage() | document.SpeedRestriction():
            label = "Blocked" if isinstance(event, document.Blockage) else f"{event.speed_kmh:g} km/h"
            label += f" ({event.direction})" if event.direction else ""
            stations, start, end = [event.from_, event.to], read(event.start), read(event.end)
        case document.TrackClosure():
            label = f"Track {event.track} closed"
            stations, start, end = [event.station], read(event.start), read(event.end)
        case document.Delay():
            train = trains[event.train]
            times = train.timetable.arrivals if event.event == "arrival" else train.timetable.departures
            start = times[_call(train.stations, event.station, event.visit)] or 0
            label = f"{train.id} delayed {duration(event.seconds)}"
            stations, end = [event.station], start + event.seconds
        case document.Cancellation() | document.ExtraTrain():
            extra = isinstance(event, document.ExtraTrain)
            train = trains[event.train if isinstance(event.train, str) else event.train.id]
            label = f"{train.id} {'added' if extra else 'cancelled'}"
            stations, (start, end) = train.stations[:1], span_of(train.timetable)
    return GraphIncident(
        id=event.id,
        type=event.type,
        label=label,
        stations=stations,
        train=train.id if train else None,
        start=start,
        end=end,
        minor=False,
    )


def _note_minor_delays(incidents: Sequence[GraphIncident]) -> None:
    """A feed repeats a train's delay at each call ahead, and marks for them all would bury the graph."""
    marked_s: Counter[str | None] = Counter()
    for delay in sorted((each for each in incidents if each.type == "delay"), key=lambda each: each.start):
        seconds = delay.end - delay.start
        delay.minor = seconds < marked_s[delay.train] + NOTABLE_S
        if not delay.minor:
            marked_s[delay.train] = seconds


def _busiest(trains: Sequence[GraphTrain]) -> int:
    """The first moment at which the most trains are running."""
    spans = [span_of(train.timetable) for train in trains]
    steps = sorted([(start, 1) for start, _ in spans] + [(end, -1) for _, end in spans])
    running = list(accumulate(step for _, step in steps))
    return steps[running.index(max(running))][0]


def _opening(
    incidents: Sequence[GraphIncident],
    routes: Sequence[GraphRoute],
    trains: Sequence[GraphTrain],
    now: int | None,
    extent: GraphWindow,
) -> GraphOpening:
    live = [each for each in incidents if not each.minor and (now is None or each.end >= now)]
    first = min(live, key=lambda incident: (-len(incident.stations), incident.start), default=None)
    if first:
        start = max(min(incident.start for incident in live), now or first.start) - BEFORE_S
        start = min(start, now - MARGIN_S) if now else start
        if first.start - start > WIDEST_OPENING_S / 2:
            start = first.start - BEFORE_S
        end = min(max(incident.end for incident in live) + AFTER_S, start + WIDEST_OPENING_S)
    elif now is not None and extent.start <= now <= extent.end:
        start, end = now - BEFORE_S, now + BEFORE_S + AFTER_S
    elif now is None and extent.end - extent.start > WIDEST_OPENING_S:
        start = max(_busiest(trains) - BUSY_OPENING_S // 2, extent.start - MARGIN_S)
        end = start + BUSY_OPENING_S
    else:
        start, end = extent.start - MARGIN_S, extent.start + WIDEST_OPENING_S
    # Empty paper is no use, where the trains do not fill the window.
    earliest = min(extent.start, now or extent.start) - MARGIN_S
    latest = extent.end + SPARE_S
    if max(start, earliest) < min(end, latest):
        start, end = max(start, earliest), min(end, latest)
    places = set(first.stations) if first else set()
    route = next((n for n, route in enumerate(routes, start=1) if places <= set(route.stations)), 1)
    return GraphOpening(start=start, end=end, route=route, station=first.stations[0] if first else None)
