"""Lower bounds from groups of trains that get in each other's way, each solved exactly on its own.

Leaving trains out only relaxes the problem, so the optima of disjoint groups add up to a bound.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.budget import Budget
from solvers.core.cpsat import ExactAnswer, solve_exactly
from solvers.core.outlook import Outlook
from solvers.core.problem import Numbers, Problem, Solution
from solvers.core.schedule import NOBODY, Schedule, empty_schedule, excess_costs
from solvers.core.solutions import load

# What CP-SAT can settle in a fraction of a second, given the best solution as a hint.
_MOST_HINDERED_TRAINS, _MOST_OPERATIONS = 8, 2000


class Proof(NamedTuple):
    lower_bound: int
    solution: Solution | None  # where the whole problem was small enough to solve


def prove(problem: Problem, outlook: Outlook, best: Solution, budget: Budget, work: float | None) -> Proof:
    """Tries to show that `best` is optimal. With `work` for each model, the clock has no say."""

    def solve(trains: list[int] | None) -> ExactAnswer:
        return solve_exactly(
            problem,
            trains=trains,
            hint=best,
            deadline=budget.deadline,
            workers=1,
            work_limit=work,
            should_stop=budget.should_stop,
        )

    bound, schedule = int(outlook.alone.sum()), empty_schedule(problem, outlook)
    if not load(problem, schedule, best):
        return Proof(bound, None)
    excess = excess_costs(schedule, outlook)
    groups, sizes = _hindered_groups(schedule, excess), np.diff(problem.first_operation)
    if any(
        (excess[group] > 0).sum() > _MOST_HINDERED_TRAINS or sizes[group].sum() > _MOST_OPERATIONS
        for group in groups
    ):
        return Proof(bound, None)
    for group in groups:
        bound += max(0, solve(group).lower_bound - int(outlook.alone[group].sum()))
    if bound < best.value and sizes.sum() <= _MOST_OPERATIONS and (excess > 0).sum() <= _MOST_HINDERED_TRAINS:
        answer = solve(None)
        return Proof(max(bound, answer.lower_bound), answer.solution)
    return Proof(bound, None)


def _hindered_groups(schedule: Schedule, excess: Numbers) -> list[list[int]]:
    """Trains that cost more than they would alone, with those that they wait for; smallest group first."""
    events = schedule.events
    waits = events[(events["cause"] != NOBODY) & (excess[events["train"]] > 0)]
    group = {train: {train} for train in range(len(excess))}
    for follower, leader in set(
        zip(waits["train"].tolist(), events["train"][waits["cause"]].tolist(), strict=True)
    ):
        if group[follower] is not group[leader]:
            joined = group[follower] | group[leader]
            group.update(dict.fromkeys(joined, joined))
    groups = {tuple(sorted(group[train])) for train in np.flatnonzero(excess > 0).tolist()}
    return [list(each) for each in sorted(groups, key=lambda each: (len(each), each))]
