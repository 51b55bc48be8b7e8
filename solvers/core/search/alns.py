"""The entry point of the adaptive large neighbourhood search, which runs an annealing chain on each core.

The chains start by sharing one solution (`speculative_moves`). They descend, rebuild a long queue from its
front (`rolling_horizon`), and cool. If the budget proves large for the number of hindered trains, they split
and anneal independently (`reheating`).
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import repeat
from typing import NamedTuple

import numpy as np

from solvers.core.budget import Budget, SearchClock
from solvers.core.insertion.label_search import new_workspace
from solvers.core.preprocessing import Preprocessed
from solvers.core.problem import Problem, Solution
from solvers.core.search.annealing import MIN_TEMPERATURE, cooled, start_temperature, typical_loss
from solvers.core.search.bounding import BoundScheduler
from solvers.core.search.chain import Chain
from solvers.core.search.reheating import ReheatingChain, cooling_share
from solvers.core.search.rolling_horizon import BATCH_LENGTH, is_long_queue, roll
from solvers.core.search.speculative_moves import SpeculativeMoves


class SearchResult(NamedTuple):
    solution: Solution
    lower_bound: int
    iterations: int


def improve(
    problem: Problem,
    tables: Preprocessed,
    start: Solution,
    budget: Budget,
    report: Callable[[SearchResult], None] = lambda _: None,
    *,
    proving: bool = True,
    rolls: bool = True,
) -> SearchResult:
    """Improves `start` until the budget is spent or the lower bound proves the best solution optimal.

    `start` may have been valued by other costs. `report` is called on this thread, once a round. Without
    `proving`, no time goes to the lower bound. Without `rolls`, `start` is taken to be good already.
    """
    with ThreadPoolExecutor(budget.num_threads) as pool:
        clock = SearchClock(budget)
        search = ParallelSearch(problem, tables, start, budget, clock, pool, rolls)
        bounding = BoundScheduler(problem, tables, budget, pool, proving)
        try:
            while search.can_search and clock.progress(search.moves) < 1 and not budget.is_spent():
                search.best = bounding.update(search.best, search.moves)
                if search.best.value <= bounding.bound:
                    break
                so_far = SearchResult(search.best, bounding.bound, search.moves)
                running = search.begin_round(budget.num_threads - bounding.is_busy)
                report(so_far)
                search.end_round(running)
            best = bounding.finish(search.finish())
        finally:
            bounding.pause()
    return SearchResult(best, bounding.bound, search.moves)


_DESCENT_MOVES = 25  # per hindered train. These first moves are cold, to find a good plan at once
_BEFORE_ROLLING = 0.02  # the share of the budget after which a long queue's descent ends
_LAST_SPLIT = 0.2  # the share of the cooling after which the chains no longer split
_BATCHES_PER_TEMPERATURE = 4


class ParallelSearch:
    def __init__(
        self,
        problem: Problem,
        tables: Preprocessed,
        start: Solution,
        budget: Budget,
        clock: SearchClock,
        pool: Executor,
        rolls: bool,
    ) -> None:
        self._clock, self._pool = clock, pool
        randoms = np.random.default_rng(budget.seed).spawn(budget.num_threads)
        self._chains = [Chain(new_workspace(problem, tables), random) for random in randoms]
        self._main, self._shared = self._chains[0], SpeculativeMoves(self._chains, pool)
        self._reheating: list[ReheatingChain] = []  # one for each chain, once they have split
        self._temperatures, self._is_rolling = self._phases(rolls), False
        self.can_search = self._main.start_from(start)
        self.best = self._main.best() if self.can_search else start  # which may be valued by other costs

    @property
    def moves(self) -> int:
        return self._shared.count

    def begin_round(self, num_threads: int) -> list[Future[None]]:
        max_moves = self._clock.begin_round(self.moves)
        if not self._reheating:
            return [self._pool.submit(self._run_shared, max_moves, num_threads)]
        running = []
        for number, chain in enumerate(self._reheating[:num_threads]):
            chain.best = self.best
            share = (max_moves + num_threads - 1 - number) // num_threads
            running.append(self._pool.submit(chain.run_round, share))
        return running

    def end_round(self, running: list[Future[None]]) -> None:
        for each in running:
            each.result()
        if self._reheating:
            self.best = min((chain.best for chain in self._reheating), key=lambda best: best.score)
        elif not self._is_rolling:
            self.best = self._main.best_or(self.best)

    def finish(self) -> Solution:
        """A horizon that was stopped early has no plan until the remaining trains are put back."""
        if self._is_rolling:
            self._clock.stop()
            next(self._temperatures, None)
        return self._main.best_or(self.best) if self.can_search else self.best

    def _run_shared(self, max_moves: int, num_threads: int) -> None:
        until = self.moves + max_moves
        while (left := until - self.moves) > 0 and self._clock.round_has_time():
            if (temperature := next(self._temperatures, None)) is None:
                return
            self._shared.run_batch(left, temperature, num_threads, BATCH_LENGTH if self._is_rolling else 1.0)

    def _phases(self, may_roll: bool) -> Iterator[float]:
        """Yields the temperature of each batch of the shared chain. It ends if the chains split."""
        while True:
            losses = self._main.losses()
            will_roll = may_roll and is_long_queue(self._main.workspace.problem, len(losses))
            has_descended = self.moves > _DESCENT_MOVES * len(losses)
            if has_descended or (will_roll and self._progress() > _BEFORE_ROLLING):
                break
            yield MIN_TEMPERATURE * typical_loss(losses)
        self.best = self._main.best_or(self.best)
        if will_roll and self._main.start_from(self.best):
            self._is_rolling = True
            yield from roll(self._shared, self.best, self._clock)
            self._is_rolling = False
        yield from self._cool()

    def _cool(self) -> Iterator[float]:
        began, least = self._progress(), self._main.losses()
        while (progress := self._progress()) < 1:
            # The best solution's losses count, since the current one's rise with the temperature.
            least = min(least, self._main.losses(), key=np.sum)
            done, num_moves = (progress - began) / (1 - began), (1 - began) * self.moves / progress
            if done < _LAST_SPLIT and (share := cooling_share(num_moves, len(least))):
                best = self._main.best_or(self.best)
                self._reheating = [
                    ReheatingChain(chain, number, len(self._chains), share * (1 - began), best, self._clock)
                    for number, chain in enumerate(self._chains)
                ]
                return
            temperature = typical_loss(least) * cooled(start_temperature(num_moves, len(least)), done)
            yield from repeat(temperature, _BATCHES_PER_TEMPERATURE)

    def _progress(self) -> float:
        return self._clock.progress(self.moves)
