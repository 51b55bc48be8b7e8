"""A track for each call that the scenario gives none."""

from itertools import product

import numpy as np

from solvers.railway.situation import ARRIVAL, DEPARTURE, NO_TIME, NONE, Flags, Ints, Situation, Station

Tracks = tuple[int, ...]
_BACKTRACKS = 200  # for each call that finds no free track


class Platforming:
    """Finds tracks at one station on which its calls, at their present times, are clear of each other."""

    def __init__(
        self, situation: Situation, station: Station, rows: Ints, times: Ints, waiting: Flags, tracks: Ints
    ) -> None:
        self._situation, self._station, self._waiting, self._tracks = situation, station, waiting, tracks
        self._rows = rows
        self._times = dict(zip(rows.tolist(), times[rows].tolist(), strict=True))
        self._ends = times[rows].max(axis=1)
        self._begins = np.where(times[rows, ARRIVAL] == NO_TIME, self._ends, times[rows, ARRIVAL])
        self._span = dict(
            zip(rows.tolist(), zip(self._begins.tolist(), self._ends.tolist(), strict=True), strict=True)
        )
        self._reach = max(station.track_clear_s, *map(max, station.route_intervals_s))

    def fill(self, options: dict[int, Tracks]) -> None:
        """Takes the calls by time, and goes back a little where one finds nothing free."""
        rows = sorted(options, key=lambda row: (not self._waiting[row], self._span[row]))
        ranked = [sorted(options[row], key=self._versatility) for row in rows]
        near = [self._neighbours(row) for row in rows]
        settled = 0  # no going back past a call that had to put up with a clash
        for furthest, row in enumerate(rows):
            if not self._extend(rows, ranked, near, settled, furthest):
                self._tracks[row] = min(ranked[furthest], key=lambda t: self._clashes(row, t, near[furthest]))
                settled = furthest + 1
            if self._waiting[row]:
                settled = furthest + 1

    def _extend(
        self, rows: list[int], ranked: list[list[int]], near: list[list[int]], floor: int, goal: int
    ) -> bool:
        before: dict[int, int] = {}
        depth, backtracks = goal, 0
        while floor <= depth <= goal and backtracks <= _BACKTRACKS:
            row, current = rows[depth], int(self._tracks[rows[depth]])
            before.setdefault(row, current)
            untried = ranked[depth][ranked[depth].index(current) + 1 :] if current != NONE else ranked[depth]
            self._tracks[row] = next(
                (track for track in untried if not self._clashes(row, track, near[depth])), NONE
            )
            found = self._tracks[row] != NONE
            depth, backtracks = depth + (1 if found else -1), backtracks + (not found)
        if depth <= goal:
            self._tracks[list(before)] = list(before.values())
        return depth > goal

    def _neighbours(self, row: int) -> list[int]:
        begin, end = self._span[row]
        trains = self._situation.calls.train
        close = (self._begins < end + self._reach) & (self._ends > begin - self._reach)
        return list(self._rows[close & (trains[self._rows] != trains[row])].tolist())

    def _versatility(self, index: int) -> tuple[float, ...]:
        """Tracks that suit fewer trains are given out first."""
        track = self._situation.tracks[index]
        return len(track.directions), track.through, track.platform, track.length_m

    def _clashes(self, row: int, track: int, neighbours: list[int]) -> int:
        """How badly the call would get in the way there. Two trains on one track at `now` is worst of all."""
        count = 0
        for other in neighbours:
            other_track = self._tracks[other]
            if other_track == track:
                (begin, end), (other_begin, other_end) = self._span[row], self._span[other]
                if max(begin - other_end, other_begin - end) < self._station.track_clear_s:
                    count += len(self._rows) ** 2 if self._waiting[row] and self._waiting[other] else 1
            if other_track != NONE and self._situation.tracks[track].points:
                count += self._routes_cross(row, track, other, other_track)
        return count

    def _routes_cross(self, row: int, track: int, other: int, other_track: int) -> bool:
        tracks, direction, intervals = (
            self._situation.tracks,
            self._situation.calls.direction,
            self._station.route_intervals_s,
        )
        for ours, theirs in product((ARRIVAL, DEPARTURE), repeat=2):
            times = self._times[row][ours], self._times[other][theirs]
            if (
                NO_TIME not in times
                and -intervals[theirs][ours] < times[1] - times[0] < intervals[ours][theirs]
            ):
                route = tracks[track].points.get((direction[row, ours], ours), frozenset())
                if route & tracks[other_track].points.get((direction[other, theirs], theirs), frozenset()):
                    return True
        return False
