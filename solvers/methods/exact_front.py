"""Has CP-SAT add what a front lacks, and says what that proves."""

from solvers.core.budget import Budget
from solvers.core.cpsat_front import list_front
from solvers.core.pricing import value_of
from solvers.core.problem import Solution
from solvers.methods.points import Points
from solvers.methods.task import Ending


def complete_front(points: Points, budget: Budget, work_limit: float | None) -> Ending | None:
    """`proof` if the points are now the true front, `finished` if only the core's, and none if cut short."""
    goal, archive = points.goal, points.archive
    priced = [goal.translation.priced({name: 1.0}) for name in goal.front]
    found = list(archive.payloads)

    def out_of_time() -> bool:  # each new point needs its share of the time
        return points.search_budget().is_spent() or budget.should_stop()

    def take(solution: Solution) -> None:
        found.append(solution)
        points.offer([solution])

    whole = list_front(
        [each.problem for each in priced],
        list(found),
        Budget(budget.deadline, budget.seed, budget.max_iterations, out_of_time),
        work_limit,
        take,
    )
    if not whole:
        return None
    # Every plan costs the core at least as much as one of these does. That proves the front only if such a
    # cost bounds the true measure by what that one has, which it never does for a count of orders above 0.
    for solution in found:
        for each, true in zip(priced, goal.appraise(solution)[0].tolist(), strict=False):
            value = value_of(each.problem, solution)
            if each.costs.objective(value, value) < true - 1e-5:
                return "finished"
    return "proof" if len(found) <= goal.capacity else "finished"
