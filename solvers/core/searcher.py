"""One thread's share of a search: its own schedule, annealed in short bursts."""

import time

import numpy as np

from solvers.core.annealing import anneal, best_of
from solvers.core.pressure import outdate
from solvers.core.problem import Solution
from solvers.core.reinsertion import new_move
from solvers.core.schedule import excess_costs
from solvers.core.solutions import listed, load
from solvers.core.tactics import new_dials
from solvers.core.workshop import Workshop

_BURST_S = 0.01  # between looks at the clock
# The temperature is a share of what a hindered train loses. A search may start the hotter, the more moves it
# will have for each such train: with few, it could not undo what the heat had done.
_HEAT_PER_MOVE, _LEAST_HEAT, _MOST_HEAT, _COLD = 1 / 300, 0.03, 1.5, 0.012


class Searcher:
    def __init__(self, shop: Workshop, random: np.random.Generator) -> None:
        self.shop, self.move, self.moves = shop, new_move(shop.schedule), 0
        self._random, self._move_s = random, _BURST_S / 4
        self._dials, self._best = new_dials(), best_of(shop.schedule)

    @property
    def best_score(self) -> tuple[int, int]:
        return int(self._best.score["value"][0]), int(self._best.score["changes"][0])

    def best(self) -> Solution:
        return listed(self._best.operations, self._best.moments, *self.best_score)

    def start_from(self, solution: Solution) -> bool:
        """False, changing nothing, if the solution's orders cannot be timed."""
        loaded = load(self.shop.problem, self.shop.schedule, solution)
        if loaded:
            self._best = best_of(self.shop.schedule)
            outdate(self.shop.pressure)
        return loaded

    def run_moves(self, num_moves: int, progress: float, in_all: int = 2000) -> None:
        """`progress` runs from 0 to 1 as the search cools, over `in_all` moves."""
        self._anneal(num_moves, self._temperature(progress, in_all))

    def run_until(self, deadline: float, progress: float, in_all_s: float) -> None:
        temperature = self._temperature(progress, in_all_s / self._move_s)
        while (left_s := deadline - time.monotonic()) > 0:
            num_moves = 1 + int(min(left_s, _BURST_S) / self._move_s)
            started = time.thread_time()  # which leaves out any wait for the GIL
            self._anneal(num_moves, temperature)
            self._move_s = 0.7 * self._move_s + 0.3 * max((time.thread_time() - started) / num_moves, 1e-6)

    def _anneal(self, num_moves: int, temperature: float) -> None:
        seed = int(self._random.integers(1 << 31))
        anneal(self.shop, self.move, self._dials, self._best, num_moves, temperature, seed)
        self.moves += num_moves

    def _temperature(self, progress: float, num_moves: float) -> float:
        excess = excess_costs(self.shop.schedule, self.shop.outlook)
        losses = excess[excess > 0]
        # The median keeps one very dear train, such as a crew out of hours, from melting the rest.
        typical = min(losses.mean(), 3 * np.median(losses)) if len(losses) else 0.0
        heat = min(max(_HEAT_PER_MOVE * num_moves / max(1, len(losses)), _LEAST_HEAT), _MOST_HEAT)
        return float(typical * heat * (_COLD / heat) ** progress)
