"""Improves a solution until the budget or a proof ends the search."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from solvers.core.budget import Budget
from solvers.core.outlook import Outlook
from solvers.core.problem import Problem, Solution
from solvers.core.proof import Proof, prove
from solvers.core.team import Team

_ROUND_S, _ROUND_MOVES = 0.04, 200
_MEETINGS = 7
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
    with ThreadPoolExecutor(2) as pool:
        search = _Search(problem, outlook, start, budget, pool, proving)
        try:
            return search.run(report)
        finally:
            search.proving = False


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
        self._team = Team(problem, outlook, start, budget.seed, pool)
        self._bound, self._began = int(outlook.alone.sum()), time.monotonic()
        self.proving = proving  # to clear it calls a running proof off
        self._proof: Future[Proof] | None = None
        self._proof_due = _STALL_MOVES

    def run(self, report: Callable[[Found], None]) -> Found:
        team, meetings = self._team, 0
        while team.can_search and self._goes_on():
            before = Found(team.best, self._bound, team.moves)
            running = self._start_round()
            report(before)
            for each in running:
                each.result()
            team.note_best()
            if (progress := self._progress()) < 1 and int(progress * _MEETINGS) > meetings:
                team.meet(progress)
                meetings = int(progress * _MEETINGS)
            if team.best.value < before.solution.value:
                self._proof_due = max(self._proof_due, team.moves + _STALL_MOVES)
            self._tend_proof()
        if team.can_search:
            team.meet(1.0)
        self._end_proving()
        return Found(team.best, self._bound, team.moves)

    def _goes_on(self) -> bool:
        return self._team.best.value > self._bound and self._progress() < 1 and not self._budget.is_spent()

    def _progress(self) -> float:
        if self._budget.max_iterations is not None:
            return self._team.moves / self._budget.max_iterations if self._budget.max_iterations else 1.0
        return (time.monotonic() - self._began) / max(self._budget.deadline - self._began, 1e-9)

    def _start_round(self) -> list[Future[None]]:
        progress, searchers = self._progress(), self._team.searchers
        if self._budget.max_iterations is None:
            until = min(self._budget.deadline, time.monotonic() + _ROUND_S)
            in_all_s = self._budget.deadline - self._began
            free = searchers if self._proof is None else searchers[:1]
            return [self._pool.submit(searcher.run_until, until, progress, in_all_s) for searcher in free]
        limit = self._budget.max_iterations
        moves = min(_ROUND_MOVES, max(2, limit // _MEETINGS), limit - self._team.moves)
        return [
            self._pool.submit(searcher.run_moves, (moves + number) // 2, progress, limit // 2)
            for number, searcher in enumerate(searchers)
        ]

    def _tend_proof(self) -> None:
        """Once the search stalls, a proof takes over one searcher's core for a while."""
        if self._proof is not None and self._proof.done():
            self._take(self._proof.result())
            self._proof, self._proof_due = None, 4 * self._team.moves
        is_due = self._budget.max_iterations is None and self._team.moves >= self._proof_due
        if self._proof is None and self.proving and is_due and self._goes_on():
            deadline = time.monotonic() + _PROVING_SHARE * self._budget.remaining_s()
            budget = replace(self._budget, deadline=deadline, should_stop=lambda: not self.proving)
            self._proof = self._pool.submit(
                prove, self._problem, self._outlook, self._team.best, budget, None
            )

    def _end_proving(self) -> None:
        """Under an iteration limit the one try comes last, where its timing cannot change the plan."""
        if self._proof is not None:
            self.proving = False
            self._take(self._proof.result())
        elif self.proving and self._budget.max_iterations and self._team.best.value > self._bound:
            work = self._budget.max_iterations * _WORK_PER_MOVE
            self._take(prove(self._problem, self._outlook, self._team.best, self._budget, work))

    def _take(self, proof: Proof) -> None:
        self._bound = max(self._bound, proof.lower_bound)
        if proof.solution is not None and proof.solution.value < self._team.best.value:
            self._team.best = proof.solution
