"""Lower bounds from groups of trains that get in each other's way, each solved exactly with the line to itself.

Leaving trains out only relaxes the problem, so the optima of disjoint groups add up to a bound.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.budget import Budget
from solvers.core.cpsat import ExactAnswer, solve_exactly
from solvers.core.outlook import Outlook
from solvers.core.problem import Problem, Solution
from solvers.core.schedule import NOBODY, Schedule

_SMALL = 1200  # operations that CP-SAT may settle in a fraction of a second


class Proof(NamedTuple):
    lower_bound: int
    solution: Solution | None  # where the whole problem was small enough to solve


def hindered_groups(outlook: Outlook, schedule: Schedule) -> list[list[int]]:
    """Trains that cost more than they would alone, with those that they wait for; smallest group first."""
    events = schedule.events[schedule.events["operation"] != NOBODY]
    costs = np.bincount(events["train"], events["cost"], len(outlook.alone))
    hindered = costs > outlook.alone
    waits = events[(events["cause"] != NOBODY) & hindered[events["train"]]]
    group = {train: {train} for train in range(len(costs))}
    for follower, leader in set(
        zip(waits["train"].tolist(), schedule.events["train"][waits["cause"]].tolist(), strict=True)
    ):
        if group[follower] is not group[leader]:
            joined = group[follower] | group[leader]
            group.update(dict.fromkeys(joined, joined))
    groups = {tuple(sorted(group[train])) for train in np.flatnonzero(hindered).tolist()}
    return [list(each) for each in sorted(groups, key=lambda each: (len(each), each))]


def worth_trying(problem: Problem, groups: list[list[int]], seconds: float) -> bool:
    """Whether every group could be settled in the time, so that the search might end with a proof."""
    sizes = np.diff(problem.first_operation)
    return all(sizes[group].sum() <= _SMALL * max(1.0, seconds) ** 0.5 for group in groups)


def prove(
    problem: Problem, outlook: Outlook, best: Solution, groups: list[list[int]], budget: Budget, work: float
) -> Proof:
    def solve(trains: list[int] | None) -> ExactAnswer:
        return solve_exactly(
            problem,
            trains=trains,
            hint=best,
            deadline=budget.deadline,
            work_limit=work,
            should_stop=budget.should_stop,
        )

    bound = int(outlook.alone.sum())
    for group in groups:
        bound += max(0, solve(group).lower_bound - int(outlook.alone[group].sum()))
    if bound < best.value and len(problem.operations) <= _SMALL:
        answer = solve(None)
        return Proof(max(bound, answer.lower_bound), answer.solution)
    return Proof(bound, None)
