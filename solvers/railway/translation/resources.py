"""The rules between two trains, R5 to R11 and order locks, as resources with tables of lags."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from solvers.core.problem import FORBIDDEN, LAG, NO_LAG, RESOURCE, Records
from solvers.railway.situation import ARRIVAL, DEPARTURE, DOWN, NO_TIME, NONE, UP, Situation, Station

Lags = tuple[int, int, int]  # entry to entry, exit to exit, exit to entry
_EITHER = (False, True)


class Need(NamedTuple):
    resource: int
    kind: int
    release: int
    instant: bool


class Move(NamedTuple):
    """An arrival or a departure, as the station's rules see it."""

    event: int
    direction: int
    segment: int  # `NONE` at the edge of the section
    stands: bool


class Resources:
    """Makes each resource when it is first needed."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._kinds: dict[Hashable, tuple[int, dict[Any, int]]] = {}
        self._rows: list[tuple[int, int, bool]] = []
        self._lags: list[Lags] = []
        self._ranks: dict[int, list[int]] = {}
        self.line = cache(self._line)  # many variants ask for the same
        self._sides = _sides(situation)
        self._telling = [_telling_points(situation, station) for station in situation.stations]

    def arrays(self) -> tuple[Records, Records]:
        return np.array(self._rows, RESOURCE), np.array(self._lags, LAG)

    def _line(
        self, segment_index: int, direction: int, headway_class: int, stood: bool, stands: bool
    ) -> Need:
        """R5, R6 and R7."""
        segment = self._situation.segments[segment_index]

        def lags(leader: tuple[int, int, int], follower: tuple[int, int, int]) -> Lags:
            if leader[0] != follower[0]:
                return NO_LAG, NO_LAG, segment.crossing_s
            return (
                segment.departure_headway_s[leader[1]][follower[1]],
                segment.arrival_headway_s[leader[2]][follower[2]],
                NO_LAG if segment.following_s is None else segment.following_s,
            )

        ways = (DOWN, UP) if segment.single else (direction,)
        ranks = self._headway_ranks(segment_index)
        kinds = [
            (way, rank + began, rank + ends)
            for way, rank, began, ends in product(ways, sorted(set(ranks)), _EITHER, _EITHER)
        ]
        kind = direction, ranks[headway_class] + stood, ranks[headway_class] + stands
        found = self._find(("line", segment_index, ways), kinds, lags, kind, keeps_order=True)
        return found._replace(instant=False)

    def track(self, track: int, instant: bool) -> Need:
        """R8."""
        clear_s = self._situation.stations[self._situation.tracks[track].station].track_clear_s
        found = self._find(("track", track), [0], lambda _, __: (NO_LAG, NO_LAG, clear_s), 0)
        return found._replace(instant=instant)

    def points(self, station_index: int, track: int, moves: Sequence[Move]) -> list[Need]:
        """R9. A pass is an arrival and a departure at once, and may run over one point in both."""
        if track == NONE:
            return []
        intervals = self._situation.stations[station_index].route_intervals_s
        events: dict[str, list[int]] = defaultdict(list)
        for move in moves:
            route = self._situation.tracks[track].points.get((move.direction, move.event), frozenset())
            for point in sorted(route & self._telling[station_index]):
                events[point].append(move.event)

        def lags(earlier: tuple[int, ...], later: tuple[int, ...]) -> Lags:
            return _apart(max(intervals[first][then] for first in earlier for then in later))

        kinds = [(ARRIVAL,), (DEPARTURE,), (ARRIVAL, DEPARTURE)]
        return [
            self._find(("point", station_index, point), kinds, lags, tuple(made))
            for point, made in events.items()
        ]

    def station_intervals(self, station_index: int, move: Move) -> list[Need]:
        """R10.

        A resource puts all its users in one order, so each one here joins just two sides of the station.
        Trains on one side are in order already, and trains that the rule leaves unrelated stay so.
        """
        return self._opposing_arrivals(station_index, move) + self._arrival_and_departure(station_index, move)

    def connection(self, index: int, event: int) -> Need:
        """R11: the feeder's arrival must come first."""
        return self._one_way(
            ("connection", index), self._situation.connections[index].min_s, event == DEPARTURE
        )

    def order_lock(self, index: int, is_second: bool) -> Need:
        """It orders the two entries, and the segment's own rules then keep them apart."""
        return self._one_way(("lock", index), 0, is_second)

    def _one_way(self, name: Hashable, apart_s: int, is_second: bool) -> Need:
        def lags(earlier: bool, later: bool) -> Lags:
            return _apart(0 if earlier == later else apart_s if later else FORBIDDEN)

        return self._find(name, _EITHER, lags, is_second)

    def _headway_ranks(self, segment_index: int) -> list[int]:
        """By headway class, its place in the segment's tables. Classes that are alike here share one."""
        if segment_index not in self._ranks:
            segment = self._situation.segments[segment_index]
            rows = segment.departure_headway_s, segment.arrival_headway_s
            tables = [*rows, *(tuple(zip(*table, strict=True)) for table in rows)]
            alike: dict[Hashable, int] = {}
            self._ranks[segment_index] = [
                alike.setdefault(tuple(table[rank : rank + 2] for table in tables), rank)
                for rank in range(0, len(rows[0]), 2)
            ]
        return self._ranks[segment_index]

    def _opposing_arrivals(self, station_index: int, move: Move) -> list[Need]:
        station = self._situation.stations[station_index]
        either_stands, both_pass = station.opposing_arrival_s or 0, station.opposing_pass_s or 0
        if move.event != ARRIVAL:
            return []

        def lags(earlier: tuple[int, bool], later: tuple[int, bool]) -> Lags:
            return _apart(
                0 if earlier[0] == later[0] else either_stands if earlier[1] or later[1] else both_pass
            )

        groups: list[list[tuple[int, bool]]] = []  # of (direction, stands), each bound to every opposing one
        if either_stands and both_pass:
            groups = [list(product((DOWN, UP), _EITHER))]
        elif either_stands:
            groups = [[(DOWN, True), (UP, False), (UP, True)], [(DOWN, False), (UP, True)]]
        elif both_pass:
            groups = [[(DOWN, False), (UP, False)]]
        kind = move.direction, move.stands
        return [
            self._find(("opposing", station_index, number, *sides), kinds, lags, kind)
            for number, kinds in enumerate(groups)
            if kind in kinds
            for other in self._sides[station_index, ARRIVAL, 1 - move.direction]
            for sides in [(move.segment, other) if move.direction == DOWN else (other, move.segment)]
        ]

    def _arrival_and_departure(self, station_index: int, move: Move) -> list[Need]:
        station = self._situation.stations[station_index]
        after = {ARRIVAL: station.arrival_departure_s or 0, DEPARTURE: station.departure_arrival_s or 0}
        if not move.stands or not any(after.values()):
            return []

        def lags(earlier: int, later: int) -> Lags:
            return _apart(0 if earlier == later else after[earlier])

        return [
            self._find(
                ("standing", station_index, move.direction, *sides), [ARRIVAL, DEPARTURE], lags, move.event
            )
            for other in self._sides[station_index, 1 - move.event, move.direction]
            for sides in [(move.segment, other) if move.event == ARRIVAL else (other, move.segment)]
        ]

    def _find(
        self,
        name: Hashable,
        kinds: Sequence[Any],
        lags: Callable[[Any, Any], Lags],
        kind: Any,
        keeps_order: bool = False,
    ) -> Need:
        if name not in self._kinds:
            self._kinds[name] = len(self._rows), {each: number for number, each in enumerate(kinds)}
            self._rows.append((len(self._lags), len(kinds), keeps_order))
            self._lags += [lags(earlier, later) for earlier in kinds for later in kinds]
        resource, numbers = self._kinds[name]
        return Need(resource, numbers[kind], 0, True)


