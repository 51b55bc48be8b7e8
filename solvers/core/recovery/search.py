"""The entry point of the search over units: a rolling horizon for a good start, then simulated annealing.

In the plan in which every train waits, the units stand in one long queue, and no small move frees one. So the
search first rolls a horizon over the disruption. Each step lets a few more trains meet it, and turns or
reroutes them while the queue is still short. Only the plan after the last step is one for the real problem.
"""

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import count
from typing import NamedTuple

import numpy as np

from solvers.core.budget import UNLIMITED, Budget, SearchClock
from solvers.core.circulation import Chains, Circulation
from solvers.core.problem import NEVER, NONE, Indices, Problem
from solvers.core.recovery.annealing import Annealer
from solvers.core.recovery.horizon import Horizon, take_resources
from solvers.core.recovery.lookups import lookups_of, preprocess_chains
from solvers.core.search.annealing import typical_loss
from solvers.core.search.speculative_moves import SpeculativeMoves

# The horizon ends at this share of the budget, or after these moves. Further ones gain more in the annealing.
_ROLLING_SHARE, _ROLLING_MOVES = 0.65, 25_000
# In units of the patience: a step of the horizon, and how long after the disruption the units are unsettled.
_STEP, _UNSETTLED = 0.5, 1.5
_IN_RESERVE = 3  # budget is kept for so much more, since nobody knows when the last late unit will be met
_ROLLING_BATCH = 0.12  # as a share of the usual length
_BATCHES_PER_REPORT = 8
_GRACE_S = 0.1  # past the deadline, for the last steps of a horizon, without which its work is lost
_LAST_SHARE = 0.95  # of the whole budget. From there on, the horizon's steps get no moves
_SMALL_EFFORT, _BORROWED_SHARE = 0.5, 0.03  # a step may borrow this much for each unit of effort above that
_MOST_TRIES, _MOST_ROLLS = 8, 3  # an event that deadlocks in more steps makes the horizon start again
_ROLLING_TEMPERATURE, _MAX_TEMPERATURE = 0.3, 1.5  # in prizes
# Which unit turns where is decided while a move may still lose a run. The last quarter only removes delays.
_WARM_SHARE, _WARM, _COLD = 0.75, 0.3, 0.005
_MOVES_TO_HEAT = 400  # for each hindered train. A shorter search starts cooler, since it could not recover


class ChainsResult(NamedTuple):
    chains: Chains
    iterations: int


def improve_chains(
    problem: Problem,
    circulation: Circulation,
    start: Chains,
    budget: Budget,
    report: Callable[[ChainsResult], None] = lambda _: None,
    rolls: bool = True,
) -> ChainsResult:
    """Improves `start` until the budget is spent. `report` gets the best so far, new or not, between batches.

    Without `rolls`, `start` is taken to be good already. No horizon is rolled either where nothing is closed
    or slow, since late trains alone form no long queue.
    """
    if not len(circulation.slots):
        return ChainsResult(start, 0)
    with ThreadPoolExecutor(budget.num_threads - 1) as pool:
        search = _Search(problem, circulation, start, budget, pool)
        for _ in search.batches(rolls and len(problem.periods) > 0):
            report(ChainsResult(search.best, search.moves))
            if budget.should_stop() or budget.remaining_s() <= (-_GRACE_S if search.is_rolling else 0):
                break
    return ChainsResult(search.finish(), search.moves)


def step_share(damage: float, to_come: float, own_left: float, all_left: float) -> float:
    """The share of the horizon's budget for a step that has raised the value by `damage` prizes.

    It divides the horizon's `own_left` with the steps to come, which are taken to be as hard. A queue that is
    left to grow spoils the rest of the day, so a hard step may borrow from the annealing, within `all_left`.
    """
    effort = math.log1p(max(0, damage) / 2) / 3  # about 1 if a train or two were blocked
    own = max(0, own_left) * effort / (effort + to_come * max(1, effort))
    return max(own, min(_BORROWED_SHARE * (effort - _SMALL_EFFORT), all_left / (1 + to_come)))


