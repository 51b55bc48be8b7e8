"""Finds conflicts between paths, and writes the two branching constraints for a conflict.

Two uses of a resource conflict if the lags allow them in neither order, or if their trains swap places.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.bounds.constraints import (
    INFINITY,
    MAX_KINDS,
    OUTSIDE,
    ends_fixed,
    find_visit,
    fixed_at,
    is_among,
)
from solvers.core.bounds.swaps import swap_overlap, write_swap_constraints
from solvers.core.operations import lags_between
from solvers.core.problem import FORBIDDEN, NO_LAG, NONE, Indices, Problem, Record, Records, record
from solvers.jit import inlined, routine

# The reasons why one use cannot follow another.
_ENTRY_ENTRY, _EXIT_EXIT, _EXIT_ENTRY, _FORBIDDEN_ORDER, _THE_PAST = range(5)

_USE = record(
    ("entry", np.int64),
    ("exit", np.int64),
    ("train", np.int32),
    ("operation", np.int32),
    ("previous_operation", np.int32),  # on the train's path, or `NONE`
    ("next_operation", np.int32),
    ("resource", np.int32),
    ("kind", np.int32),
    ("release", np.int32),
    ("next", np.int32),  # on the same resource
    ("entry_fixed", np.bool_),
    ("exit_fixed", np.bool_),
)
_CONFLICT = record(("first", np.int32), ("second", np.int32), ("overlap", np.int64))
_COUNTS = record(("uses", np.int64), ("conflicts", np.int64))
_MAX_CONFLICTS = 20_000  # missing some only weakens the bound


class Occupancy(NamedTuple):
    """The resource uses of some paths, and the conflicts between them."""

    counts: Records  # one row
    last_use: Indices  # by resource
    uses: Records
    conflicts: Records


def new_occupancy(problem: Problem, num_events: int) -> Occupancy:
    operations = problem.operations
    return Occupancy(
        counts=np.zeros(1, _COUNTS),
        last_use=np.full(len(problem.resources), NONE, np.int32),
        uses=np.zeros(num_events * int((operations["needs_to"] - operations["needs_from"]).max()), _USE),
        conflicts=np.zeros(_MAX_CONFLICTS, _CONFLICT),
    )


@inlined
def clear(occupancy: Occupancy) -> None:
    counts = occupancy.counts[0]
    for index in range(counts.uses):
        occupancy.last_use[occupancy.uses[index].resource] = NONE
    counts.uses = counts.conflicts = 0


@routine
def add_path(
    problem: Problem, occupancy: Occupancy, steps: Records, first: int, end: int, is_kept: bool
) -> None:
    """Lists the path's conflicts with those kept since `clear`. With `is_kept`, it joins them."""
    counts = occupancy.counts[0]
    for index in range(first, end):
        step = steps[index]
        operation = problem.operations[step.operation]
        for row in range(operation.needs_from, operation.needs_to):
            need = problem.needs[row]
            at = occupancy.last_use[need.resource]
            if at == NONE and not is_kept:
                continue
            use, lasts = occupancy.uses[counts.uses], not need.instant and index + 1 < end
            use.train, use.operation, use.next = operation.train, step.operation, at
            use.resource, use.kind, use.release = need.resource, need.kind, need.release
            use.entry, use.exit = step.time, steps[index + 1].time if lasts else step.time
            use.previous_operation = steps[index - 1].operation if index > first else NONE
            use.next_operation = steps[index + 1].operation if lasts else NONE
            use.entry_fixed = operation.fixed
            use.exit_fixed = ends_fixed(problem, operation) if lasts else operation.fixed
            while at != NONE:
                other = occupancy.uses[at]
                if other.train != use.train and counts.conflicts < len(occupancy.conflicts):
                    overlap = _overlap(problem, other, use)
                    if overlap <= 0 and other.exit == use.entry:
                        overlap = swap_overlap(problem, other, use)
                    if overlap > 0:
                        conflict = occupancy.conflicts[counts.conflicts]
                        conflict.first, conflict.second, conflict.overlap = at, counts.uses, overlap
                        counts.conflicts += 1
                at = other.next
            if is_kept:
                occupancy.last_use[need.resource] = counts.uses
            counts.uses += 1


