"""The objective as a whole-number cost on each open event."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from solvers.railway.situation import ARRIVAL, DEPARTURE, NO_TIME, Ints, Situation

_GREATEST_RATE = 10**7  # keeps every sum of costs well inside 64 bits


@dataclass(frozen=True)
class Costs:
    rate: Ints  # by event; 0 where it costs nothing or is fixed
    threshold: Ints  # by event
    scale: int  # core units to one of the objective's
    settled: float  # the part of the objective that no plan can change

    def objective(self, core_value: int) -> float:
        """Never above the true value: a weight with too many digits is rounded down."""
        return self.settled + core_value / self.scale


def costs_of(situation: Situation) -> Costs:
    calls, trains = situation.calls, situation.trains
    first = np.array([train.calls[0] for train in trains], np.int64)
    last = np.array([train.calls[-1] for train in trains], np.int64)
    weight = np.array([train.weight for train in trains], float)[calls.train, None]
    counted, fixed = np.zeros(calls.planned.shape, bool), calls.fixed != NO_TIME

    if situation.objective == "delay":
        counted[calls.stop] = counted[first] = counted[last] = True
        counted &= calls.planned != NO_TIME
        threshold = calls.planned
        settled = np.where(fixed, np.maximum(0, calls.fixed - threshold), 0)
    else:
        counted[last, np.where(calls.planned[last, DEPARTURE] == NO_TIME, ARRIVAL, DEPARTURE)] = True
        due = _begins(calls.planned[first])[calls.train, None]
        # A train that set out early may even arrive before it was due to leave.
        set_out = _begins(np.where(fixed, calls.fixed, calls.planned)[first])[calls.train, None]
        threshold = np.broadcast_to(np.minimum(due, set_out), calls.planned.shape)
        settled = np.where(fixed, calls.fixed, threshold) - due

    scale, rates = _whole_rates([train.weight for train in trains])
    rate = np.where(counted & ~fixed, rates[calls.train, None], 0)
    return Costs(rate, threshold, scale, float((weight * np.where(counted, settled, 0)).sum()))


def _begins(times: Ints) -> Ints:
    return np.where(times[:, ARRIVAL] == NO_TIME, times[:, DEPARTURE], times[:, ARRIVAL])


def _whole_rates(weights: list[float]) -> tuple[int, Ints]:
    exact = {weight: Fraction(str(weight)) for weight in set(weights)}
    scale, greatest = 1, max(exact.values(), default=0)
    while (
        any((each * scale).denominator > 1 for each in exact.values())
        and greatest * scale * 10 <= _GREATEST_RATE
    ):
        scale *= 10
    rates = {weight: int(each * scale) for weight, each in exact.items()}
    return scale, np.array([rates[weight] for weight in weights], np.int64)
