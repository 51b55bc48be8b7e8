"""A plan as the rules speak of it: calls that stand or pass, runs, and pairs that come close."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from solvers.railway.situation import (
    ARRIVAL,
    DEPARTURE,
    DOWN,
    NO_TIME,
    NONE,
    UP,
    Flags,
    Ints,
    Plan,
    Situation,
)

OFF = -1  # in place of a rule's seconds
BATCH = 50_000  # pairs


def seconds(rules: Iterable[int | None]) -> Ints:
    return np.array([OFF if rule is None else rule for rule in rules], dtype=np.int64)


class Traffic:
    """Arrays with a row for each call. A run is known by the call that it leads to."""

    def __init__(self, situation: Situation, plan: Plan) -> None:
        self.situation, self.calls = situation, situation.calls
        self.times, self.track = plan.times, plan.track
        self.rows = np.arange(len(self.track))
        self.exists: Flags = self.calls.planned != NO_TIME
        self.fixed: Flags = self.calls.fixed != NO_TIME
        self.open = self.exists & ~self.fixed
        self.begun = self.fixed[:, ARRIVAL] | self.fixed[:, DEPARTURE]
        arrives, departs = self.exists.T
        self.begin = np.where(arrives, self.times[:, ARRIVAL], self.times[:, DEPARTURE])
        self.end = np.where(departs, self.times[:, DEPARTURE], self.times[:, ARRIVAL])
        self.stands = self.calls.stop | ~arrives | ~departs | (self.end > self.begin)
        self.runs = np.flatnonzero(self.calls.segment != NONE)
        self.num_tracks = np.array([len(s.tracks) for s in situation.stations])[self.calls.station]
        self.first_track = np.array([s.tracks.start for s in situation.stations])[self.calls.station]

    def suits(self, call: Ints, track: Ints) -> Flags:
        """R8's demands on the track itself."""
        allows, through, platform, track_length_m = self._tracks
        passenger, train_length_m = self._trains
        train, direction = self.calls.train[call], self.calls.direction[call]
        served = platform[track] | ~(self.calls.stop[call] & passenger[train])
        fits = train_length_m[train] <= track_length_m[track]
        reachable = allows[track, direction[..., ARRIVAL]] & allows[track, direction[..., DEPARTURE]]
        suits: Flags = reachable & np.where(self.stands[call], served & fits, through[track])
        return suits

    @cached_property
    def _tracks(self) -> tuple[Flags, Flags, Flags, np.ndarray]:
        tracks = self.situation.tracks
        return (
            np.array([(DOWN in t.directions, UP in t.directions) for t in tracks], dtype=bool).reshape(-1, 2),
            np.array([t.through for t in tracks], dtype=bool),
            np.array([t.platform for t in tracks], dtype=bool),
            np.array([t.length_m for t in tracks]),
        )

    @cached_property
    def _trains(self) -> tuple[Flags, np.ndarray]:
        trains = self.situation.trains
        return np.array([t.passenger for t in trains], dtype=bool), np.array([t.length_m for t in trains])


def close_pairs(
    place: Ints, begin: Ints, until: Ints, ties: tuple[np.ndarray, ...] = ()
) -> Iterator[tuple[Ints, Ints]]:
    """Every (earlier, later) pair of uses of one place where the later begins before the earlier's `until`.

    `ties` orders equal beginnings. Pairs come in batches, nearest neighbours first, so that a caller can
    give up on a hopeless plan before its pairs fill the memory.
    """
    order = np.lexsort((*ties[::-1], begin, place))
    place, begin, until = place[order], begin[order], until[order]
    earlier, step = np.arange(len(order)), 0
    batch: list[tuple[Ints, Ints]] = []
    size = 0
    while len(earlier):
        step += 1
        earlier = earlier[earlier + step < len(order)]
        earlier = earlier[
            (place[earlier + step] == place[earlier]) & (begin[earlier + step] < until[earlier])
        ]
        batch.append((order[earlier], order[earlier + step]))
        size += len(earlier)
        if size >= BATCH or not len(earlier):
            yield np.concatenate([a for a, _ in batch]), np.concatenate([b for _, b in batch])
            batch, size = [], 0
