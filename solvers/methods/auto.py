"""The default solver: the best of three quick plans, improved until the limit or a proof."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from solvers.core.budget import OutOfTime
from solvers.core.construction import construct
from solvers.core.placing import CHEAPEST
from solvers.core.problem import Solution
from solvers.core.search import improve
from solvers.core.solutions import solution_of
from solvers.core.workshop import new_workshop
from solvers.methods.fcfs import first_come_first_served
from solvers.methods.finishing import finish
from solvers.methods.task import Standing, Task

_FINISHING_SHARE, _MOST_FINISHING_S = 0.04, 1.0


def auto(task: Task) -> Standing:
    best, bound, iterations = task.keep_order, task.lower_bound, 0
    if best.value > bound:
        best = best_quick_plan(task)
        finishing_s = min(_FINISHING_SHARE * max(0.0, task.budget.remaining_s()), _MOST_FINISHING_S)
        budget = replace(task.budget, deadline=task.budget.deadline - finishing_s)
        found, bound, iterations = improve(
            task.problem, task.outlook, best, budget, lambda so_far: task.report(Standing(*so_far, "running"))
        )
        best = finish(task, found if found.value <= best.value else best)
    return Standing(best, bound, iterations, task.ending(best, bound, iterations))


def best_quick_plan(task: Task) -> Solution:
    """Starting from here, the search is never worse than `keep_order` or `fcfs`."""
    plans = [task.keep_order]
    with ThreadPoolExecutor() as pool:
        for making in [pool.submit(make, task) for make in (first_come_first_served, _cheapest_insertion)]:
            with suppress(OutOfTime):
                plans.append(making.result())
    return min(plans, key=lambda plan: plan.score)


def _cheapest_insertion(task: Task) -> Solution:
    shop = new_workshop(task.problem, task.outlook)
    construct(shop, CHEAPEST, task.budget)
    return solution_of(shop.schedule)
