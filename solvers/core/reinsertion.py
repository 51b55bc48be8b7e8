"""The search's move: take out a few trains that wait for each other, and insert them again."""

from typing import NamedTuple

import numpy as np

from solvers.core.compiled import routine, spliced
from solvers.core.insertion import insert_train
from solvers.core.problem import Indices, Record
from solvers.core.schedule import NOBODY, Schedule, seconds
from solvers.core.tactics import STRAY, about, manner_of
from solvers.core.timing import ANY_TRACK, HASTY, NO_LIMIT, retime
from solvers.core.trains import remove_train
from solvers.core.workshop import Workshop


class Paths(NamedTuple):
    """By event: how the trains that are out used to run."""

    operations: Indices
    times: Indices


def new_paths(schedule: Schedule) -> Paths:
    return Paths(*np.zeros((2, len(schedule.events)), np.int32))


@spliced
def reinsert(shop: Workshop, former: Paths, move: Record) -> bool:
    """False, leaving the change to be rolled back, as soon as the value cannot stay within the allowance."""
    problem, outlook, schedule, pressure, bench = shop
    np.random.seed(move.seed)
    limit, trains = schedule.totals[0].value + move.allowance, move.trains[: move.num_trains]
    owed = 0  # the least that the trains still out will cost
    for train in trains:
        for event in range(schedule.first_event[train], schedule.first_event[train + 1]):
            former.operations[event] = schedule.events[event].operation
            former.times[event] = seconds(schedule.events[event].moment)
        remove_train(problem, schedule, train)
        owed += outlook.alone[train]
    if not retime(problem, schedule, NO_LIMIT, HASTY, ANY_TRACK):
        return False
    for train in trains:
        owed -= outlook.alone[train]
        _set_corridor(shop, former, train, int(about(move, STRAY)))
        budget = limit - owed - schedule.totals[0].value
        if not insert_train(problem, outlook, schedule, pressure, bench, manner_of(move), train, budget):
            return False
        if not retime(problem, schedule, limit - owed, HASTY, ANY_TRACK):
            return False
    return True


@routine
def _set_corridor(shop: Workshop, paths: Paths, train: int, stray: int) -> None:
    """Keeps each operation near the time that the train's former path would give it.

    It may always be as late as still keeps the timetable: a train that must wait can then wait elsewhere.
    """
    prospects, former, times = shop.outlook.prospects, paths.operations, paths.times
    base, last = shop.problem.first_operation[train], shop.schedule.first_event[train + 1] - 1
    before = after = shop.schedule.first_event[train]  # the former events on either side of the operation
    unhurried_end = 0
    for event in range(before, last + 1):
        if former[event] != NOBODY:
            earliest = shop.problem.operations[former[event]].earliest
            unhurried_end = max(unhurried_end, earliest + prospects[former[event]].remaining)
    for index in range(base, shop.problem.first_operation[train + 1]):
        while former[after] < index and after < last and former[after + 1] != NOBODY:
            before, after = after, after + 1
        by_before = times[before] + prospects[former[before]].remaining - prospects[index].remaining
        by_after = times[after] + prospects[former[after]].remaining - prospects[index].remaining
        stage = shop.bench.stages[index - base]
        stage.soonest = min(by_before, by_after) - stray
        stage.latest = max(by_before, by_after, unhurried_end - prospects[index].remaining) + stray
