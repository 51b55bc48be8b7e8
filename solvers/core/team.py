"""Two searchers, and the meetings at which they share their work.

Where the trains fall into two halves, each searcher takes one, and a meeting joins the halves. Otherwise they
race on the whole problem, and once they have cooled the one behind takes up the other's best.
"""

from concurrent.futures import Executor

import numpy as np

from solvers.core.division import divide, join
from solvers.core.outlook import Outlook
from solvers.core.problem import Numbers, Problem, Solution
from solvers.core.schedule import score
from solvers.core.searcher import Searcher
from solvers.core.solutions import solution_of
from solvers.core.workshop import new_workshop

_RACE_SHARE = 0.7  # of the search, before they stop racing apart


class Team:
    """Always two, whatever the machine, so that a seed gives the same plan everywhere."""

    def __init__(
        self, problem: Problem, outlook: Outlook, start: Solution, seed: int, pool: Executor
    ) -> None:
        self._problem, self._pool = problem, pool
        randoms = np.random.default_rng(seed).spawn(2)
        self.searchers = [Searcher(new_workshop(problem, outlook), random) for random in randoms]
        self.best, self._parted_at = start, start
        self._half: Numbers | None = None
        self.can_search = self._start_from(start)
        if self.can_search:
            self.best = self.searchers[0].best()  # `start` may have been valued by other costs
            self._part(divide(self.searchers[0].shop.schedule))

    @property
    def moves(self) -> int:
        return sum(searcher.moves for searcher in self.searchers)

    def note_best(self) -> None:
        leader = min(self.searchers, key=lambda searcher: searcher.best_score)
        if leader.best_score < self.best.score:
            self.best = leader.best()

    def meet(self, progress: float) -> None:
        first, second = self.searchers
        if self._half is not None:
            self._join_halves(self._half, at_best=progress >= 1)
            self._part(divide(first.shop.schedule) if progress < 1 else None)
        elif progress < _RACE_SHARE and (half := divide(first.shop.schedule)) is not None:
            leader = min(self.searchers, key=lambda searcher: score(searcher.shop.schedule))
            self._start_from(solution_of(leader.shop.schedule))
            self._part(half)
        elif _RACE_SHARE <= progress < 1:
            behind = max(first, second, key=lambda searcher: searcher.best_score)
            if behind.best_score[0] > self.best.value:
                behind.start_from(self.best)
        self.note_best()

    def _join_halves(self, half: Numbers, at_best: bool) -> None:
        ours, theirs = (
            each.best() if at_best else solution_of(each.shop.schedule) for each in self.searchers
        )
        joined = self._start_from(join(self._problem, half, self._parted_at, ours, theirs))
        expected = ours.value + theirs.value - self._parted_at.value
        if not joined or self.searchers[0].best_score[0] > max(expected, min(ours.value, theirs.value)):
            self._start_from(min(ours, theirs, key=lambda solution: solution.score))

    def _part(self, half: Numbers | None) -> None:
        self._half, self._parted_at = half, solution_of(self.searchers[0].shop.schedule)
        for number, searcher in enumerate(self.searchers):
            searcher.move.may_move[:] = True if half is None else half != 1 - number

    def _start_from(self, solution: Solution) -> bool:
        return all(list(self._pool.map(lambda searcher: searcher.start_from(solution), self.searchers)))
