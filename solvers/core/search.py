"""Improves a solution until the budget or a proof ends the search.

The `team` of two passes through the stages: `relay`, then `recooling` with `favouring`. A stage says only
which trains may move, and at what temperature. Each `searcher` runs `annealing` on the one move:
`selection` chooses its trains, `tactics` its settings, and `reinsertion` makes it.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from solvers.core.budget import Budget
from solvers.core.outlook import Outlook
from solvers.core.pace import Pace
from solvers.core.problem import Problem, Solution
from solvers.core.prover import Prover
from solvers.core.team import Team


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
        pace = Pace(budget)
        team = Team(problem, outlook, start, budget.seed, pace, pool)
        prover = Prover(problem, outlook, budget, pool, proving)
        try:
            while team.can_search and pace.progress(team.moves) < 1 and not budget.is_spent():
                team.best = prover.tend(team.best, team.moves)
                if team.best.value <= prover.bound:
                    break
                so_far = Found(team.best, prover.bound, team.moves)
                running = team.begin_round(on_both_cores=not prover.is_busy)
                report(so_far)
                team.end_round(running)
            best = prover.conclude(team.best)
        finally:
            prover.call_off()
    return Found(best, prover.bound, team.moves)
