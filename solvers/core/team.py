"""The two searchers of a search, and which stage they are in."""

from concurrent.futures import Executor, Future

import numpy as np

from solvers.core.outlook import Outlook
from solvers.core.pace import Pace
from solvers.core.problem import Problem, Solution
from solvers.core.recooling import Recooling, affordable_heats
from solvers.core.reheating import Reheating
from solvers.core.relay import Relay
from solvers.core.searcher import Searcher
from solvers.core.workshop import new_workshop

# Of the budget. Recooling begins by the first, or not at all; reheating follows it at the second.
_LAST_START, _REHEATING_START = 0.2, 0.8


class Team:
    """Always two, whatever the machine, so that a seed gives the same plan everywhere."""

    def __init__(
        self, problem: Problem, outlook: Outlook, start: Solution, seed: int, pace: Pace, pool: Executor
    ) -> None:
        self._pace, self._pool = pace, pool
        randoms = np.random.default_rng(seed).spawn(2)
        self._searchers = [Searcher(new_workshop(problem, outlook), random) for random in randoms]
        self._leader, scout = self._searchers
        self._relay = Relay(self._leader, scout, pace, pool)
        self._apart: list[Recooling | Reheating] = []  # for each searcher, once the relay is over
        self.can_search = self._leader.start_from(start)
        scout.follow(self._leader)
        self.best = self._leader.best() if self.can_search else start  # which may be valued by other costs

    @property
    def moves(self) -> int:
        return sum(searcher.moves for searcher in self._searchers)

    def begin_round(self, on_both_cores: bool) -> list[Future[None]]:
        self._move_on(self._pace.progress(self.moves))
        most_moves = self._pace.begin_round(self.moves)
        if not self._apart:
            return [self._pool.submit(self._relay.run_round, most_moves, on_both_cores)]
        running = []
        for number, stage in enumerate(self._apart[: 2 if on_both_cores else 1]):
            stage.best = self.best
            running.append(self._pool.submit(stage.run_round, (most_moves + 1 - number) // 2))
        return running

    def end_round(self, running: list[Future[None]]) -> None:
        for each in running:
            each.result()
        found = [stage.best for stage in self._apart] or [self._leader.best_or(self.best)]
        self.best = min(found, key=lambda best: best.score)

    def _move_on(self, progress: float) -> None:
        searchers, relay = self._searchers, self._relay
        if not self._apart and progress < _LAST_START:
            if heats := affordable_heats(relay.moves_in_all, relay.num_hindered):
                span = progress, _REHEATING_START
                self._apart = [Recooling(each, self.best, self._pace, heats, span) for each in searchers]
                for searcher in searchers:
                    searcher.move_boldly()
        elif self._apart and progress >= _REHEATING_START and isinstance(self._apart[0], Recooling):
            self._apart = [Reheating(each, self.best, self._pace) for each in searchers]
