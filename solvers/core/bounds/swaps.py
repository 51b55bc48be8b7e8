"""Two trains that swap places within a second: each enters a resource just as the other leaves it.

No lag forbids that, but neither can go first. One of them has to wait until the other has passed both
resources, as in corridor reasoning for multi-agent path finding (Li et al., 2020).
"""

from solvers.core.bounds.constraints import OUTSIDE, need_of
from solvers.core.operations import lags_between
from solvers.core.problem import NONE, Problem, Record
from solvers.jit import inlined, routine


@routine
def swap_overlap(problem: Problem, leaving: Record, entering: Record) -> int:
    """For a use that ends as another begins: the least wait that avoids a swap, or 0 if there is none."""
    is_swap = (
        leaving.next_operation != NONE
        and entering.previous_operation != NONE
        and not (leaving.exit_fixed or entering.entry_fixed)
        and _exclude_each_other(problem, leaving.operation, entering.operation)
        and _exclude_each_other(problem, leaving.next_operation, entering.previous_operation)
    )
    return min(_waits(problem, leaving, entering)) if is_swap else 0


@inlined
def write_swap_constraints(
    problem: Problem, leaving: Record, entering: Record, ours: Record, theirs: Record
) -> None:
    """Each forbids one train its step from one operation to the next, until the other could have passed."""
    our_wait, their_wait = _waits(problem, leaving, entering)
    _forbid_step(ours, leaving.operation, leaving.next_operation, leaving.exit, our_wait)
    _forbid_step(theirs, entering.previous_operation, entering.operation, entering.entry, their_wait)


@inlined
def _waits(problem: Problem, leaving: Record, entering: Record) -> tuple[int, int]:
    """If a train gives way, both pass through the resource that it is in before it can take its step."""
    operations = problem.operations
    return (
        operations[entering.operation].min_duration + operations[leaving.operation].min_duration,
        operations[leaving.next_operation].min_duration
        + operations[entering.previous_operation].min_duration,
    )


@inlined
def _exclude_each_other(problem: Problem, one: int, other: int) -> bool:
    """Whether two operations hold a resource that the first must leave before the second can enter."""
    for row in range(problem.operations[one].needs_from, problem.operations[one].needs_to):
        ours = problem.needs[row]
        found = need_of(problem, problem.operations[other], ours.resource)
        if found != NONE and not (ours.instant or problem.needs[found].instant):
            ahead = lags_between(problem, ours.resource, ours.kind, problem.needs[found].kind)
            behind = lags_between(problem, ours.resource, problem.needs[found].kind, ours.kind)
            if ahead.exit_entry >= 0 and behind.exit_entry >= 0:
                return True
    return False


@inlined
def _forbid_step(constraint: Record, previous: int, operation: int, since: int, length: int) -> None:
    constraint.since, constraint.until = since, since + length
    constraint.sense, constraint.only_after = OUTSIDE, previous
    constraint.operations_from, constraint.operations_to = operation, operation + 1
