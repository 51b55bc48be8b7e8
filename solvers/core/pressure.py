"""What it costs to push an event later: its slack, and the price of each second beyond that."""

from typing import NamedTuple

import numpy as np

from solvers.core.compiled import inlined, routine
from solvers.core.problem import NEVER, Indices, Problem, Record, Records, record
from solvers.core.rings import lags_between
from solvers.core.schedule import NOBODY, Schedule, first_use, seconds

STRAIN = record(
    ("price", np.int64),  # what one more second costs the whole plan, as last surveyed
    ("known_in", np.int64),  # the insertion for which `slack` was found
    ("slack", np.int32),
    ("dependants", np.int32),
)


class Pressure(NamedTuple):
    strains: Records  # by event
    stack: Indices
    waiting: Indices  # events that wait for another train, as last surveyed
    counts: Records  # one row


COUNTS = record(
    ("insertion", np.int64), ("num_waiting", np.int64), ("surveyed_at", np.int64), ("is_outdated", np.bool_)
)


def new_pressure(schedule: Schedule) -> Pressure:
    num_events = len(schedule.events)
    return Pressure(
        np.zeros(num_events, STRAIN),
        np.zeros(num_events, np.int32),
        np.zeros(num_events, np.int32),
        np.zeros(1, COUNTS),
    )


@inlined
def slack_of(problem: Problem, schedule: Schedule, pressure: Pressure, event: int, enough: int) -> int:
    """The seconds, up to `enough`, by which the event can be pushed at no cost to any train."""
    if pressure.strains[event].known_in != pressure.counts[0].insertion:
        _find_slack(problem, schedule, pressure, event, enough)
    return int(pressure.strains[event].slack)


@routine
def _find_slack(problem: Problem, schedule: Schedule, pressure: Pressure, event: int, enough: int) -> None:
    """Goes depth first through the events that it would push, and no further than those that matter."""
    pressure.stack[0], depth = event, 0
    while depth >= 0:
        index = pressure.stack[depth]
        slack, unknown = _slack_by_followers(problem, schedule, pressure, index, enough)
        if unknown == NOBODY:
            pressure.strains[index].slack, pressure.strains[index].known_in = (
                slack,
                pressure.counts[0].insertion,
            )
            depth -= 1
        else:
            depth += 1
            pressure.stack[depth] = unknown


@inlined
def _slack_by_followers(
    problem: Problem, schedule: Schedule, pressure: Pressure, index: int, enough: int
) -> tuple[int, int]:
    """Gives the event's slack, or else a follower whose slack must be found first."""
    event = schedule.events[index]
    operation, time = problem.operations[event.operation], seconds(event.moment)
    slack, unknown = min(enough, operation.latest - time), NOBODY
    for term in range(operation.terms_from, operation.terms_to):
        slack = min(slack, max(0, problem.terms[term].threshold - time - (problem.terms[term].rate == 0)))
    if not event.is_last:
        slack, unknown = _limit_by(schedule, pressure, event, index + 1, operation.least, slack, unknown)
    for owner in range(index if event.is_first else index - 1, index + 1):
        base = first_use(schedule, owner)
        for use_index in range(base, base + schedule.events[owner].num_uses):
            use = schedule.uses[use_index]
            other = schedule.uses[use.next]
            if slack == 0 or unknown != NOBODY:
                return slack, unknown
            if other.entry == NOBODY or other.train == use.train:
                continue
            lags = lags_between(problem, use.resource, use.kind, other.kind)
            if use.entry == index and lags.entry_entry >= 0:
                slack, unknown = _limit_by(
                    schedule, pressure, event, other.entry, lags.entry_entry, slack, unknown
                )
            if use.exit == index and lags.exit_entry >= 0:
                lag = lags.exit_entry + use.release
                slack, unknown = _limit_by(schedule, pressure, event, other.entry, lag, slack, unknown)
            if use.exit == index and lags.exit_exit >= 0:
                slack, unknown = _limit_by(
                    schedule, pressure, event, other.exit, lags.exit_exit, slack, unknown
                )
    return slack, unknown


@inlined
def _limit_by(
    schedule: Schedule, pressure: Pressure, event: Record, follower: int, lag: int, slack: int, unknown: int
) -> tuple[int, int]:
    room = seconds(schedule.events[follower].moment) - seconds(event.moment) - lag
    if room >= slack or schedule.events[follower].fixed:
        return slack, unknown
    if pressure.strains[follower].known_in != pressure.counts[0].insertion:
        return slack, follower
    return min(slack, room + pressure.strains[follower].slack), unknown


def outdate(pressure: Pressure) -> None:
    """For a schedule that has been replaced: the next move surveys it first."""
    pressure.counts["is_outdated"], pressure.counts["surveyed_at"] = True, -NEVER


@routine
def survey(problem: Problem, schedule: Schedule, pressure: Pressure) -> None:
    """Lists who waits for whom, and sums the rates of late events up the tree of causes."""
    events, strains, counts = schedule.events, pressure.strains, pressure.counts[0]
    schedule.totals[0].work += len(events) // 16
    counts.num_waiting, counts.surveyed_at, counts.is_outdated = 0, schedule.totals[0].work, False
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