class _Search:
    """All threads advance one schedule, by speculative moves. A phase yields between batches."""

    def __init__(
        self, problem: Problem, circulation: Circulation, start: Chains, budget: Budget, pool: Executor
    ) -> None:
        self.best, self._start, self._clock = start, start, SearchClock(budget)
        self._circulation, self._horizon = circulation, Horizon(problem, circulation)
        tables, self._lookups = preprocess_chains(problem, circulation), lookups_of(problem, circulation)
        annealers = [
            Annealer(self._horizon, circulation, tables, self._lookups, random)
            for random in np.random.default_rng(budget.seed).spawn(budget.num_threads)
        ]
        self._main, self._shared = annealers[0], SpeculativeMoves(annealers, pool)
        self._max_moves = UNLIMITED if budget.max_iterations is None else budget.max_iterations
        self._now, self._num_threads = tables.now, budget.num_threads
        self._is_at_best = self._is_cooling = False  # the main thread's schedule

    @property
    def moves(self) -> int:
        return self._shared.count

    @property
    def is_rolling(self) -> bool:
        return self._horizon.time != NEVER

    def finish(self) -> Chains:
        return self._main.best_or(self.best) if self._is_cooling else self.best

    @property
    def _moves_left(self) -> int:
        return self._max_moves - self.moves

    def _progress(self) -> float:
        return self._clock.progress(self.moves)

    def batches(self, rolls: bool) -> Iterator[None]:
        for _ in range(_MOST_ROLLS * rolls):
            is_done = yield from self._roll()
            self._horizon.advance(NEVER)
            if is_done:
                break
        yield from self._cool()

    def _roll(self) -> Generator[None, None, bool]:
        """False, with the best plan as it was, if a deadlock could not be mended."""
        horizon, main = self._horizon, self._main
        patience, prize = self._lookups.patience, self._lookups.prize
        began, moves_before = self._progress(), self.moves

        def done() -> float:
            """The share of the horizon's own budget that is spent."""
            by_moves = (self.moves - moves_before) / _ROLLING_MOVES
            return max(by_moves, (self._progress() - began) / (_ROLLING_SHARE * max(1 - began, 1e-9)))

        temperature = _ROLLING_TEMPERATURE * prize
        periods, step = horizon.problem.periods, int(_STEP * patience)
        settled = min(periods["end"].max(), horizon.last_time) + _UNSETTLED * patience
        horizon.draw_back(max(self._now, int(periods["start"].min() - patience)))
        self._shared.drop_pending()
        if not main.start_from(self._start):
            return False
        left, tries = np.zeros(0, np.int32), np.zeros(len(self._circulation.slots), int)
        while horizon.time <= horizon.last_time or len(left):
            before = main.value
            left = self._make_real(np.concatenate((left, horizon.advance(horizon.time + step))))
            tries[left] += 1
            if (tries[left] > _MOST_TRIES).any():
                return False
            to_come = (max(0, settled - horizon.time) + _IN_RESERVE * patience) / step
            all_left = (_LAST_SHARE - self._progress()) / _ROLLING_SHARE
            ends = done() + step_share((main.value - before) / prize, to_come, 1 - done(), all_left)
            while done() < ends and self._progress() < _LAST_SHARE:
                self._shared.run_batch(self._moves_left, temperature, self._num_threads, _ROLLING_BATCH)
                yield
            yield
        main.forget_best()
        self._is_at_best = main.value < self.best.value
        self.best = main.best_or(self.best)
        return True

    def _make_real(self, slots: Indices) -> Indices:
        """Returns the slots whose events would deadlock. Their units are routed anew, which may mend that."""
        problem, schedule = self._horizon.problem, self._main.workspace.schedule
        left = slots[: take_resources(problem, self._circulation, schedule, slots)]
        for slot in left.tolist():
            if schedule.events["operation"][slot] != NONE and not schedule.events["num_uses"][slot]:
                self._main.force(slot)
        return left

    def _cool(self) -> Iterator[None]:
        if (began := self._progress()) >= 1 or not (self._is_at_best or self._main.start_from(self.best)):
            return
        batches, self._is_cooling = count(), True
        losses = self._main.excess_costs()
        hottest = min(typical_loss(losses), _MAX_TEMPERATURE * self._lookups.prize)
        while (done := ((progress := self._progress()) - began) / (1 - began)) < 1:
            num_moves = (1 - began) * self.moves / max(progress, 1e-9)
            hot = hottest * min(1.0, num_moves / (_MOVES_TO_HEAT * max(1, len(losses))))
            cooled = np.exp(np.interp(done, [0, _WARM_SHARE, 1], np.log([1, _WARM, _COLD])))
            self._shared.run_batch(self._moves_left, hot * float(cooled), self._num_threads)
            if next(batches) % _BATCHES_PER_REPORT == 0:  # copying the best chains out takes a while
                self.best = self._main.best_or(self.best)
            yield
