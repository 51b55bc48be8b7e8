"""Divides the trains between two searchers where the two halves barely meet, and joins their work again.

The two directions of a double line are the usual case. Each searcher then makes twice the moves on its half.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from solvers.core.problem import Numbers, Problem, Solution
from solvers.core.schedule import NOBODY, Schedule

_GREATEST_HALF = 0.72  # of all the waits
_MOST_WAITS_ACROSS = 0.03


def divide(schedule: Schedule) -> Numbers | None:
    """By train: the half that it belongs to, or `NOBODY` if it is in no wait. None if no division is fair."""
    events, num_trains = schedule.events, len(schedule.first_event) - 1
    caused = events[events["cause"] != NOBODY]
    pairs = np.sort(np.column_stack((caused["train"], events["train"][caused["cause"]])), axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    waits = np.bincount(pairs.ravel(), minlength=num_trains)

    # The trains that wait for each other most are joined first.
    group, size, greatest = np.arange(num_trains), waits.copy(), _GREATEST_HALF * waits.sum()
    for (one, other), _ in Counter(map(tuple, pairs.tolist())).most_common():
        kept, joined = group[one], group[other]
        if kept != joined and size[kept] + size[joined] <= greatest:
            group[group == joined] = kept
            size[kept], size[joined] = size[kept] + size[joined], 0

    half, loads = np.full(num_trains, NOBODY), [0, 0]
    for each in np.argsort(-size, kind="stable")[: np.count_nonzero(size)]:
        lighter = int(loads[1] < loads[0])
        half[group == each] = lighter
        loads[lighter] += size[each]
    across = np.count_nonzero(half[pairs[:, 0]] != half[pairs[:, 1]])
    return half if 0 < max(loads) <= greatest and across <= _MOST_WAITS_ACROSS * len(pairs) else None


def join(problem: Problem, half: Numbers, start: Solution, first: Solution, second: Solution) -> Solution:
    """Each train as its own searcher left it; one of neither half as the searcher that moved it did.

    The result is only a list of events: it has yet to be timed and valued.
    """
    train = problem.operations["train"]
    from_second = (half == 1) | ((half == NOBODY) & _moved(problem, start, second))
    ours, theirs = ~from_second[train[first.operations]], from_second[train[second.operations]]
    operations = np.concatenate((first.operations[ours], second.operations[theirs]))
    times = np.concatenate((first.times[ours], second.times[theirs]))
    order = np.lexsort((~problem.operations["fixed"][operations], times))
    return Solution(operations[order], times[order], 0, 0)


def _moved(problem: Problem, before: Solution, after: Solution) -> NDArray[np.bool_]:
    times = np.full(len(problem.operations), -1, np.int64)
    times[before.operations] = before.times
    moved = problem.operations["train"][after.operations[times[after.operations] != after.times]]
    return np.bincount(moved, minlength=len(problem.first_operation) - 1) > 0
