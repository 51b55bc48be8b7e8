"""An anytime lower bound: it combines the bounds of groups and queues, and CP-SAT's on a tiny problem."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from solvers.core.bounds.groups import Groups, Trains
from solvers.core.bounds.queues import find_queues
from solvers.core.budget import Budget
from solvers.core.cpsat.solve import solve_exactly
from solvers.core.preprocessing import Preprocessed
from solvers.core.problem import FORBIDDEN, Problem, Solution
from solvers.core.schedule.solutions import load, solution_of
from solvers.core.schedule.state import empty_schedule

# The size that CP-SAT solves in a fraction of a second, given the best solution as a hint.
_MAX_HINDERED_TRAINS, _MAX_OPERATIONS = 8, 2000


class LowerBound:
    def __init__(self, problem: Problem, tables: Preprocessed, best: Solution) -> None:
        self._problem, self._tables = problem, tables
        self.groups, self.bound = Groups(problem, tables, best), int(tables.cost_alone.sum())
        self.spent_s = 0.0  # CPU time, in `tighten`
        self._queues: dict[Trains, int] | None = None
        self._tightening: Iterator[None] | None = None
        self._exhausted_by: Solution | None = None

    @property
    def is_exhausted(self) -> bool:
        """Whether `tighten` can do no more until there is a better solution."""
        return self._exhausted_by is self.groups.best

    @property
    def is_tiny(self) -> bool:
        is_short = len(self._problem.operations) <= _MAX_OPERATIONS
        return is_short and self.groups.num_hindered <= _MAX_HINDERED_TRAINS

    def tighten(self, should_pause: Callable[[], bool]) -> Solution | None:
        """Raises the bound, resuming where it last paused. Once it is done, it may have a solution too."""
        began = time.thread_time() - self.spent_s
        if self._queues is None:
            self._queues = find_queues(self._problem, self._tables)
        self._tightening = self._tightening or self.groups.tighten()
        for _ in self._tightening:
            self.spent_s = time.thread_time() - began
            if should_pause():
                break
        else:
            self._tightening, self._exhausted_by = None, self.groups.evaluated
        self.bound = max(self.bound, self._sum(self._queues | self.groups.lower_bounds))
        return self._joint_solution() if self.is_exhausted and self.bound < self.groups.best.value else None

    def _joint_solution(self) -> Solution | None:
        """Retiming finds out whether trains would wait for each other in a ring, which the groups allow.

        It takes each resource's order from the times, which may tie where one order is forbidden.
        """
        problem, joint = self._problem, self.groups.joint_solution()
        if joint is None or (problem.lags["entry_entry"] == FORBIDDEN).any():
            return None
        schedule = empty_schedule(problem, self._tables)
        return solution_of(schedule) if load(problem, schedule, joint) else None

    def solve_whole(self, budget: Budget, work: float | None) -> Solution | None:
        """Runs CP-SAT, which keeps the rules that the groups relax. With `work`, it is deterministic."""
        answer = solve_exactly(
            self._problem,
            hint=self.groups.best,
            deadline=budget.deadline,
            workers=1,
            work_limit=work,
            should_stop=budget.should_stop,
        )
        self.bound = max(self.bound, answer.lower_bound)
        return answer.solution

    def _sum(self, lower_bounds: dict[Trains, int]) -> int:
        """Adds up the groups' bounds. A set's bound replaces those of the groups it overlaps, if higher."""
        cost_alone, group_of = self._tables.cost_alone, self.groups.group_of
        excess, is_taken = self.groups.bounds.copy(), np.zeros(len(cost_alone), np.bool_)
        np.subtract.at(excess, group_of, cost_alone)

        def gain(trains: list[int], lower: int) -> int:
            return lower - int(cost_alone[trains].sum() + excess[np.unique(group_of[trains])].sum())

        total = int(self.groups.bounds.sum())
        sets = [(list(trains), lower) for trains, lower in lower_bounds.items()]
        for trains, lower in sorted(sets, key=lambda each: -gain(*each)):
            if not is_taken[trains].any() and (gained := gain(trains, lower)) > 0:
                total, excess[group_of[trains]], is_taken[trains] = total + gained, 0, True
        return total
