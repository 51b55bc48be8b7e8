"""Improves a solution with two annealing searches that share their best, until the budget or a proof ends it."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.core.budget import Budget
from solvers.core.outlook import Outlook
from solvers.core.problem import Problem, Solution
from solvers.core.proof import Proof, prove
from solvers.core.searcher import Searcher
from solvers.core.workshop import new_workshop

_NUM_SEARCHERS = 2  # whatever the machine, so that a seed gives the same plan everywhere
_ROUND_S, _ROUND_MOVES = 0.04, 200
_STALL_MOVES = 1500  # without a gain, before a proof is tried
_PROVING_SHARE = 0.3  # of the time that is left, for one try
_WORK_PER_MOVE = 1e-4  # CP-SAT's deterministic seconds, under an iteration limit


class Found(NamedTuple):
    solution: Solution
    lower_bound: int
    iterations: int


def improve(
    problem: Problem,
    outlook: Outlook,
    start: Solution,
    budget: Budget,
    report: Callable[[Found], None] = lambda _: None,
    proving: bool = True,
) -> Found:
    """`report` is called on this thread while the searchers run. `start` may be valued by other costs."""
    with ThreadPoolExecutor(_NUM_SEARCHERS) as pool:
        return _Search(problem, outlook, start, budget, pool, proving).run(report)


class _Search:
    def __init__(
        self,
        problem: Problem,
        outlook: Outlook,
        start: Solution,
        budget: Budget,
        pool: ThreadPoolExecutor,
        proving: bool,
    ) -> None:
        self._problem, self._outlook, self._budget, self._pool = problem, outlook, budget, pool
        randoms = np.random.default_rng(budget.seed).spawn(_NUM_SEARCHERS)
        self._searchers = [Searcher(new_workshop(problem, outlook), random) for random in randoms]
        self._usable = all(list(pool.map(lambda searcher: searcher.start_from(start), self._searchers)))
        self._best = self._searchers[0].best() if self._usable else start
        self._bound, self._began = int(outlook.alone.sum()), time.monotonic()
        self._proving, self._proof_due = proving, _STALL_MOVES
        self._proof: Future[Proof] | None = None

    def run(self, report: Callable[[Found], None]) -> Found:
        while (
            self._usable
            and self._best.value > self._bound
            and self._progress() < 1
            and not self._budget.is_spent()
        ):
            running = self._start_round()
            report(self._found())
            for each in running:
                each.result()
            self._share()
            self._tend_proof()
        if self._proof is not None:
            self._proving = False  # which calls it off
            self._take(self._proof.result())
        elif self._proving and self._budget.max_iterations and self._best.value > self._bound:
            work = self._budget.max_iterations * _WORK_PER_MOVE
            self._take(prove(self._problem, self._outlook, self._best, self._budget, work))
        return self._found()

    def _found(self) -> Found:
        return Found(self._best, self._bound, self._moves())

    def _moves(self) -> int:
        return sum(searcher.moves for searcher in self._searchers)

    def _progress(self) -> float:
        if self._budget.max_iterations is not None:
            return self._moves() / self._budget.max_iterations if self._budget.max_iterations else 1.0
        return (time.monotonic() - self._began) / max(self._budget.deadline - self._began, 1e-9)

    def _start_round(self) -> list[Future[None]]:
        progress, deadline = self._progress(), self._budget.deadline
        searchers = self._searchers if self._proof is None else self._searchers[:-1]
        if self._budget.max_iterations is None:
            until = min(deadline, time.monotonic() + _ROUND_S)
            return [self._pool.submit(searcher.run_until, until, progress) for searcher in searchers]
        moves = min(_ROUND_MOVES, self._budget.max_iterations - self._moves())
        return [
            self._pool.submit(searcher.run_moves, (moves + number) // len(searchers), progress)
            for number, searcher in enumerate(searchers)
        ]

    def _share(self) -> None:
        leader = min(self._searchers, key=lambda searcher: searcher.best_score)
        if leader.best_score < self._best.score:
            if leader.best_score[0] < self._best.value:
                self._proof_due = max(self._proof_due, self._moves() + _STALL_MOVES)
            self._best = leader.best()

    def _tend_proof(self) -> None:
        """Once the search stalls, a proof takes over one searcher's core for a while."""
        if self._proof is not None and self._proof.done():
            self._take(self._proof.result())
            self._proof, self._proof_due = None, 4 * self._moves()
        timed = self._budget.max_iterations is None
        if self._proof is None and self._proving and timed and self._moves() >= self._proof_due:
            budget = replace(
                self._budget,
                deadline=time.monotonic() + _PROVING_SHARE * self._budget.remaining_s(),
                should_stop=lambda: not self._proving,
            )
            self._proof = self._pool.submit(prove, self._problem, self._outlook, self._best, budget, None)

    def _take(self, proof: Proof) -> None:
        self._bound = max(self._bound, proof.lower_bound)
        if proof.solution is not None and proof.solution.value < self._best.value:
            self._best = proof.solution
