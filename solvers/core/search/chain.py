"""An annealing chain: one thread's schedule, adaptive weights and best solution."""

import numpy as np

from solvers.core.insertion.label_search import Workspace
from solvers.core.problem import Indices, Numbers, Records, Solution
from solvers.core.schedule.solutions import load, solution_from_slots
from solvers.core.schedule.state import copy_schedule, excess_costs
from solvers.core.search.adaptive_weights import MOVE, new_weights
from solvers.core.search.annealing import Batch, anneal, cooled, incumbent_of, start_temperature, typical_loss
from solvers.core.search.destroy_repair import waits_in

_BATCH_WORK = 40_000  # about 6 ms, between checks of the clock
_WORK_PER_EVENT = 2  # so that copying a large schedule takes little of a batch's time
_MAX_KEPT = 128
_SHORT_COOLING = 2000  # moves


class Chain:
    def __init__(self, workspace: Workspace, random: np.random.Generator) -> None:
        self.workspace, self._random, self.moves = workspace, random, 0
        self._waits = waits_in(workspace.schedule)
        self._weights = new_weights()
        self._best = incumbent_of(workspace.schedule)
        self._moves = np.zeros(_MAX_KEPT, MOVE)

    @property
    def best_score(self) -> tuple[int, int]:
        return int(self._best.score["value"][0]), int(self._best.score["changes"][0])

    def best(self) -> Solution:
        return solution_from_slots(self._best.operations, self._best.moments, *self.best_score)

    def best_or(self, other: Solution) -> Solution:
        """The chain's best solution, or `other` if that is no worse."""
        return self.best() if self.best_score < other.score else other

    def losses(self) -> Numbers:
        """The hindered trains' losses: what each costs above its cost alone."""
        excess = excess_costs(self.workspace.schedule, self.workspace.tables)
        return np.asarray(excess[excess > 0])

    def start_from(self, solution: Solution) -> bool:
        """Restarts from the solution. False, with nothing changed, if no times fit its orders."""
        loaded = load(self.workspace.problem, self.workspace.schedule, solution)
        if loaded:
            self._best = incumbent_of(self.workspace.schedule)
            self._waits = waits_in(self.workspace.schedule)
        return loaded

    def focus_on(self, trains: Indices) -> None:
        """Until the next restart, moves start only from these trains."""
        self._waits = waits_in(self.workspace.schedule, trains)

    def copy_from(self, other: "Chain") -> None:
        """Takes over the other chain's current schedule and its best solution."""
        copy_schedule(other.workspace.schedule, self.workspace.schedule)
        targets: tuple[Records, ...] = (*self._waits, *self._best)
        sources: tuple[Records, ...] = (*other._waits, *other._best)
        for ours, theirs in zip(targets, sources, strict=True):
            np.copyto(ours, theirs)

    def run_batch(self, max_moves: int, temperature: float, *given: Records, length: float = 1.0) -> Records:
        """Replays the `given` moves, then tries its own. Returns those of its own that changed the value."""
        replayed = np.concatenate((self._moves[:0], *given), dtype=MOVE)[:_MAX_KEPT]
        self._moves[: len(replayed)] = replayed
        work = int(length * max(_BATCH_WORK, _WORK_PER_EVENT * len(self._best.operations)))
        batch = Batch(max_moves, work, temperature, int(self._random.integers(1 << 30)))
        num_tried, num_kept = anneal(
            self.workspace, self._waits, self._weights, self._best, batch, self._moves, len(replayed)
        )
        self.moves += num_tried
        return self._moves[:num_kept].copy()

    def run_moves(self, num_moves: int, progress: float) -> None:
        """Runs that many moves at the temperature of a short cooling, at `progress` from 0 to 1."""
        losses, until = self.losses(), self.moves + num_moves
        temperature = typical_loss(losses) * cooled(start_temperature(_SHORT_COOLING, len(losses)), progress)
        while self.moves < until:
            self.run_batch(until - self.moves, temperature)
