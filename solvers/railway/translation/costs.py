"""The way back from the core's whole-number values to the objective.

A core value is `crew_rate` * overrun + `rank` * objective + delay, where the objective is in units of
1 / `scale`, and the delay, if it is there at all, only breaks ties.
"""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Costs:
    scale: float
    settled: float  # the part of the objective that no plan can change
    crew_rate: int  # 0 where no duty is open
    rank: int
    most_tie: int  # no less than the tie-breaking part of some best plan
    faithful: bool  # every valid plan has a solution that costs no more than the plan is worth
    alone: Callable[[], int]  # the objective's part, if each train had the railway to itself

    def objective(self, core_bound: int, best: int | None = None) -> float:
        """A bound on the objective from one on the core's value. It is never above the truth.

        Crew hours may force a worse objective. Given the core value of the `best` plan, the bound takes that
        in, and holds for the plans with no more overrun than that one.
        """
        if self.faithful and not self.crew_rate and not self.most_tie:
            return self.settled + core_bound / self.scale
        units = self.alone()
        if self.faithful and (best is not None or not self.crew_rate):
            crew = best - best % self.crew_rate if best and self.crew_rate else 0
            units = max(units, -((crew + self.most_tie - core_bound) // self.rank))
        return self.settled + units / self.scale

    def estimate(self, core_value: int) -> float:
        """About what a solution of that value is worth, to show progress by. It proves nothing."""
        rest = core_value % self.crew_rate if self.crew_rate else core_value
        return self.settled + rest // self.rank / self.scale
