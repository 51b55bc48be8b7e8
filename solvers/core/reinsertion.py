"""The search's move: take out a few trains that wait for each other, and insert them again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.compiled import inlined, routine, spliced
from solvers.core.insertion import insert_train
from solvers.core.pressure import survey
from solvers.core.problem import Indices, Records
from solvers.core.schedule import NOBODY, Schedule, seconds
from solvers.core.tactics import MOST_REMOVED, PRICING, STRAY, SURVEYED_AFRESH, about, drawn, manner_of
from solvers.core.timing import ANY_TRACK, HASTY, NO_LIMIT, retime
from solvers.core.trains import remove_train
from solvers.core.workshop import Workshop

_ANY_TRAIN = 0.1  # the share of moves that start from any train, since one may be late with nobody in its way
_DRAWS = 200  # for a train of its own half


class Move(NamedTuple):
    trains: Indices  # in the order of insertion
    may_move: NDArray[np.bool_]  # by train; the others are another searcher's
    former_operations: Indices  # by event, for the trains that are out
    former_times: Indices


def new_move(schedule: Schedule) -> Move:
    by_event = np.zeros(len(schedule.events), np.int32)
    return Move(
        np.zeros(MOST_REMOVED, np.int32),
        np.ones(len(schedule.first_event) - 1, bool),
        by_event,
        by_event.copy(),
    )


@routine
def choose_trains(shop: Workshop, move: Move, wanted: int) -> int:
    """Lists up to `wanted` trains that are tied by waits, in a random order. Gives how many."""
    trains, count = move.trains, 1
    for _ in range(_DRAWS):
        trains[0] = _first_train(shop)
        if move.may_move[trains[0]]:
            break
    while count < wanted and _add_neighbour(shop, move, count):
        count += 1
    for place in range(count - 1, 0, -1):
        other = np.random.randint(place + 1)
        trains[place], trains[other] = trains[other], trains[place]
    return count


@inlined
def _first_train(shop: Workshop) -> int:
    num_waiting = shop.pressure.counts[0].num_waiting
    if num_waiting == 0 or np.random.random() < _ANY_TRAIN:
        return np.random.randint(len(shop.outlook.alone))
    event = shop.schedule.events[shop.pressure.waiting[np.random.randint(num_waiting)]]
    if event.cause != NOBODY and np.random.random() < 0.5:
        event = shop.schedule.events[event.cause]
    return int(event.train)


@inlined
def _add_neighbour(shop: Workshop, move: Move, count: int) -> bool:
    """Draws one of the waits between a listed train and another, and lists the other."""
    events, num_seen = shop.schedule.events, 0
    for row in range(shop.pressure.counts[0].num_waiting):
        event = events[shop.pressure.waiting[row]]
        if event.cause == NOBODY:
            continue
        follower, leader = event.train, events[event.cause].train
        has_follower = has_leader = False
        for place in range(count):
            has_follower |= move.trains[place] == follower
            has_leader |= move.trains[place] == leader
        other = leader if has_follower else follower
        if has_follower != has_leader and move.may_move[other]:
            num_seen += 1
            if np.random.random() * num_seen < 1:
                move.trains[count] = other
    return num_seen > 0


@spliced
def reinsert(shop: Workshop, move: Move, dials: Records, count: int, limit: int) -> bool:
    """False, leaving the change to be rolled back, as soon as the value cannot stay within `limit`."""
    problem, outlook, schedule, pressure, bench = shop
    owed = 0  # the least that the trains still out will cost
    for place in range(count):
        train = move.trains[place]
        for event in range(schedule.first_event[train], schedule.first_event[train + 1]):
            move.former_operations[event] = schedule.events[event].operation
            move.former_times[event] = seconds(schedule.events[event].moment)
        remove_train(problem, schedule, train)
        owed += outlook.alone[train]
    if not retime(problem, schedule, NO_LIMIT, HASTY, ANY_TRACK):
        return False
    for place in range(count):
        train = move.trains[place]
        owed -= outlook.alone[train]
        if drawn(dials, PRICING) == SURVEYED_AFRESH:
            survey(problem, schedule, pressure)
        _set_corridor(shop, move, train, int(about(dials, STRAY)))
        budget = limit - owed - schedule.totals[0].value
        if not insert_train(problem, outlook, schedule, pressure, bench, manner_of(dials), train, budget):
            return False
        if not retime(problem, schedule, limit - owed, HASTY, ANY_TRACK):
            return False
    return True


@routine
def _set_corridor(shop: Workshop, move: Move, train: int, stray: int) -> None:
    """Keeps each operation near the time that the train's former path would give it.

    It may always be as late as still keeps the timetable: a train that must wait can then wait elsewhere.
    """
    prospects, former, times = shop.outlook.prospects, move.former_operations, move.former_times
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
