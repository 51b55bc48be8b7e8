"""What it costs to push an event later: its slack, and the price of each second beyond that."""

from typing import NamedTuple

import numpy as np

from solvers.core.compiled import inlined, routine
from solvers.core.problem import NEVER, Indices, Problem, Records, record
from solvers.core.schedule import NOBODY, Schedule, end_event, seconds

STRAIN = record(
    ("price", np.int64),  # what one more second costs the whole plan, as last surveyed
    ("free_until", np.int32),  # the latest time that costs its own train nothing more
    ("dependants", np.int32),
)


class Pressure(NamedTuple):
    strains: Records  # by event
    slack_known_in: Indices  # by train: the insertion for which `free_until` was worked out
    waiting: Indices  # events that wait for another train, as last surveyed
    counts: Records  # one row


COUNTS = record(("insertion", np.int64), ("num_waiting", np.int64), ("surveyed_at", np.int64))


def new_pressure(schedule: Schedule) -> Pressure:
    num_events, num_trains = len(schedule.events), len(schedule.first_event) - 1
    return Pressure(
        np.zeros(num_events, STRAIN),
        np.zeros(num_trains, np.int32),
        np.zeros(num_events, np.int32),
        np.zeros(1, COUNTS),
    )


@inlined
def free_until(problem: Problem, schedule: Schedule, pressure: Pressure, event: int) -> int:
    train = schedule.events[event].train
    if pressure.slack_known_in[train] != pressure.counts[0].insertion:
        _find_slack(problem, schedule, pressure, train)
    return int(pressure.strains[event].free_until)


@routine
def _find_slack(problem: Problem, schedule: Schedule, pressure: Pressure, train: int) -> None:
    pressure.slack_known_in[train] = pressure.counts[0].insertion
    latest = NEVER
    for index in range(end_event(schedule, train) - 1, schedule.first_event[train] - 1, -1):
        operation, time = (
            problem.operations[schedule.events[index].operation],
            seconds(schedule.events[index].moment),
        )
        latest = min(latest - operation.least, operation.latest)
        for term in range(operation.terms_from, operation.terms_to):
            latest = min(latest, problem.terms[term].threshold)
        pressure.strains[index].free_until = latest = max(latest, time)


@routine
def survey(problem: Problem, schedule: Schedule, pressure: Pressure) -> None:
    """Lists who waits for whom, and sums the rates of late events up the tree of causes."""
    events, strains, counts = schedule.events, pressure.strains, pressure.counts[0]
    counts.num_waiting, counts.surveyed_at = 0, schedule.totals[0].work
    for index in range(len(events)):
        strains[index].price = strains[index].dependants = 0
    for index in range(len(events)):
        event = events[index]
        if event.operation == NOBODY:
            continue
        operation = problem.operations[event.operation]
        for term in range(operation.terms_from, operation.terms_to):
            if seconds(event.moment) >= problem.terms[term].threshold:
                strains[index].price += problem.terms[term].rate
        if event.cause != NOBODY:
            strains[event.cause].dependants += 1
            if events[event.cause].train != event.train:
                pressure.waiting[counts.num_waiting] = index
                counts.num_waiting += 1
    for leaf in range(len(events)):
        index = leaf
        while strains[index].dependants == 0 and events[index].cause != NOBODY:
            cause = events[index].cause
            strains[index].dependants = -1
            strains[cause].price += strains[index].price
            strains[cause].dependants -= 1
            index = cause
