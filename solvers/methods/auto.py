"""The default solver: two annealing searches that share their best, and a proof where one is within reach."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from solvers.core.budget import OutOfTime
from solvers.core.construction import construct
from solvers.core.placing import CHEAPEST
from solvers.core.problem import Solution
from solvers.core.proof import hindered_groups, prove, worth_trying
from solvers.core.searcher import Searcher
from solvers.core.solutions import solution_of
from solvers.core.workshop import new_workshop
from solvers.methods.fcfs import first_come_first_served
from solvers.methods.finishing import finish
from solvers.methods.task import Standing, Task


def _rank(solution: Solution) -> tuple[int, int]:
    return solution.value, solution.changes


def _cheapest(task: Task) -> Solution:
    shop = new_workshop(task.problem, task.outlook)
    construct(shop, CHEAPEST, task.budget)
    return solution_of(shop.schedule)


def auto(task: Task) -> Standing:
    best, bound, budget = task.keep_order, task.lower_bound, task.budget
    if best.value <= bound:
        return Standing(best, bound, 0, "proof")
    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(make, task) for make in (first_come_first_served, _cheapest)]:
            try:
                best = min(best, future.result(), key=_rank)
            except OutOfTime:
                pass
        searchers = [
            Searcher(new_workshop(task.problem, task.outlook), r)
            for r in np.random.default_rng(budget.seed).spawn(2)
        ]
        for searcher in searchers:
            searcher.start_from(best)
        began = time.monotonic()
        search = replace(budget, deadline=budget.deadline - 0.04 * budget.remaining_s())
        moves = 0
        while (
            best.value > bound
            and not search.is_spent()
            and (budget.max_iterations is None or moves < budget.max_iterations)
        ):
            if budget.max_iterations is None:
                progress = (time.monotonic() - began) / (search.deadline - began)
                running = [
                    pool.submit(s.run_until, min(search.deadline, time.monotonic() + 0.05), progress)
                    for s in searchers
                ]
            else:
                count = min(100, budget.max_iterations - moves)
                running = [
                    pool.submit(s.run_moves, (count + k) // 2, moves / budget.max_iterations)
                    for k, s in enumerate(searchers)
                ]
            task.report(Standing(best, bound, moves, "running"))
            for each in running:
                each.result()
            moves = sum(s.moves for s in searchers)
            leader = min(searchers, key=lambda s: s.best_score)
            if leader.best_score < _rank(best):
                best = leader.best()
    if best.value > bound and not search.is_spent() and searchers[0].start_from(best):
        groups = hindered_groups(task.outlook, searchers[0].shop.schedule)
        if worth_trying(task.problem, groups, 1):
            proof = prove(task.problem, task.outlook, best, groups, search, 1.0)
            bound = proof.lower_bound
            if proof.solution is not None and proof.solution.value < best.value:
                best = proof.solution
    best = finish(task, best)
    return Standing(best, bound, moves, task.ending(best, bound, moves))
