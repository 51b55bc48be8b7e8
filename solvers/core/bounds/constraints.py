"""The branching constraints of conflict-based search, and the time windows that they forbid.

A *box* is a set of (entry, exit) times for one use of a resource. Closures and constraints are both turned
into boxes that a path must avoid.
"""

import numpy as np

from solvers.core.problem import CLOSED, NEVER, NONE, SLOW, Problem, Record, Records, record
from solvers.jit import inlined

INFINITY = 1 << 40  # later than any time
MAX_KINDS = 63  # the classes that fit in a bit mask

# A use is in the box if one of its ends is at `since` or later, and one (maybe the same) is before `until`.
# Each end is the entry, unless its flag says the exit.
_BOX = (
    ("since", np.int64),
    ("until", np.int64),
    ("since_exit", np.bool_),
    ("until_exit", np.bool_),
    ("only_after", np.int32),  # the box binds only a path that comes from this operation, unless `NONE`
)
BOX = record(*_BOX)

# The train must avoid the box, stay inside it, or keep a maximum duration if it ends at `since` or later.
OUTSIDE, INSIDE, MAX_DURATION = 0, 1, 2
CONSTRAINT = record(
    *_BOX,
    ("sense", np.int32),
    ("previous", np.int32),  # the train's constraint before this one
    ("resource", np.int32),
    ("operations_from", np.int32),  # a path needs the resource at most once among these
    ("operations_to", np.int32),
    # The box applies only to uses whose lags are at least those of the conflicting use.
    ("kinds", np.int64),
    ("kind", np.int32),
    ("release", np.int32),
    ("fixed_at", np.int32),  # `NONE` if the entry is not fixed
)


@inlined
def ends_fixed(problem: Problem, operation: Record) -> bool:
    for arc in range(operation.successors_from, operation.successors_to):
        if problem.operations[problem.successors[arc]].fixed:
            return True
    return False


@inlined
def fixed_at(operation: Record) -> int:
    return operation.earliest if operation.fixed else NONE


@inlined
def max_duration(problem: Problem, operation: Record) -> int:
    """An upper bound on the operation's duration, whichever slow periods it meets."""
    if operation.max_extra == NEVER or ends_fixed(problem, operation):
        return INFINITY
    usual: int = max(operation.min_duration, operation.usual_duration)
    for index in range(operation.periods_from, operation.periods_to):
        usual = max(usual, problem.periods[index].min_duration)
    return usual + operation.max_extra  # type: ignore[no-any-return]


@inlined
def need_of(problem: Problem, operation: Record, resource: int) -> int:
    for index in range(operation.needs_from, operation.needs_to):
        if problem.needs[index].resource == resource:
            return index
    return NONE


@inlined
def is_among(kind: int, kinds: int, own: int) -> bool:
    return kind == own or (kind < MAX_KINDS and (kinds >> kind) & 1 == 1)


@inlined
def set_box(box: Record, since: int, since_exit: bool, until: int, until_exit: bool) -> None:
    box.since, box.since_exit, box.until, box.until_exit = since, since_exit, until, until_exit
    box.only_after = NONE


@inlined
def add_periods(problem: Problem, operation: Record, boxes: Records, count: int) -> int:
    """Appends a box for each period. A slow period's box is empty, but makes its end a start to try."""
    lasts = operation.successors_from < operation.successors_to
    for index in range(operation.periods_from, operation.periods_to):
        period = problem.periods[index]
        if not operation.fixed:
            since = INFINITY if period.kind == SLOW else period.start + 1
            set_box(boxes[count], since, lasts and period.kind in (CLOSED, SLOW), period.end, False)
            count += 1
    return count


@inlined
def add_constraint(
    problem: Problem, operation: Record, constraint: Record, boxes: Records, count: int
) -> int:
    """Appends the box that the constraint forbids to an operation in its range. Returns the new count."""
    if constraint.sense == MAX_DURATION:
        greatest = max_duration(problem, operation)
        if greatest == INFINITY:
            return count
        set_box(boxes[count], constraint.since, True, constraint.since - greatest, False)
        return count + 1
    if constraint.only_after != NONE:  # against a swap. Its branches are not made disjoint
        set_box(boxes[count], constraint.since, False, constraint.until, False)
        boxes[count].only_after = constraint.only_after
        return count + int(constraint.sense == OUTSIDE)
    index = need_of(problem, operation, constraint.resource)
    if index == NONE:
        return count
    need = problem.needs[index]
    lasts = not need.instant
    is_bound = (
        is_among(need.kind, constraint.kinds, constraint.kind)
        and need.release >= constraint.release
        and fixed_at(operation) == constraint.fixed_at
        and not (constraint.until_exit and (ends_fixed(problem, operation) if lasts else operation.fixed))
    )
    if constraint.sense == INSIDE:
        set_box(
            boxes[count],
            constraint.until if is_bound else 0,
            lasts and constraint.until_exit,
            INFINITY,
            False,
        )
    elif is_bound:
        set_box(
            boxes[count],
            constraint.since,
            lasts and constraint.since_exit,
            constraint.until,
            lasts and constraint.until_exit,
        )
    else:
        return count
    return count + 1


@inlined
def find_visit(problem: Problem, index: int, constraint: Record) -> None:
    """Sets the constraint's range: the operations that are alternatives for this use of the resource."""
    train = problem.operations[index].train
    first, end = problem.first_operation[train], problem.first_operation[train + 1]
    visit_from, visit_to, followed_at = first, first, first
    for each in range(first, end):
        operation = problem.operations[each]
        if each >= followed_at > index:
            break
        if each == index or need_of(problem, operation, constraint.resource) != NONE:
            if each >= followed_at:
                visit_from, followed_at = each, end
            visit_to = each + 1
            for arc in range(operation.successors_from, operation.successors_to):
                followed_at = min(followed_at, problem.successors[arc])
    constraint.operations_from, constraint.operations_to = visit_from, visit_to
