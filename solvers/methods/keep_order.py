"""What happens if nobody acts: the planned order, tracks and stands, at the earliest valid times."""

from solvers.core.budget import Budget
from solvers.core.construction import construct
from solvers.core.outlook import Outlook
from solvers.core.placing import AS_PLANNED
from solvers.core.problem import Numbers, Problem, Solution
from solvers.core.solutions import solution_of
from solvers.core.workshop import new_workshop
from solvers.methods.punctuality import keep_punctual
from solvers.methods.task import Standing, Task


def planned_order(problem: Problem, outlook: Outlook, budget: Budget, due: Numbers | None) -> Solution:
    shop = new_workshop(problem, outlook)
    construct(shop, AS_PLANNED, budget)
    keep_punctual(problem, shop.schedule, due)
    return solution_of(shop.schedule)


def keep_order(task: Task) -> Standing:
    return Standing(task.keep_order, task.lower_bound, 0, "finished")