@routine
def write_constraints(problem: Problem, first: Record, second: Record, ours: Record, theirs: Record) -> None:
    """Writes a constraint for each of two conflicting uses. Every solution meets at least one.

    If both uses stayed in their boxes, each would still be too early to follow the other.
    """
    if _overlap(problem, first, second) <= 0:  # the lags allow them, so the conflict is a swap
        write_swap_constraints(problem, first, second, ours, theirs)
        return
    ahead = _exclude_order(problem, first, second, ours, theirs)
    behind = _exclude_order(problem, second, first, theirs, ours)
    _describe(problem, first, ours)
    _describe(problem, second, theirs)
    num_kinds = problem.resources[first.resource].num_kinds

    for kind in range(min(num_kinds, MAX_KINDS)):
        if _lags_dominate(problem, first, second, kind, second.kind, ahead, behind):
            ours.kinds |= 1 << kind
    for kind in range(min(num_kinds, MAX_KINDS)):
        with_all = True
        for own in range(num_kinds):
            if is_among(own, ours.kinds, ours.kind):
                with_all &= _lags_dominate(problem, first, second, own, kind, ahead, behind)
        if with_all:
            theirs.kinds |= 1 << kind


@inlined
def _lag(problem: Problem, resource: int, leader: int, follower: int, sort: int) -> int:
    """That sort of lag between two classes. For the two sorts that are not lags, 1 if they apply."""
    lag = lags_between(problem, resource, leader, follower)
    if sort >= _FORBIDDEN_ORDER:
        return 1 if sort == _THE_PAST or lag.entry_entry == FORBIDDEN else 0
    seconds: int = (
        lag.entry_entry if sort == _ENTRY_ENTRY else lag.exit_exit if sort == _EXIT_EXIT else lag.exit_entry
    )
    return seconds


@inlined
def _overlap(problem: Problem, one: Record, other: Record) -> int:
    """By how much two uses miss the lags, in the order that suits them better."""
    return min(_shortfall(problem, one, other)[0], _shortfall(problem, other, one)[0])


@inlined
def _shortfall(problem: Problem, leader: Record, follower: Record) -> tuple[int, int]:
    """By how much the follower is too early, and the sort of lag that it breaks."""
    if follower.entry_fixed and (not leader.entry_fixed or follower.entry < leader.entry):
        return INFINITY, _THE_PAST
    lag = lags_between(problem, leader.resource, leader.kind, follower.kind)
    most, sort = 0, _ENTRY_ENTRY
    if not follower.entry_fixed:
        if lag.entry_entry == FORBIDDEN:
            return INFINITY, _FORBIDDEN_ORDER
        if lag.entry_entry != NO_LAG:
            most = leader.entry + lag.entry_entry - follower.entry
        cleared = leader.exit + lag.exit_entry + leader.release - follower.entry
        if lag.exit_entry != NO_LAG and cleared > most:
            most, sort = cleared, _EXIT_ENTRY
    if not follower.exit_fixed and lag.exit_exit != NO_LAG:
        exited = leader.exit + lag.exit_exit - follower.exit
        if exited > most:
            most, sort = exited, _EXIT_EXIT
    return most, sort


@inlined
def _exclude_order(problem: Problem, leader: Record, follower: Record, leads: Record, follows: Record) -> int:
    """Sets the side of each box that rules out this order. Returns the sort of lag that is broken."""
    shortfall, sort = _shortfall(problem, leader, follower)
    leads.since_exit, follows.until_exit = sort in (_EXIT_EXIT, _EXIT_ENTRY), sort == _EXIT_EXIT
    if shortfall == INFINITY:
        leads.since, follows.until = 0, INFINITY
    else:
        leads.since = leader.exit if leads.since_exit else leader.entry
        follows.until = shortfall + (follower.exit if follows.until_exit else follower.entry)
    return sort


@inlined
def _describe(problem: Problem, use: Record, constraint: Record) -> None:
    constraint.sense, constraint.resource, constraint.release = OUTSIDE, use.resource, use.release
    constraint.kind, constraint.kinds, constraint.only_after = use.kind, 0, NONE
    constraint.fixed_at = fixed_at(problem.operations[use.operation])
    find_visit(problem, use.operation, constraint)


@inlined
def _lags_dominate(
    problem: Problem, first: Record, second: Record, ours: int, theirs: int, ahead: int, behind: int
) -> bool:
    """Whether the lags between these two classes are at least those between the two uses."""
    resource = first.resource
    if _lag(problem, resource, ours, theirs, ahead) < _lag(problem, resource, first.kind, second.kind, ahead):
        return False
    return _lag(problem, resource, theirs, ours, behind) >= _lag(
        problem, resource, second.kind, first.kind, behind
    )
