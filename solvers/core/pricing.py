"""Other costs for a problem, and what a solution is worth under them."""

import numpy as np

from solvers.core.problem import NEVER, Problem, Solution

_ROOM = 2.0**58  # that a value can always gain without overflow


def value_of(problem: Problem, solution: Solution) -> int:
    """`solution` may belong to any problem with the same operations."""
    first = problem.operations["terms_from"][solution.operations]
    counts = problem.operations["terms_to"][solution.operations] - first
    event = np.repeat(np.arange(len(counts)), counts)
    terms = problem.terms[np.arange(len(event)) + np.repeat(first - (np.cumsum(counts) - counts), counts)]
    late = solution.times[event] - terms["threshold"]
    due = late >= 0
    tolls = np.zeros(len(problem.first_operation), np.int64)
    np.maximum.at(tolls, problem.operations["train"][solution.operations[event[due]]], terms["toll"][due])
    costs = (terms["rate"] * late + terms["step"])[due]
    return int(costs.sum() + tolls.sum()) + problem.change_cost * solution.changes


def revalued(problem: Problem, solution: Solution) -> Solution:
    return solution._replace(value=value_of(problem, solution))


def weighted_up(problem: Problem, train: int, factor: int) -> Problem:
    """With that train's costs multiplied, unless they are so great that a value could overflow."""
    operations = problem.operations[problem.first_operation[train] : problem.first_operation[train + 1]]
    own = np.zeros(len(problem.terms), bool)
    for first, end in operations[["terms_from", "terms_to"]].tolist():
        own[first:end] = True
    terms = problem.terms.copy()
    if factor * (terms["rate"] * float(NEVER) + terms["step"] + terms["toll"])[own].sum() < _ROOM:
        for name in ("rate", "step", "toll"):
            terms[name][own] *= factor
    return problem._replace(terms=terms)
