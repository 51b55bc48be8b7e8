"""The default solver: the best of three quick plans, improved until the limit or a proof."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from solvers.core.budget import OutOfTime
from solvers.core.construction import construct
from solvers.core.placing import CHEAPEST
from solvers.core.problem import Solution
from solvers.core.search import Found, improve
from solvers.core.solutions import solution_of
from solvers.core.workshop import new_workshop
from solvers.methods.fcfs import first_come_first_served
from solvers.methods.finishing import finish
from solvers.methods.front_search import search_front
from solvers.methods.task import Standing, Task

_FINISHING_SHARE, _MOST_FINISHING_S = 0.04, 1.0
SEEDING_SHARE = 0.25  # of a front's budget, for the best single plan


def auto(task: Task) -> Standing:
    if task.goal and task.goal.front:
        return search_front(task, task.goal, auto(task.part(SEEDING_SHARE)))
    best, bound, iterations = task.keep_order, task.lower_bound, 0
    if best.value > bound:
        plans = _quick_plans(task)
        start = min(plans, key=lambda plan: plan.score)

        def report(so_far: Found) -> None:
            # The core only approximates the count of orders, so its last plan need not be the best.
            if task.problem.change_cost and so_far.solution is not plans[-1]:
                plans[:] = task.best_of(plans), so_far.solution
            task.report(Standing(*so_far, "running"))

        finishing_s = min(_FINISHING_SHARE * max(0.0, task.budget.remaining_s()), _MOST_FINISHING_S)
        budget = replace(task.budget, deadline=task.budget.deadline - finishing_s)
        found, bound, iterations = improve(task.problem, task.outlook, start, budget, report)
        best = finish(task, found if found.value <= start.value else start)
        best = task.best_of([best, *plans])
    return Standing(best, bound, iterations, task.ending(best, bound, iterations))


def _quick_plans(task: Task) -> list[Solution]:
    """With these in hand, the search is never worse than `keep_order` or `fcfs`."""
    plans = [task.keep_order]
    with ThreadPoolExecutor() as pool:
        for making in [pool.submit(make, task) for make in (first_come_first_served, _cheapest_insertion)]:
            with suppress(OutOfTime):
                plans.append(making.result())
    return plans


def _cheapest_insertion(task: Task) -> Solution:
    shop = new_workshop(task.problem, task.outlook)
    construct(shop, CHEAPEST, task.budget)
    return solution_of(shop.schedule)
