"""First come, first served: each segment and track goes to the train that is ready for it first.

Trains are placed by position, so one that came first still gives way where going first would deadlock.
"""

import numpy as np

from solvers.core.construction import construct
from solvers.core.outlook import outlook_of
from solvers.core.placing import FIRST_COME
from solvers.core.problem import Solution
from solvers.core.solutions import solution_of
from solvers.core.workshop import new_workshop
from solvers.methods.task import Standing, Task


def first_come_first_served(task: Task) -> Solution:
    if "fcfs" in task.rule_plans:
        return task.rule_plans["fcfs"]
    problem, outlook, operations = task.problem, task.outlook, task.problem.operations
    due = operations["earliest"] if task.due is None else task.due
    if (early := ~operations["fixed"] & (operations["earliest"] < due)).any():
        # A train that ran early for no gain would be first everywhere, and delay those that are on time.
        operations = operations.copy()
        operations["earliest"] = np.where(early, due, operations["earliest"])
        problem = problem._replace(operations=operations)
        outlook = outlook_of(problem)
    shop = new_workshop(problem, outlook)
    construct(shop, FIRST_COME, task.budget.with_grace())
    return solution_of(shop.schedule)


def fcfs(task: Task) -> Standing:
    return Standing(first_come_first_served(task), task.lower_bound, 0, "finished")
