"""The low level of conflict-based search: the cheapest path of one train alone, under its constraints.

It is a labelling algorithm with dominance over the train's graph. The only starts worth trying are the
earliest, and the `until` of each box. Maximum durations are relaxed here: `branching` adds a constraint for
each one that a path breaks.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.bounds.constraints import BOX, CONSTRAINT, INFINITY, add_constraint, add_periods
from solvers.core.operations import min_duration, penalty_due, start_cost
from solvers.core.preprocessing import Preprocessed
from solvers.core.problem import NONE, Problem, Record, Records, record
from solvers.jit import inlined, routine

STEP = record(("operation", np.int32), ("time", np.int32))

_LABEL = record(
    ("cost", np.int64),  # up to and including this start, without the penalty
    ("penalty", np.int64),
    ("time", np.int32),
    ("operation", np.int32),
    ("parent", np.int32),
    ("next", np.int32),  # at the same operation
    ("waited", np.int32),  # how many boxes it waited out; dominance needs equal counts
    ("detour", np.int32),  # breaks ties
)
_BUCKET = record(("labels", np.int32), ("boxes_from", np.int32), ("boxes_to", np.int32))
_COUNTS = record(
    ("upper", np.int64),
    ("work", np.int64),
    ("first_operation", np.int64),
    ("labels", np.int64),
    ("last_label", np.int64),  # of the path that was found
    ("overflowed", np.bool_),  # memory ran out, so later results prove nothing
)
_MAX_CONSTRAINTS, _LABELS_PER_OPERATION = 4096, 24


class PathSearch(NamedTuple):
    """The constraints, and preallocated memory for the labels."""

    counts: Records  # one row
    constraints: Records
    preferred: Records  # by operation: ties between paths go to these
    buckets: Records  # by operation of the train
    boxes: Records
    labels: Records


def new_path_search(problem: Problem) -> PathSearch:
    size = int(np.diff(problem.first_operation).max(initial=0))
    return PathSearch(
        counts=np.zeros(1, _COUNTS),
        constraints=np.zeros(_MAX_CONSTRAINTS, CONSTRAINT),
        preferred=np.zeros(len(problem.operations), np.bool_),
        buckets=np.zeros(size, _BUCKET),
        boxes=np.zeros(len(problem.periods) + 4 * (size + _MAX_CONSTRAINTS), BOX),
        labels=np.zeros(_LABELS_PER_OPERATION * size + 1000, _LABEL),
    )


@routine
def cheapest_path(
    problem: Problem, tables: Preprocessed, search: PathSearch, train: int, last_constraint: int, upper: int
) -> int:
    """Returns the cost of the cheapest path, or `upper` if none costs less."""
    counts, first, end = search.counts[0], problem.first_operation[train], problem.first_operation[train + 1]
    counts.first_operation, counts.labels, counts.upper, counts.last_label = first, 0, upper, NONE
    counts.work += end - first
    if not _lay_out_boxes(problem, search, first, end, last_constraint):
        counts.overflowed = True
        return upper
    for index in range(first, end):
        operation, lookahead = problem.operations[index], tables.lookaheads[index]
        if lookahead.predecessors_from == lookahead.predecessors_to:
            _extend(problem, tables, search, NONE, index)
        at = search.buckets[index - first].labels
        while at != NONE:
            label = search.labels[at]
            for arc in range(operation.successors_from, operation.successors_to):
                _extend(problem, tables, search, at, problem.successors[arc])
            if operation.successors_from == operation.successors_to:
                cost, best = label.cost + label.penalty, counts.last_label
                if best == NONE or (cost, label.detour) < (upper, search.labels[best].detour):
                    upper, counts.last_label = cost, at
            at = label.next
    return upper


@inlined
def write_path(search: PathSearch, steps: Records, first: int) -> int:
    """Writes the path that `cheapest_path` last found into `steps`, from `first`. Returns its end."""
    end, at = first, search.counts[0].last_label
    while at != NONE:
        end, at = end + 1, search.labels[at].parent
    at = search.counts[0].last_label
    for index in range(end - 1, first - 1, -1):
        label = search.labels[at]
        steps[index].operation, steps[index].time, at = label.operation, label.time, label.parent
    return end


@inlined
def _lay_out_boxes(problem: Problem, search: PathSearch, first: int, end: int, last_constraint: int) -> bool:
    """Lists each operation's boxes, from its periods and the constraints. False if they do not fit."""
    for index in range(end - first):
        search.buckets[index].labels = search.buckets[index].boxes_to = NONE
    at = last_constraint
    while at != NONE:
        for index in range(search.constraints[at].operations_from, search.constraints[at].operations_to):
            search.buckets[index - first].boxes_to = 0  # marks the few that have constraints
        at = search.constraints[at].previous
    count = 0
    for index in range(first, end):
        operation, bucket = problem.operations[index], search.buckets[index - first]
        if count + operation.periods_to - operation.periods_from + len(search.constraints) > len(
            search.boxes
        ):
            return False
        at, bucket.boxes_from = NONE if bucket.boxes_to == NONE else last_constraint, count
        count = add_periods(problem, operation, search.boxes, count)
        while at != NONE:
            constraint = search.constraints[at]
            if constraint.operations_from <= index < constraint.operations_to:
                count = add_constraint(problem, operation, constraint, search.boxes, count)
            at = constraint.previous
        bucket.boxes_to = count
    return True


