"""CP-SAT over the core's arrays, from `keep_order`. It proves small cases, and gives up on large ones."""

from dataclasses import replace

from solvers.core.cpsat import solve_exactly
from solvers.core.problem import Solution
from solvers.methods.exact_front import complete_front
from solvers.methods.finishing import finish
from solvers.methods.goal import Goal
from solvers.methods.points import Points
from solvers.methods.task import Standing, Task

_WORK_PER_ITERATION = 0.01  # an iteration limit stands for this much of CP-SAT's deterministic time


def exact(task: Task) -> Standing:
    if task.goal and task.goal.front:
        return _exact_front(task, task.goal)
    budget, best, bound = task.budget, task.keep_order, task.lower_bound

    def report(solution: Solution) -> None:
        task.report(Standing(solution, task.lower_bound, 0, "running"))

    if best.value > bound:
        answer = solve_exactly(
            task.problem,
            hint=best,
            deadline=budget.deadline,
            seed=budget.seed,
            work_limit=None if budget.max_iterations is None else budget.max_iterations * _WORK_PER_ITERATION,
            fewest_changes=True,
            should_stop=budget.should_stop,
            on_solution=report,
        )
        bound = max(bound, answer.lower_bound)
        if answer.solution is not None and answer.solution.score < best.score:
            best = task.best_of([finish(task, answer.solution), best])
    iterations = 0 if budget.is_spent() else budget.max_iterations or 0
    return Standing(best, bound, 0, task.ending(best, bound, iterations))


def _exact_front(task: Task, goal: Goal) -> Standing:
    single, points = exact(replace(task.part(0.5), goal=None)), Points(task, goal)
    points.offer([single.solution, *task.rule_plans.values()])
    most = task.budget.max_iterations
    ended = complete_front(
        points, points.search_budget(), None if most is None else most * _WORK_PER_ITERATION
    )
    ended = ended or task.limit_met(0 if points.search_budget().is_spent() else most or 0)
    return points.standing(single.lower_bound, 0, ended)
