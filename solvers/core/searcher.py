"""One thread's share of a search: its own schedule, annealed in short bursts."""

import time

import numpy as np

from solvers.core.annealing import anneal, new_annealer
from solvers.core.problem import Solution
from solvers.core.solutions import listed, load
from solvers.core.workshop import Workshop

_BURST_S = 0.004  # between looks at the clock
_HEAT, _COOLING = 0.5, 0.05


class Searcher:
    def __init__(self, shop: Workshop, random: np.random.Generator) -> None:
        self.shop, self.moves = shop, 0
        self._random, self._burst = random, 1
        self._annealer = new_annealer(shop.schedule)

    @property
    def best_score(self) -> tuple[int, int]:
        standing = self._annealer.standing[0]
        return int(standing["value"]), int(standing["changes"])

    def best(self) -> Solution:
        return listed(self._annealer.best_operations, self._annealer.best_moments, *self.best_score)

    def start_from(self, solution: Solution) -> bool:
        loaded = load(self.shop.problem, self.shop.schedule, solution)
        if loaded:
            typical_loss = self._annealer.standing["typical_loss"][0]
            self._annealer = new_annealer(self.shop.schedule)
            self._annealer.standing["typical_loss"] = typical_loss
        return loaded

    def run_moves(self, num_moves: int, progress: float) -> None:
        """`progress` runs from 0 to 1 as the search cools."""
        anneal(
            self.shop,
            self._annealer,
            num_moves,
            _HEAT * _COOLING**progress,
            int(self._random.integers(1 << 31)),
        )
        self.moves += num_moves

    def run_until(self, deadline: float, progress: float) -> None:
        while (started := time.monotonic()) < deadline:
            self.run_moves(self._burst, progress)
            took = max(time.monotonic() - started, 1e-6)
            self._burst = max(1, min(2 * self._burst, int(self._burst * _BURST_S / took)))
