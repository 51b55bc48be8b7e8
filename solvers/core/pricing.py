"""What a solution is worth under other costs than it was found with."""

import numpy as np

from solvers.core.problem import Problem, Solution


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
