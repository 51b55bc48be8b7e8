"""Connections that may be broken: the feeder's arrival has a variant for each set that it does not hold."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from solvers.core.problem import record
from solvers.railway.situation import ARRIVAL, DEPARTURE, NO_TIME, Connection, Situation

BREAK = record(("operation", np.int64), ("connection", np.int64))
_MOST_CHOSEN_SINGLY = 4  # each doubles the variants of its feeder's call


def last_awaited(situation: Situation, link: Connection) -> int:
    """The latest arrival for which a connection with `max_wait_s` must still be held."""
    assert link.max_wait_s is not None
    return int(situation.calls.planned[link.onward, DEPARTURE]) + link.max_wait_s - link.min_s


def is_overdue(situation: Situation, link: Connection) -> bool:
    """The feeder is in, too late to be waited for, and whether to wait all the same is yet to be decided."""
    fixed = situation.calls.fixed
    return bool(
        link.max_wait_s is not None
        and fixed[link.onward, DEPARTURE] == NO_TIME
        and fixed[link.feeder, ARRIVAL] > last_awaited(situation, link)
    )


def breakable_sets(situation: Situation, feeds: Iterable[int]) -> list[tuple[int, ...]]:
    """Of one arrival's connections, with the empty set first.

    An arrival may break all those that it is too late for. It is worth holding one of them all the same
    only for the sake of its passengers, so only those with passengers are chosen singly.
    """
    links = situation.connections
    limits = {i: last_awaited(situation, links[i]) for i in feeds if links[i].max_wait_s is not None}
    singly = _chosen_singly(situation, limits)
    sets: dict[tuple[int, ...], None] = {(): None}
    for cut in sorted(set(limits.values())):
        past = [index for index in limits if limits[index] <= cut]
        optional = [index for index in past if index in singly]
        for count in range(len(optional) + 1):
            for held in combinations(optional, count):
                sets[tuple(index for index in past if index not in held)] = None
    return list(sets)


def has_every_choice(situation: Situation) -> bool:
    """False where a feeder has too many connections with passengers to choose each singly."""
    counts: dict[int, int] = defaultdict(int)
    for link in situation.connections:
        counts[link.feeder] += link.max_wait_s is not None and link.passengers * link.missed_s > 0
    return max(counts.values(), default=0) <= _MOST_CHOSEN_SINGLY


def _chosen_singly(situation: Situation, feeds: Iterable[int]) -> list[int]:
    loss = {i: situation.connections[i].passengers * situation.connections[i].missed_s for i in feeds}
    return sorted(filter(loss.get, loss), key=lambda index: -loss[index])[:_MOST_CHOSEN_SINGLY]