def _apart(seconds: int) -> Lags:
    return seconds, NO_LAG, NO_LAG


def _sides(situation: Situation) -> dict[tuple[int, int, int], list[int]]:
    """The segments by which trains move, by (station, event, direction)."""
    calls = situation.calls
    sides: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for event, segment in ((ARRIVAL, calls.segment), (DEPARTURE, np.roll(calls.segment, -1))):
        made = calls.planned[:, event] != NO_TIME
        moves = zip(
            *(column[made].tolist() for column in (calls.station, calls.direction[:, event], segment)),
            strict=True,
        )
        for station, direction, side in sorted(set(moves)):
            sides[station, event, direction].append(side)
    return sides


def _telling_points(situation: Situation, station: Station) -> frozenset[str]:
    """The points that matter. One whose routes all share another point adds no conflict."""
    if not any(map(any, station.route_intervals_s)):
        return frozenset()
    routes: dict[str, set[tuple[int, int, int]]] = defaultdict(set)
    for track in station.tracks:
        for (direction, event), points in situation.tracks[track].points.items():
            for point in points:
                routes[point].add((track, direction, event))
    telling: list[str] = []
    for point in sorted(routes, key=lambda name: (-len(routes[name]), name)):
        if not any(routes[point] <= routes[other] for other in telling):
            telling.append(point)
    return frozenset(telling)
