"""Puts crew overrun, then the objective, then delay into one whole-number cost that fits in 64 bits."""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from solvers.core.outlook import outlook_of
from solvers.core.problem import NEVER, TERM, Problem
from solvers.railway.situation import Flags, Floats, Ints
from solvers.railway.translation.charges import Charges, Levy, charges_of, crew_levy
from solvers.railway.translation.connections import has_every_choice
from solvers.railway.translation.costs import Costs
from solvers.railway.translation.layout import Layout

_GREATEST_RATE, _GREATEST_LUMP = 1e7, 1e13
_GREATEST_RATE_WITH_CREW, _GREATEST_TIE_RATE = 1e4, 100  # these leave room for what ranks above them
_TRAIN_RATES = 1 << 31  # the core multiplies the sum of a train's rates by times up to `NEVER`
_GREATEST_VALUE = 1 << 59
_CREW_SECOND_S = 100_000  # a second of overrun outweighs at least this much delay of the weightiest event


class _Terms(NamedTuple):
    """The core's terms, as columns. An event's term is on every operation that starts with that event."""

    operation: Ints
    threshold: Ints
    rate: Ints
    step: Ints
    toll: Ints
    counts: Flags  # marks one of the terms that stand for the same charge

    def times(self, factor: int) -> "_Terms":
        return self._replace(rate=self.rate * factor, step=self.step * factor, toll=self.toll * factor)

    def most(self, horizon: int) -> int:
        """No less than they cost a plan that is over by then."""
        costs = self.rate * np.maximum(0.0, horizon - self.threshold) + self.step + self.toll
        return math.ceil(float(costs[self.counts].sum()) * (1 + 1e-12))


