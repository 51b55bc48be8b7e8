"""Once the whole plan has cooled: melt one knot of trains at a time, and keep the outcome if it is better.

A second cooling of everything would get some knots right and others wrong again. This keeps the best of each.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.core.cooling import cooled, typical_loss
from solvers.core.pace import Pace
from solvers.core.problem import Solution
from solvers.core.schedule import NOBODY, TICK_BITS, Schedule, excess_costs
from solvers.core.searcher import Searcher

_KNOT_SIZES, _HEATS = (4, 7, 12), (0.5, 1.5, 4.0)
_MOVES_PER_TRAIN = 120
_STEPS = 12  # of temperature
_NEAR_S = 1800


class Reheating:
    """One searcher's run of such coolings. `best` is the best that it has found or been given."""

    def __init__(self, searcher: Searcher, best: Solution, pace: Pace) -> None:
        self._searcher, self.best, self._pace = searcher, best, pace
        self._began, self._length, self._heat, self._loss = 0, 0, 0.0, 0.0

    def run_round(self, most_moves: int) -> None:
        searcher, until = self._searcher, self._searcher.moves + most_moves
        while searcher.moves < until and self._pace.round_has_time():
            if searcher.moves >= self._began + self._length:
                self._melt()
            done = searcher.moves - self._began
            warmth = self._loss * cooled(self._heat, done / self._length)
            searcher.run_leg(min(until - searcher.moves, self._length // _STEPS), warmth)
            self.best = searcher.best_or(self.best)

    def _melt(self) -> None:
        searcher, random = self._searcher, self._searcher.random
        searcher.start_from(self.best)
        excess = excess_costs(searcher.shop.schedule, searcher.shop.outlook)
        losses = np.maximum(excess, 1e-9)
        trains = _knot(searcher.shop.schedule, losses, random.choice(_KNOT_SIZES), random)
        searcher.move_only(trains)
        self._began, self._length = searcher.moves, _MOVES_PER_TRAIN * int(trains.sum())
        self._loss = typical_loss(searcher.losses())
        # The trains outside the knot cannot mend what the heat does to them.
        self._heat = random.choice(_HEATS) * (losses[trains].sum() / losses.sum()) ** 0.5


def _knot(
    schedule: Schedule, losses: NDArray[np.float64], size: int, random: np.random.Generator
) -> NDArray[np.bool_]:
    """By train: a train drawn by its loss, and others drawn by how often they run close to those in hand."""
    uses, times = schedule.uses, schedule.events["moment"] >> TICK_BITS
    leaders = uses[(uses["resource"] != NOBODY) & (uses["entry"] != NOBODY)]
    followers = uses[leaders["next"]]
    is_near = (followers["entry"] != NOBODY) & (times[followers["entry"]] - times[leaders["exit"]] < _NEAR_S)
    ahead, behind = leaders["train"][is_near], followers["train"][is_near]

    knot, odds = np.zeros(len(losses), bool), losses
    ties = np.zeros(len(losses))
    while knot.sum() < size and odds.any():
        train = random.choice(len(odds), p=odds / odds.sum())
        knot[train] = True
        ties += np.bincount(
            np.concatenate((behind[ahead == train], ahead[behind == train])), minlength=len(ties)
        )
        odds = np.where(knot, 0, np.sqrt(ties) * (losses + 0.1 * losses[knot].mean()))
    return knot
