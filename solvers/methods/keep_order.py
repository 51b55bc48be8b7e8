"""What happens if nobody acts: the planned order, tracks and stands, at the earliest valid times."""

from solvers.core.budget import Budget
from solvers.core.construction import construct
from solvers.core.outlook import Outlook
from solvers.core.placing import AS_PLANNED
from solvers.core.problem import Problem, Solution
from solvers.core.solutions import solution_of
from solvers.core.tidying import keep_time
from solvers.core.workshop import new_workshop
from solvers.methods.task import Standing, Task


def planned_order(problem: Problem, outlook: Outlook, budget: Budget, punctual: bool) -> Solution:
    shop = new_workshop(problem, outlook)
    construct(shop, AS_PLANNED, budget)
    if punctual:
        keep_time(problem, shop.schedule)
    return solution_of(shop.schedule)


def keep_order(task: Task) -> Standing:
    return Standing(task.keep_order, task.lower_bound, 0, "finished")
