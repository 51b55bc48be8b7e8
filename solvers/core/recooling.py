"""With moves to spare: melt the whole plan and cool it, several times over.

A cooling settles early who gives way to whom, and cannot undo that later. A few short coolings find the best
such choice more often than one long one.
"""

from solvers.core.cooling import MOST_HEAT, cooled, moves_per_pair, typical_loss
from solvers.core.pace import Pace
from solvers.core.problem import Solution
from solvers.core.searcher import Searcher

_HEATS = (MOST_HEAT, MOST_HEAT, 1.0, 0.7)  # the first forget the best plan, and the last build on it
_LEAST_MOVES_PER_PAIR = 18  # of the whole budget, for one cooling on each core


def affordable_heats(moves_in_all: float, num_hindered: int) -> tuple[float, ...]:
    """One for each cooling that a searcher has moves for."""
    return _HEATS[: int(moves_per_pair(moves_in_all, num_hindered) / _LEAST_MOVES_PER_PAIR)]


class Recooling:
    """One searcher's coolings, over a span of the budget. `best` is the best that it has found or had."""

    def __init__(
        self,
        searcher: Searcher,
        best: Solution,
        pace: Pace,
        heats: tuple[float, ...],
        span: tuple[float, float],
    ) -> None:
        self._searcher, self.best, self._pace, self._heats, self._span = searcher, best, pace, heats, span
        self._number, self._loss = -1, 0.0

    def run_round(self, most_moves: int) -> None:
        searcher, until = self._searcher, self._searcher.moves + most_moves
        while searcher.moves < until and self._pace.round_has_time():
            number, progress = self._place()
            if number > self._number:
                searcher.start_from(self.best)
                self._number, self._loss = number, typical_loss(searcher.losses())
            searcher.run_leg(until - searcher.moves, self._loss * cooled(self._heats[number], progress))
            self.best = searcher.best_or(self.best)

    def _place(self) -> tuple[int, float]:
        """Which cooling is due, and how far it has got. The other thread's moves have no say in that."""
        (began, ends), count = self._span, len(self._heats)
        done = count * max(0.0, self._pace.progress(2 * self._searcher.moves) - began) / (ends - began)
        number = min(int(done), count - 1)
        return number, done - number
