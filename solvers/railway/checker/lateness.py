"""How late a plan is."""

import numpy as np

from solvers.railway.situation import NO_TIME, Ints, Plan, Situation


def lateness(situation: Situation, plan: Plan) -> Ints:
    """By call and event, the seconds late. Early, or no such event, is 0."""
    planned = situation.calls.planned
    return np.where(planned == NO_TIME, 0, np.maximum(plan.times - planned, 0))
