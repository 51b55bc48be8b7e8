"""A rolling horizon over the trains of a long queue: the front is put in order before the back exists.

A move at the front of a whole queue is slow, since everything behind it is retimed. It is also nearly always
rejected, since the trains behind are fitted to the front as it was. So the hindered trains are taken out, and
put back a few at a time in the timetable's order. After each step, moves start only from the latest trains.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from solvers.core.budget import SearchClock
from solvers.core.insertion.construction import under_way
from solvers.core.insertion.placing import FIRST_COME, place_trains
from solvers.core.problem import Indices, Problem, Solution
from solvers.core.schedule.solutions import solution_of, withdraw
from solvers.core.schedule.state import excess_costs
from solvers.core.search.annealing import typical_loss
from solvers.core.search.chain import Chain
from solvers.core.search.speculative_moves import SpeculativeMoves

Floats = NDArray[np.float64]

BATCH_LENGTH = 0.35  # as a share of the usual
_LONG_QUEUE = 40  # hindered trains. The ordinary search sorts fewer than that soon enough
_STEP, _WINDOW = 3, 20  # trains: those put back at a time, and the latest ones, from which moves start
_SHARE, _MOVES_PER_TRAIN = 0.8, 120  # the horizon ends at this share of the budget, or after these moves
_UNDER_WAY_EFFORT = 0.3  # such a train is never taken out, so it has less to find
_TEMPERATURE = 0.08  # relative
_FITTING_ROUNDS = 30


def is_long_queue(problem: Problem, num_hindered: int) -> bool:
    """A problem that has no lines, such as one of DISPLIB, has no order in which its trains follow."""
    return num_hindered >= _LONG_QUEUE and bool(problem.resources["keeps_order"].any())


def roll(moves: SpeculativeMoves[Chain], start: Solution, clock: SearchClock) -> Iterator[float]:
    """Rebuilds the main chain's schedule, which holds `start`. Yields the temperature of each batch to run.

    If a train finds no place, or the plan ends worse than it began, the chain is back at `start`.
    """
    chain, workspace = moves.main, moves.main.workspace
    problem, losses = workspace.problem, excess_costs(workspace.schedule, workspace.tables)
    stays = under_way(problem)
    order = queue_order(problem, start, stays)
    order = order[losses[order] > 0]
    effort = np.sqrt(losses[order]) * np.where(stays[order], _UNDER_WAY_EFFORT, 1)
    due = np.cumsum(effort) / effort.sum()
    temperature = _TEMPERATURE * typical_loss(losses[order])
    began, moves_before = clock.progress(moves.count), moves.count

    def done() -> float:
        by_moves = (moves.count - moves_before) / (_MOVES_PER_TRAIN * len(order))
        return max(by_moves, (clock.progress(moves.count) - began) / (_SHARE * (1 - began)))

    moves.drop_pending()
    if began >= 1 or not withdraw(problem, workspace.schedule, order[~stays[order]]):
        return
    for first in range(0, len(order), _STEP):
        step, end = order[first : first + _STEP], min(first + _STEP, len(order))
        added = step[~stays[step]]
        if place_trains(workspace, added, np.ones(len(losses)), FIRST_COME, 0) < len(added):
            chain.start_from(start)
            return
        if done() < due[end - 1]:
            chain.focus_on(order[max(0, end - _WINDOW) : end])
        while done() < due[end - 1]:
            yield temperature
    rolled = solution_of(workspace.schedule)
    if not (rolled.score < start.score and chain.start_from(rolled)):
        chain.start_from(start)


def queue_order(problem: Problem, solution: Solution, is_under_way: NDArray[np.bool_]) -> Indices:
    """The trains of one set of lines at a time: those under way, then the others, in planned order."""
    operations = problem.operations[solution.operations]
    operations = operations[(operations["needs_to"] > operations["needs_from"]) & ~operations["fixed"]]
    resources = problem.needs["resource"][operations["needs_to"] - 1]  # a run's last need is its line
    is_line = problem.resources["keeps_order"][resources]
    trains, lines, num_trains = operations["train"][is_line], resources[is_line], len(is_under_way)
    offsets = _offsets(trains, lines, operations["planned"][is_line], num_trains)
    return np.lexsort((offsets, ~is_under_way, _components(trains, lines, num_trains))).astype(np.int32)


def _offsets(trains: Indices, lines: Indices, times: Indices, num_trains: int) -> Floats:
    """Fits each time as its train's offset plus its line's, by alternating least squares.

    Trains start and end at different stations, so none of their times alone would put them in order.
    """

    def means(groups: Indices, values: Floats, size: int = 0) -> Floats:
        return np.bincount(groups, values, size) / np.maximum(1, np.bincount(groups, None, size))

    offsets = np.zeros(num_trains)
    for _ in range(_FITTING_ROUNDS):
        offsets = means(trains, times - means(lines, times - offsets[trains])[lines], num_trains)
    return offsets


def _components(trains: Indices, lines: Indices, num_trains: int) -> Indices:
    """By train: the first train with which it is connected through shared lines."""
    labels, before = np.arange(num_trains, dtype=np.int32), np.zeros(0, np.int32)
    while not np.array_equal(labels, before):
        before, by_line = labels.copy(), np.full(lines.max(initial=0) + 1, num_trains, np.int32)
        np.minimum.at(by_line, lines, labels[trains])
        np.minimum.at(labels, trains, by_line[lines])
    return labels
