"""Which of a plan's orders the plan in force does not have, and the other way round."""

from functools import cached_property

import numpy as np

from solvers.railway.drift import has_decisions
from solvers.railway.orders import find_decisions
from solvers.railway.orders.decisions import Decisions
from solvers.railway.situation import DEPARTURE, NO_TIME, Flags, Plan, Situation

SAME_HOLD_S = 60  # a hold that ends no further than this from the one in force is not given again


class Novelty:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation

    @cached_property
    def in_force(self) -> Decisions | None:
        """None where only the timetable is in force."""
        situation = self._situation
        return find_decisions(situation, situation.worked_to) if has_decisions(situation) else None

    def new(self, plan: Plan, decisions: Decisions) -> Flags:
        """By call."""
        if self.in_force is None:
            return np.isin(np.arange(len(plan.track)), decisions.calls)
        return self._unmatched(plan, decisions, self._situation.worked_to, self.in_force)

    def withdrawn(self, plan: Plan, decisions: Decisions) -> Flags:
        """By call. An order that is merely revised is a new one."""
        if self.in_force is None:
            return np.zeros(len(plan.track), bool)
        gone = self._unmatched(self._situation.worked_to, self.in_force, plan, decisions)
        return gone & ~self.new(plan, decisions)

    def _unmatched(self, plan: Plan, decisions: Decisions, other: Plan, others: Decisions) -> Flags:
        """The calls at which the first plan has an order, and the other does not do as it says."""
        calls = self._situation.calls
        has_order = np.isin(np.arange(len(plan.track)), decisions.calls)
        shift_s = np.where(calls.planned != NO_TIME, abs(plan.times - other.times), 0)
        # However short, a hold is new to a train that was to be on time.
        retimed = (shift_s > SAME_HOLD_S) | ((shift_s > 0) & (other.times == calls.planned))
        retimed &= calls.fixed == NO_TIME
        stands, stood = (each.times[:, DEPARTURE] > each.times[:, 0] for each in (plan, other))

        differs = decisions.held & retimed[:, DEPARTURE]
        differs |= decisions.waits.approaches.held & retimed.any(axis=1)
        differs |= (decisions.stand_added | decisions.stand_dropped) & (stands != stood)
        differs |= decisions.track_changed & (plan.track != other.track)
        for call, feeders in decisions.unawaited.items():
            differs[call] |= not set(feeders) <= set(others.unawaited.get(call, ()))
        known = set(_pairs(others))
        differs[decisions.told[[pair not in known for pair in _pairs(decisions)]]] = True
        return np.asarray(differs & has_order)


def _pairs(decisions: Decisions) -> list[frozenset[int]]:
    """The two calls of each precedence. Which of a meet's trains is there first is no decision."""
    pairs = decisions.precedences
    return [frozenset(pair) for pair in zip(pairs.first.tolist(), pairs.second.tolist(), strict=True)]
