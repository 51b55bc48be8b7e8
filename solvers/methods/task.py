"""The one interface behind which every named solver works."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from solvers.core.budget import Budget
from solvers.core.outlook import Outlook
from solvers.core.problem import Problem, Solution

Ending = Literal["running", "finished", "proof", "time_limit", "iteration_limit", "stopped"]


class Standing(NamedTuple):
    """The best that a solver has, so far or in the end."""

    solution: Solution
    lower_bound: int
    iterations: int
    ended: Ending


@dataclass(frozen=True)
class Task:
    problem: Problem
    outlook: Outlook
    budget: Budget
    keep_order: Solution  # every result is measured against it, so it is made once for all solvers
    punctual: bool  # running early is no gain in itself
    report: Callable[[Standing], None]

    @property
    def lower_bound(self) -> int:
        """What the trains would cost if each had the railway to itself."""
        return int(self.outlook.alone.sum())

    def ending(self, solution: Solution, lower_bound: int, iterations: int) -> Ending:
        if solution.value <= lower_bound:
            return "proof"
        if self.budget.max_iterations is not None and iterations >= self.budget.max_iterations:
            return "iteration_limit"
        return "stopped" if self.budget.should_stop() else "time_limit"


Method = Callable[[Task], Standing]