def price(problem: Problem, layout: Layout, weights: Mapping[str, float]) -> tuple[Problem, Costs]:
    situation = layout.situation
    charges, crew = charges_of(situation, weights), _spread(layout, crew_levy(situation), 1, "rate")
    has_crew = len(crew.operation) > 0
    scale = _scale(charges, _GREATEST_RATE_WITH_CREW if has_crew else _GREATEST_RATE)
    own, change = _objective_terms(layout, charges, scale), int(_whole(np.array(charges.change), scale))
    parts, rank, most_tie, crew_rate = [own], 1, 0, 0
    breaks_ties = not weights.get("delay") and not weights.get("travel_time")

    if breaks_ties or has_crew:
        horizon = _horizon(problem, layout)
        most = own.most(horizon) + change * len(layout.call)
        crew_room = _room(layout, crew, crew.most(horizon))
        if breaks_ties:
            delay = charges_of(situation, {"delay": 1})
            tie = _objective_terms(layout, delay, _scale(delay, _GREATEST_TIE_RATE))
            most_tie = tie.most(horizon)
            rank = min(most_tie + 1, _room(layout, own, most))
            if has_crew:
                lumps = int(own.step.max(initial=0)) + max(int(own.toll.max(initial=0)), change) * 1000
                rank = min(rank, crew_room // (_CREW_SECOND_S * int(own.rate.max(initial=0)) + lumps + 1))
            rank = max(1, rank)
            parts = [own.times(rank), tie]
        if has_crew:
            crew_rate = min(rank * most + most_tie + 1, crew_room)
            parts.append(crew.times(crew_rate))

    @cache
    def alone() -> int:
        free = own if has_every_choice(situation) else own._replace(step=0 * own.step)
        return sum(outlook_of(_with_terms(problem, [free])).alone.tolist())

    # The core's changes only stand in for orders, so their cost proves nothing.
    faithful = not change and (not charges.breaking.any() or has_every_choice(situation))
    costs = Costs(scale, charges.settled, crew_rate, rank, most_tie, faithful, alone)
    return _with_terms(problem, parts)._replace(change_cost=change * rank), costs


def _scale(charges: Charges, greatest_rate: float) -> float:
    """The least power of ten from 1 that makes every charge whole, or else the greatest that fits."""
    rates = np.unique(np.concatenate([levy.amount for levy in charges.rates]))
    lumps = np.concatenate(
        [charges.steps.amount, charges.tolls.amount[:1], charges.breaking, [charges.change]]
    )
    load = max(
        rates.max(initial=0) / greatest_rate, lumps.max() / (greatest_rate / _GREATEST_RATE * _GREATEST_LUMP)
    )
    fitting = min(300, math.floor(-math.log10(load) + 1e-12)) if load > 0 else 0
    amounts, power = np.concatenate([rates, lumps]), min(0, fitting)
    while power < fitting and not _is_whole(amounts * 10.0**power).all():
        power += 1
    return float(10.0**power)


def _is_whole(amounts: Floats) -> np.ndarray:
    return np.asarray(abs(amounts - np.rint(amounts)) <= 1e-15 * amounts)


def _whole(amounts: Floats, scale: float) -> Ints:
    """Rounded down, so that a bound stays one; but 0.29 * 100 is 29, whatever binary makes of it."""
    scaled = amounts * scale
    return np.where(_is_whole(scaled), np.rint(scaled), np.floor(scaled)).astype(np.int64)


def _objective_terms(layout: Layout, charges: Charges, scale: float) -> _Terms:
    loss = _whole(charges.breaking, scale)[layout.breaks["connection"]]
    operation, zeros = layout.breaks["operation"][loss > 0], np.zeros(np.count_nonzero(loss), np.int64)
    return _joined(
        [
            *(_spread(layout, levy, scale, "rate") for levy in charges.rates),
            _spread(layout, charges.steps, scale, "step"),
            _spread(layout, charges.tolls, scale, "toll"),
            _Terms(operation, zeros, zeros, loss[loss > 0], zeros, zeros == 0),
        ]
    )


def _spread(layout: Layout, levy: Levy, scale: float, column: str) -> _Terms:
    amount = _whole(levy.amount, scale)
    item, operation = layout.operations_of(levy.event[amount > 0])
    item, zeros = np.flatnonzero(amount)[item], np.zeros(len(item), np.int64)
    rate, step, toll = (amount[item] if name == column else zeros for name in ("rate", "step", "toll"))
    threshold = levy.threshold[item] - layout.origin
    return _Terms(operation, threshold, rate, step, toll, np.diff(item, prepend=-1) > 0)


def _joined(parts: Iterable[_Terms]) -> _Terms:
    return _Terms(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _with_terms(problem: Problem, parts: Iterable[_Terms]) -> Problem:
    columns = _joined(parts)
    order, terms = np.argsort(columns.operation, kind="stable"), np.zeros(len(columns.operation), TERM)
    for name in TERM.names or ():
        terms[name] = getattr(columns, name)[order]
    operations = problem.operations.view(np.uint8).copy().view(problem.operations.dtype)  # far quicker so
    count = np.bincount(columns.operation, minlength=len(operations))
    operations["terms_to"] = np.cumsum(count)
    operations["terms_from"] = operations["terms_to"] - count
    return problem._replace(operations=operations, terms=terms, change_cost=0)


def _horizon(problem: Problem, layout: Layout) -> int:
    """With every event as early as its order allows, a plan is over by then: each waits for one other."""
    operations, lags = problem.operations, problem.lags
    begin = max(
        int(operations["earliest"].max(initial=0)),
        int(operations["planned"].max(initial=0)),
        int(problem.periods["end"].max(initial=0)),
    )
    wait_s = max(
        int(problem.periods["least"].max(initial=0)),
        *(int(lags[sort].max(initial=0)) for sort in lags.dtype.names or ()),
    )
    longest = np.zeros(len(layout.situation.calls.train), np.int32)
    np.maximum.at(longest, layout.call, np.maximum(operations["least"], wait_s + 1))
    return min(NEVER, begin + 2 * int(longest.sum(dtype=np.int64)))


def _room(layout: Layout, terms: _Terms, most: int) -> int:
    """The greatest factor on these terms that the core can bear."""
    by_train = np.bincount(
        layout.situation.calls.train[layout.call[terms.operation]], terms.rate * terms.counts
    )
    return max(1, min(_TRAIN_RATES // max(1, int(by_train.max(initial=0))), _GREATEST_VALUE // max(1, most)))
