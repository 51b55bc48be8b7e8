"""How far a search has got through its budget: by the clock, or under an iteration limit by its moves."""

import time

from solvers.core.budget import Budget

_ROUND_S, _ROUND_MOVES = 0.04, 200
ANY_NUMBER = 1 << 40


class Pace:
    """A search runs in rounds, between which it reports, shares its best and may be stopped."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._began = budget, time.monotonic()
        self._round_ends = self._began

    def progress(self, moves: int) -> float:
        """From 0 to 1."""
        if (most := self._budget.max_iterations) is not None:
            return moves / most if most else 1.0
        return (time.monotonic() - self._began) / max(self._budget.deadline - self._began, 1e-9)

    def begin_round(self, moves: int) -> int:
        """Gives the most moves that the round may make."""
        if (most := self._budget.max_iterations) is not None:
            self._round_ends = self._budget.deadline
            return min(_ROUND_MOVES, most - moves)
        self._round_ends = min(self._budget.deadline, time.monotonic() + _ROUND_S)
        return ANY_NUMBER

    def round_has_time(self) -> bool:
        return time.monotonic() < self._round_ends
