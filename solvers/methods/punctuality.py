"""Keeps a train that may run early to its timetable, where running early gains nothing."""

import numpy as np

from solvers.core.problem import Problem
from solvers.core.schedule import Schedule
from solvers.core.tidying import keep_time
from solvers.railway.situation import Ints
from solvers.railway.translation import Translation
from solvers.railway.translation.narrowing import copy_of


def due_times(translation: Translation) -> Ints | None:
    """By operation, the start that is worth waiting for. None where running early is a gain in itself.

    A plan in force sets the operations' planned times, but its waits are not to be kept for their own sake.
    """
    situation = translation.situation
    if situation.objective == "travel_time":
        return None
    return translation.layout.starts_of(np.minimum(situation.calls.planned, situation.worked_to.times))


def keep_punctual(problem: Problem, schedule: Schedule, due: Ints | None) -> None:
    if due is not None and (problem.operations["earliest"] < due).any():
        operations = copy_of(problem.operations)
        operations["planned"] = due
        keep_time(problem._replace(operations=operations), schedule)
