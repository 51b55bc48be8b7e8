"""Speculative moves: several threads advance one annealing chain.

Most moves are rejected. So helper threads try moves on copies of the main thread's schedule, and pass on only
those that changed the value. The main thread replays them, and then tries its own. Unlike dividing the trains
between threads, this also works when they are all in one queue.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Generic, Protocol, Self, TypeVar

from solvers.core.problem import Records

_MOST_IN_SHORT_BATCH = 4  # threads


class AnnealingChain(Protocol):
    moves: int

    def copy_from(self, other: Self) -> None: ...

    def run_batch(self, max_moves: int, temperature: float, *given: Records, length: float) -> Records: ...


AnyChain = TypeVar("AnyChain", bound=AnnealingChain)


class SpeculativeMoves(Generic[AnyChain]):
    def __init__(self, chains: Sequence[AnyChain], pool: Executor) -> None:
        self.main, *self._helpers = chains
        self._pool, self._found = pool, list[Records]()

    @property
    def count(self) -> int:
        """The moves that all threads have tried."""
        return self.main.moves + sum(helper.moves for helper in self._helpers)

    def drop_pending(self) -> None:
        """Forgets the helpers' last moves. They must not be replayed once their trains are withdrawn."""
        self._found = []

    def run_batch(self, max_moves: int, temperature: float, num_threads: int, length: float = 1.0) -> None:
        """Each thread does the same work, `length` times that of its usual batch, so none waits long.

        A rolling horizon has short batches. It accepts many moves, so a helper's copy is soon out of date.
        Such a batch has too few moves to share among many threads.
        """
        if length < 1:
            num_threads = min(num_threads, _MOST_IN_SHORT_BATCH)
        helpers, each = self._helpers[: num_threads - 1], max_moves // num_threads
        for helper in helpers:
            helper.copy_from(self.main)
        helping = [
            self._pool.submit(helper.run_batch, each, temperature, length=length) for helper in helpers
        ]
        self.main.run_batch(max_moves - each * len(helpers), temperature, *self._found, length=length)
        self._found = [future.result() for future in helping]
