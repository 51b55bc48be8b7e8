"""Turns a schedule into a plain list of events, and back."""

import numpy as np

from solvers.core.agenda import next_event
from solvers.core.compiled import inlined, kernel, spliced
from solvers.core.journal import commit, roll_back
from solvers.core.ledger import book_start
from solvers.core.operations import start_needed
from solvers.core.problem import SLOW, Indices, Numbers, Problem, Solution
from solvers.core.rings import link
from solvers.core.schedule import NOBODY, TICK_BITS, Schedule, first_use, moment_of, score, seconds
from solvers.core.timing import NO_LIMIT, PATIENT, SAME_TRACK, retime
from solvers.core.trains import remove_train, start_event


def solution_of(schedule: Schedule) -> Solution:
    events = schedule.events
    return listed(events["operation"], events["moment"], *score(schedule))


def listed(operations: Indices, moments: Numbers, value: int, changes: int) -> Solution:
    """The solution whose event slots hold these operations at these moments."""
    used = np.flatnonzero(operations != NOBODY)
    order = used[np.argsort(moments[used], kind="stable")]
    return Solution(operations[order], moments[order] >> TICK_BITS, value, changes)


def load(problem: Problem, schedule: Schedule, solution: Solution) -> bool:
    """Gives the schedule the solution's routes and orders, at their earliest times.

    False, changing nothing, if no times fit them.
    """
    trains, fixed = (problem.operations[name][solution.operations] for name in ("train", "fixed"))
    by_train = np.argsort(trains, kind="stable")
    slots, ends = np.empty(len(trains), np.int32), np.empty(len(trains), np.int64)
    slots[by_train] = np.arange(len(trains)) - np.searchsorted(trains[by_train], trains[by_train])
    slots += schedule.first_event[trains]
    goes_on = np.diff(trains[by_train], append=NOBODY) == 0
    ends[by_train] = np.where(goes_on, np.roll(solution.times[by_train], -1), solution.times[by_train])
    # The list does not say which of two fixed events at one time is ahead. The one that ends first is.
    order = np.lexsort((np.where(fixed, ends, NO_LIMIT), solution.times))
    return _replace_events(
        problem, schedule, solution.operations[order].astype(np.int32), solution.times[order], slots[order]
    )


def clear(problem: Problem, schedule: Schedule) -> None:
    withdraw(problem, schedule, np.arange(len(schedule.first_event) - 1, dtype=np.int32))


@kernel
def withdraw(problem: Problem, schedule: Schedule, trains: Indices) -> bool:
    """Takes the trains out, and lets the others move up. False, changing nothing, if those do not settle."""
    for train in trains:
        remove_train(problem, schedule, train)
    return _settle_or_undo(problem, schedule)


@kernel
def _replace_events(
    problem: Problem, schedule: Schedule, operations: Indices, times: Numbers, slots: Indices
) -> bool:
    for train in range(len(schedule.first_event) - 1):
        remove_train(problem, schedule, train)
    while (
        schedule.totals[0].agenda_size > 0
    ):  # those just woken are gone, and their slots will be filled anew
        next_event(schedule)
    for row in range(len(operations)):
        operation, not_before = problem.operations[operations[row]], 0
        for index in range(operation.periods_from, operation.periods_to):
            period = problem.periods[index]
            if period.kind == SLOW and period.end <= times[row]:  # it may have waited for that
                not_before = max(not_before, period.end)
        start_event(problem, schedule, slots[row], operations[row], 2 * row + 1, not_before)
        if not operation.fixed:
            _assume_time(problem, schedule, slots[row], times[row])
        for number in range(operation.needs_to - operation.needs_from):
            resource = problem.needs[operation.needs_from + number].resource
            link(
                problem, schedule, first_use(schedule, slots[row]) + number, schedule.uses[resource].previous
            )
    return _settle_or_undo(problem, schedule)


@inlined
def _assume_time(problem: Problem, schedule: Schedule, index: int, time: int) -> None:
    """Listed times are nearly always the earliest already. From them, each event is timed just once."""
    event = schedule.events[index]
    event.moment = moment_of(time)
    book_start(problem, schedule, event)
    if not event.is_first:
        before = schedule.events[index - 1]
        sooner = seconds(before.moment) - 1
        before.held_back = (
            not before.fixed
            and start_needed(problem, problem.operations[before.operation], sooner, time) > sooner
        )


@spliced
def _settle_or_undo(problem: Problem, schedule: Schedule) -> bool:
    if not retime(problem, schedule, NO_LIMIT, PATIENT, SAME_TRACK):
        roll_back(schedule)
        return False
    commit(schedule)
    return True
