"""The rules between two trains at a station: R8 to R11."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from solvers.railway.checker.findings import Findings, Kind, too_soon
from solvers.railway.checker.traffic import OFF, Traffic, close_pairs, seconds
from solvers.railway.situation import ARRIVAL, DEPARTURE, NONE, Flags, Ints, Situation

VERBS = {ARRIVAL: "arrives", DEPARTURE: "departs"}
AFTER = "{{train}} {} at {{end}} at {{place}}, {{has}} after {{other}} {}"

OCCUPIED = Kind(
    "R8", "track", "{train} takes track {track} at {place} at {begin}, {short} before it is clear of {other}."
)
CROSSING_ROUTES = {
    (first, then): Kind(
        "R9", "station", AFTER.format(VERBS[then], VERBS[first]) + " over the same points; it needs {needs}."
    )
    for first, then in product(VERBS, repeat=2)
}
INTERVALS = {
    (first, then): Kind(
        "R10", "station", AFTER.format(VERBS[then], VERBS[first]) + way + "; it needs {needs}."
    )
    for first, then, way in (
        (ARRIVAL, ARRIVAL, " from the other direction"),
        (ARRIVAL, DEPARTURE, ""),
        (DEPARTURE, ARRIVAL, ""),
    )
}
MISSED = Kind("R11", "station", "{train} leaves {place} {short} too soon for its connection from {other}.")


def occupation(traffic: Traffic) -> Iterator[Findings]:
    calls = traffic.calls
    rows = np.flatnonzero((traffic.track != NONE) & (traffic.num_tracks > 0))
    clear_s = seconds(s.track_clear_s for s in traffic.situation.stations)[calls.station]
    begin, end = traffic.begin[rows], traffic.end[rows]
    still_there = traffic.begun & traffic.open[:, DEPARTURE]
    had_a_choice = _had_a_choice(traffic, still_there)
    for i, j in close_pairs(
        traffic.track[rows], begin, end + clear_s[rows], ties=(~traffic.begun[rows], end)
    ):
        a, b = rows[i], rows[j]
        avoidable = still_there[a] & still_there[b] & (had_a_choice[a] | had_a_choice[b])
        binds = (calls.train[a] != calls.train[b]) & (~traffic.begun[b] | avoidable)
        yield from too_soon(OCCUPIED, binds, b, end[i], begin[j], clear_s[a], ahead=a)


def _had_a_choice(traffic: Traffic, still_there: Flags) -> Flags:
    """Trains now standing on a track that nobody named, for which the plan left a suitable one empty."""
    choice = np.zeros_like(still_there)
    for call in np.flatnonzero(still_there & (traffic.calls.fixed_track == NONE)):
        tracks = traffic.first_track[call] + np.arange(traffic.num_tracks[call])
        empty = np.setdiff1d(tracks, traffic.track[still_there])
        choice[call] = traffic.suits(np.full_like(empty, call), empty).any()
    return choice


def routes(traffic: Traffic) -> Iterator[Findings]:
    situation = traffic.situation
    points = _points(situation)
    call, event = np.nonzero(traffic.exists & (traffic.track != NONE)[:, None])
    way = traffic.calls.direction[call, event]
    routed = np.asarray(points.any(axis=-1))[traffic.track[call], way, event]
    call, event = call[routed], event[routed]
    used = points[traffic.track[call], way[routed], event]
    interval_s = np.array([s.route_intervals_s for s in situation.stations], dtype=np.int64)
    moves = _Moves(traffic, call, event)
    for a, b in moves.close_pairs(interval_s.max((1, 2))):
        station, share = moves.station[a], (used[a] & used[b]).any(axis=1)
        after_s, before_s = interval_s[station, event[a], event[b]], interval_s[station, event[b], event[a]]
        yield from moves.too_close(CROSSING_ROUTES, a, b, np.where(share, after_s, 0), before_s)


def _points(situation: Situation) -> NDArray[np.uint8]:
    """By track, direction and event, a bit for each point of its station that the move runs over."""
    numbers: list[dict[str, int]] = [{} for _ in situation.stations]
    cells = [
        (index, *move, numbers[track.station].setdefault(point, len(numbers[track.station])))
        for index, track in enumerate(situation.tracks)
        for move, route in track.points.items()
        for point in route
    ]
    used = np.zeros((len(situation.tracks), 2, 2, max(map(len, numbers))), dtype=bool)
    used[tuple(np.array(cells, dtype=np.int64).reshape(-1, 4).T)] = True
    return np.packbits(used, axis=-1)


def intervals(traffic: Traffic) -> Iterator[Findings]:
    rules = [
        seconds((s.opposing_pass_s, s.opposing_arrival_s, s.arrival_departure_s, s.departure_arrival_s))
        for s in traffic.situation.stations
    ]
    rule_s = np.maximum(rules, 0)  # an interval of 0 binds nothing
    opposing_s, turn_s, reach_s = rule_s[:, :2], rule_s[:, 2:], rule_s.max(axis=1)
    call, event = np.nonzero(traffic.exists & (reach_s > 0)[traffic.calls.station, None])
    way, stands = traffic.calls.direction[call, event], traffic.stands[call]
    moves = _Moves(traffic, call, event)
    for a, b in moves.close_pairs(reach_s):
        station = moves.station[a]
        opposing = (event[a] == ARRIVAL) & (event[b] == ARRIVAL) & (way[a] != way[b])
        in_turn = (event[a] != event[b]) & (way[a] == way[b]) & stands[a] & stands[b]
        apart_s = opposing * opposing_s[station, (stands[a] | stands[b]).astype(int)]
        after_s, before_s = (apart_s + in_turn * turn_s[station, event[first]] for first in (a, b))
        yield from moves.too_close(INTERVALS, a, b, after_s, before_s)


class _Moves:
    """Some arrivals and departures, for the rules that keep two instants apart in either order."""

    def __init__(self, traffic: Traffic, call: Ints, event: Ints) -> None:
        self.call, self.event = call, event
        self.station, self.train = traffic.calls.station[call], traffic.calls.train[call]
        self.time, self.open = traffic.times[call, event], traffic.open[call, event]

    def close_pairs(self, reach_s: Ints) -> Iterator[tuple[Ints, Ints]]:
        return close_pairs(self.station, self.time, self.time + reach_s[self.station], ties=(self.open,))

    def too_close(
        self, kinds: dict[tuple[int, int], Kind], a: Ints, b: Ints, after_s: Ints, before_s: Ints
    ) -> Iterator[Findings]:
        # Two moves at one instant are in order if either order needs no interval.
        binds = (self.train[a] != self.train[b]) & (self.open[a] | self.open[b])
        binds &= (self.time[b] > self.time[a]) | (before_s > 0)
        for (first, then), kind in kinds.items():
            these = binds & (self.event[a] == first) & (self.event[b] == then)
            yield from too_soon(
                kind, these, self.call[b], self.time[a], self.time[b], after_s, ahead=self.call[a]
            )


def connections(traffic: Traffic) -> Iterator[Findings]:
    links = [(c.feeder, c.onward, c.min_s) for c in traffic.situation.connections]
    feeder, onward, min_s = np.array(links, dtype=np.int64).reshape(-1, 3).T
    arrival, departure = traffic.times[feeder, ARRIVAL], traffic.times[onward, DEPARTURE]
    max_wait_s = seconds(c.max_wait_s for c in traffic.situation.connections)
    wait_s = arrival + min_s - traffic.calls.planned[onward, DEPARTURE]
    binds = traffic.open[onward, DEPARTURE] & ((max_wait_s == OFF) | (wait_s <= max_wait_s))
    return too_soon(MISSED, binds, onward, arrival, departure, min_s, ahead=feeder)
