"""The last step of an optimising solver: no change or wait stays in the plan unless it earns its place."""

from solvers.core.problem import Solution
from solvers.core.solutions import load, solution_of
from solvers.core.tidying import drop_needless_changes, keep_time
from solvers.core.workshop import new_workshop
from solvers.methods.task import Task


def finish(task: Task, solution: Solution) -> Solution:
    shop = new_workshop(task.problem, task.outlook)
    if not load(task.problem, shop.schedule, solution):
        return solution
    drop_needless_changes(shop, task.budget)
    if task.punctual:
        keep_time(task.problem, shop.schedule)
    tidied = solution_of(shop.schedule)
    return tidied if tidied.value <= solution.value else solution
