"""Shares a search's time with the work on its lower bound.

The bound gets a short first turn, which proves most small incidents optimal. After that it gets a small share
of the time. It gets more if the search has stalled with so few trains hindered that a proof is likely.
"""

import sys
import time
from concurrent.futures import Executor, Future
from dataclasses import replace

from solvers.core.bounds.lower_bound import LowerBound
from solvers.core.budget import Budget
from solvers.core.preprocessing import Preprocessed
from solvers.core.problem import Problem, Solution

_FIRST_TURN_S = 0.03
_USUAL_SHARE, _STALLED_SHARE = 0.04, 0.4  # of one thread's time so far
_MAX_STALLED_S = 1.5  # few proofs come later
_STALL_MOVES, _SMALL_GAIN = 1500, 0.002  # a stall is so many moves without gaining this share of the gap
_MAX_HINDERED_TRAINS = 14  # for a proof to be within reach
_BEFORE_EXACT_S = 0.4  # of tightening, before CP-SAT is tried on a tiny problem
_EXACT_SHARE = 0.7  # of the time that is left, for one such try
_MIN_LEFT_S, _LOADING_S = 0.2, 0.8  # needed for such a try, and for loading OR-Tools first
# Under an iteration limit: the groups' work, and CP-SAT's deterministic seconds.
_WORK_PER_MOVE, _EXACT_WORK_PER_MOVE = 2000, 1e-4


class BoundScheduler:
    """A search calls `update` before each round, `finish` at its end, and `pause` whatever happens."""

    def __init__(
        self, problem: Problem, tables: Preprocessed, budget: Budget, pool: Executor, enabled: bool
    ) -> None:
        self._problem, self._tables, self._budget, self._pool = problem, tables, budget, pool
        self._enabled, self._cost_alone = enabled, int(tables.cost_alone.sum())
        self._lower: LowerBound | None = None
        self._turn: Future[Solution | None] | None = None
        self._must_pause, self._is_exact = False, False
        self._began, self._gained_at, self._exact_due = time.monotonic(), 0, 0

    @property
    def bound(self) -> int:
        return self._lower.bound if self._lower else self._cost_alone

    @property
    def is_busy(self) -> bool:
        """Whether it holds one of the pool's threads."""
        return self._turn is not None

    def update(self, best: Solution, moves: int) -> Solution:
        """Starts or ends a turn. Returns `best`, or a better solution that the turn has found."""
        if not self._enabled or not self._budget.is_timed or best.value <= self.bound:
            return best
        lower = self._lower = self._lower or LowerBound(self._problem, self._tables, best)
        if (gain := lower.groups.best.value - best.value) > 0:
            lower.groups.best = best
            if gain > _SMALL_GAIN * (best.value - self.bound):
                self._gained_at = moves
        is_stalled = moves >= self._gained_at + _STALL_MOVES
        has_time = lower.spent_s <= self._allowance_s(lower, is_stalled)
        if self._turn is not None and (self._turn.done() or not (has_time or self._is_exact)):
            best = self._end_turn(best)
        if self._turn is None and has_time and best.value > self.bound and not self._budget.is_spent():
            self._begin_turn(lower, moves, is_stalled)
        return best

    def finish(self, best: Solution) -> Solution:
        """Ends the last turn. Under an iteration limit, the only turn is here, to keep runs repeatable."""
        moves = None if self._budget.is_timed else self._budget.max_iterations
        if not (self._enabled and moves and best.value > self.bound) or self._budget.is_spent():
            return self._end_turn(best)
        lower = self._lower = LowerBound(self._problem, self._tables, best)
        found = lower.tighten(lambda: lower.groups.work > moves * _WORK_PER_MOVE or self._budget.is_spent())
        best = lower.groups.best = _better(best, found)
        if best.value > lower.bound and lower.is_tiny and self._has_time_for_exact():
            return _better(best, lower.solve_whole(self._budget, moves * _EXACT_WORK_PER_MOVE))
        return best

    def pause(self) -> None:
        self._must_pause = True

    def _allowance_s(self, lower: LowerBound, is_stalled: bool) -> float:
        """The total time that the bound may have used by now."""
        elapsed_s = time.monotonic() - self._began
        is_promising = is_stalled and lower.groups.num_hindered <= _MAX_HINDERED_TRAINS
        stalled_s = min(_STALLED_SHARE * elapsed_s, _MAX_STALLED_S) if is_promising else 0.0
        return _FIRST_TURN_S + max(_USUAL_SHARE * elapsed_s, stalled_s)

    def _has_time_for_exact(self) -> bool:
        needed_s = _MIN_LEFT_S + _LOADING_S * ("solvers.core.cpsat.runner" not in sys.modules)
        return self._budget.remaining_s() > needed_s and not self._budget.should_stop()

    def _begin_turn(self, lower: LowerBound, moves: int, is_stalled: bool) -> None:
        """Runs CP-SAT if the search and the groups have both stalled, and otherwise the groups."""
        has_tried = lower.is_exhausted or lower.spent_s >= _BEFORE_EXACT_S
        is_due = is_stalled and has_tried and moves >= self._exact_due
        self._must_pause, self._is_exact = False, is_due and lower.is_tiny and self._has_time_for_exact()
        if self._is_exact:
            deadline = time.monotonic() + _EXACT_SHARE * self._budget.remaining_s()
            budget = replace(self._budget, deadline=deadline, should_stop=lambda: self._must_pause)
            self._turn, self._exact_due = self._pool.submit(lower.solve_whole, budget, None), 4 * moves
        elif not lower.is_exhausted:
            self._turn = self._pool.submit(lower.tighten, lambda: self._must_pause)

    def _end_turn(self, best: Solution) -> Solution:
        self.pause()
        turn, self._turn = self._turn, None
        return _better(best, turn.result() if turn else None)


def _better(best: Solution, found: Solution | None) -> Solution:
    return found if found is not None and found.value < best.value else best
