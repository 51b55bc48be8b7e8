"""Works out the network from the trains, where no file lists it.

A hop is a train's move from one timed station to the next. Once every hop points down, a hop that other hops
can replace is a train passing stations by, and the hops that are left are the segments.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median_low

from app.formats.timetables.building.model import Train
from app.formats.timetables.draft import Hop

# A train that seems to pass stations by takes at least this share of the best times between them.
# A quicker one is on another line.
_LEAST_SHARE = 0.4
_ROUNDING_S = 120


def infer(trains: Sequence[Train], orders: Sequence[list[str]]) -> tuple[list[Hop], dict[Hop, list[str]]]:
    """The segments, each pointing down, and the stations that lie within each other hop."""
    runs: dict[frozenset[str], list[int]] = defaultdict(list)
    direct = set()
    for train in trains:
        for before, call in pairwise(train.calls):
            pair = frozenset((before.station, call.station))
            if not (before.interpolated or call.interpolated):
                runs[pair].append(call.begins - before.ends)
            if call.direct:
                direct.add(pair)
    patterns = dict.fromkeys(tuple(call.station for call in train.calls) for train in trains)
    legs = sorted(dict.fromkeys(leg for pattern in patterns for leg in _legs(pattern)), key=len, reverse=True)
    hops = _pointing_down([*(leg for order in orders for leg in _legs(tuple(order))), *legs], runs)

    onward: dict[str, dict[str, int]] = defaultdict(dict)
    for a, b in hops:
        onward[a][b] = min(runs.get(frozenset((a, b))) or [0])
    usual = {hop: median_low(runs.get(frozenset(hop)) or [0]) for hop in hops}
    replaced: dict[Hop, list[str]] = {}
    # Longest first, so that each is replaced by hops that are still there.
    for a, b in sorted(hops, key=usual.__getitem__, reverse=True):
        if frozenset((a, b)) not in direct:
            least = onward[a].pop(b)
            if way := _way(onward, a, b, usual[a, b] / _LEAST_SHARE + _ROUNDING_S):
                replaced[a, b] = way
            else:
                onward[a][b] = least
    within: dict[Hop, list[str]] = {}
    for hop, way in reversed(replaced.items()):
        within[hop] = [station for step in pairwise(way) for station in (*within.get(step, ()), step[1])][:-1]
    return [hop for hop in hops if hop not in replaced], within


def _legs(pattern: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Cut where the train turns back."""
    start = 0
    for index in range(1, len(pattern) - 1):
        if pattern[index - 1] == pattern[index + 1]:
            yield pattern[start : index + 1]
            start = index
    if len(pattern) - start > 1:
        yield pattern[start:]


def _pointing_down(legs: list[tuple[str, ...]], runs: dict[frozenset[str], list[int]]) -> list[Hop]:
    """The first leg runs down. Each other is turned to agree with those that it shares most stations with."""
    position: dict[str, float] = {}  # roughly, in seconds along the line
    hops: dict[Hop, None] = {}
    at_station: dict[str, list[int]] = defaultdict(list)
    for number, leg in enumerate(legs):
        for station in set(leg):
            at_station[station].append(number)
    shared, done = [0] * len(legs), set[int]()
    queue = [(0, number) for number in range(len(legs))]
    while queue:
        number = heapq.heappop(queue)[1]
        if number in done:
            continue
        done.add(number)
        leg = legs[number]
        votes = sum((hop in hops) - (hop[::-1] in hops) for hop in pairwise(leg))
        known = [position[station] for station in leg if station in position]
        votes = votes or sum((b > a) - (b < a) for a, b in pairwise(known)) or _carries_on(leg, position)
        leg = leg[::-1] if votes < 0 else leg
        hops.update((hop, None) for hop in pairwise(leg) if hop[::-1] not in hops)
        for station in _place(leg, position, runs):
            for other in at_station[station]:
                shared[other] += 1
                heapq.heappush(queue, (-min(shared[other], 2), other))
    return list(hops)


def _carries_on(leg: tuple[str, ...], position: dict[str, float]) -> int:
    """A leg that only touches the rest with one end leads away from its middle."""
    touching = [end for end in (0, -1) if leg[end] in position]
    if len(touching) != 1:
        return 0
    near_the_top = position[leg[touching[0]]] <= 0
    return 1 if near_the_top == (touching[0] == -1) else -1


def _place(
    leg: tuple[str, ...], position: dict[str, float], runs: dict[frozenset[str], list[int]]
) -> list[str]:
    """Gives its new stations positions between, or beyond, the known ones. Returns them."""
    along = [0.0]
    for hop in pairwise(leg):
        along.append(along[-1] + max(1, min(runs.get(frozenset(hop)) or [1])))
    known = [index for index, station in enumerate(leg) if station in position]
    new = {station: index for index, station in enumerate(leg) if station not in position}
    for station, index in new.items():
        before = max((k for k in known if k < index), default=None)
        after = min((k for k in known if k > index), default=None)
        if before is not None and after is not None:
            share = (along[index] - along[before]) / (along[after] - along[before])
            position[station] = position[leg[before]] + share * (position[leg[after]] - position[leg[before]])
        elif (anchor := before if after is None else after) is not None:
            position[station] = position[leg[anchor]] + along[index] - along[anchor]
        else:
            position[station] = along[index]
    return list(new)


def _way(onward: dict[str, dict[str, int]], start: str, end: str, most_s: float) -> list[str] | None:
    """The quickest way down, if it takes no longer than `most_s`."""
    came_from: dict[str, str] = {}
    queue = [(0, start, start)]
    while queue:
        spent, station, before = heapq.heappop(queue)
        if station in came_from:
            continue
        came_from[station] = before
        if station == end:
            way = [end]
            while way[-1] != start:
                way.append(came_from[way[-1]])
            return way[::-1]
        for other, seconds in onward[station].items():
            if spent + seconds <= most_s and other not in came_from:
                heapq.heappush(queue, (spent + seconds, other, station))
    return None
