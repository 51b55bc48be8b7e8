"""What a plan is worth."""

import math

import numpy as np

from solvers.railway.situation import ARRIVAL, NO_TIME, Ints, Plan, Situation


def lateness(situation: Situation, plan: Plan) -> Ints:
    """By call and event, the seconds late. Early, or no such event, is 0."""
    planned = situation.calls.planned
    return np.where(planned == NO_TIME, 0, np.maximum(plan.times - planned, 0))


def objective_value(situation: Situation, plan: Plan) -> float:
    calls = situation.calls
    first = np.array([train.calls[0] for train in situation.trains], dtype=np.int64)
    last = np.array([train.calls[-1] for train in situation.trains], dtype=np.int64)
    exists = calls.planned != NO_TIME
    if situation.objective == "travel_time":
        first_event, last_event = (~exists[first, ARRIVAL]).astype(int), exists[last].sum(axis=1) - 1
        seconds = plan.times[last, last_event] - calls.planned[first, first_event]
    else:
        counts = calls.stop.copy()
        counts[first] = counts[last] = True
        seconds = np.add.reduceat(lateness(situation, plan).sum(axis=1) * counts, first)
    return math.fsum(seconds * np.array([train.weight for train in situation.trains]))