@inlined
def _extend(problem: Problem, tables: Preprocessed, search: PathSearch, parent: int, index: int) -> None:
    """Labels the operation with each start that is worth trying after the label `parent`."""
    counts, operation = search.counts[0], problem.operations[index]
    here, time = search.buckets[index - counts.first_operation], operation.earliest
    previous = NONE if parent == NONE else search.labels[parent].operation
    while time <= operation.latest or operation.fixed:
        counts.work += 1
        is_allowed, waited, next_time = True, 0, INFINITY
        if parent != NONE:
            label = search.labels[parent]
            if not operation.fixed:
                ended = problem.operations[label.operation]
                time = max(time, ended.earliest_end)
                time = max(time, label.time + min_duration(problem, ended, label.time, time))
            before = search.buckets[label.operation - counts.first_operation]
            for row in range(before.boxes_from, before.boxes_to):
                box = search.boxes[row]
                is_allowed &= box.only_after != NONE or not _is_inside(box, label.time, time)
                if box.until_exit and box.until > time:
                    next_time = min(next_time, box.until)
        for row in range(here.boxes_from, here.boxes_to):
            box = search.boxes[row]
            if not box.until_exit and box.only_after in (NONE, previous):
                if box.until > time:
                    next_time = min(next_time, box.until)
                    is_allowed &= box.since_exit or time < box.since
                elif box.since_exit:
                    waited += 1
        if is_allowed and (time <= operation.latest or operation.fixed):
            _add_label(problem, tables, search, parent, index, time, waited)
        if operation.fixed:
            return
        time = next_time


@inlined
def _is_inside(box: Record, start: int, end: int) -> bool:
    is_late = (end if box.since_exit else start) >= box.since
    return is_late and (end if box.until_exit else start) < box.until  # type: ignore[no-any-return]


@inlined
def _add_label(
    problem: Problem,
    tables: Preprocessed,
    search: PathSearch,
    parent: int,
    index: int,
    time: int,
    waited: int,
) -> None:
    """Adds a label, unless it is over the cost limit or dominated. Removes those that it dominates."""
    counts, operation, lookahead = search.counts[0], problem.operations[index], tables.lookaheads[index]
    cost, penalty = problem.change_cost * operation.changes, penalty_due(problem, operation, time)
    detour = 0 if search.preferred[index] else 1
    if parent != NONE:
        before = search.labels[parent]
        cost, penalty, detour = cost + before.cost, max(penalty, before.penalty), detour + before.detour
    if (
        cost + penalty + max(lookahead.cost_alone, lookahead.bound_rate * time + lookahead.bound_base)
        >= counts.upper
    ):
        return
    cost += start_cost(problem, operation, time)
    if cost + penalty >= counts.upper:
        return

    bucket = search.buckets[index - counts.first_operation]
    previous, at = NONE, bucket.labels
    while at != NONE:
        other = search.labels[at]
        if other.waited == waited:
            is_no_worse = (
                other.time <= time and other.cost <= cost and other.cost + other.penalty <= cost + penalty
            )
            is_no_better = (
                other.time >= time and other.cost >= cost and other.cost + other.penalty >= cost + penalty
            )
            if is_no_worse and (not is_no_better or other.detour <= detour):
                return
            if is_no_better:
                if previous == NONE:
                    bucket.labels = other.next
                else:
                    search.labels[previous].next = other.next
                at = other.next
                continue
        previous, at = at, other.next
    if counts.labels == len(search.labels):
        counts.overflowed = True
        return
    label = search.labels[counts.labels]
    label.cost, label.penalty, label.time, label.waited, label.detour = cost, penalty, time, waited, detour
    label.operation, label.parent, label.next = index, parent, bucket.labels
    bucket.labels = counts.labels
    counts.labels += 1
