"""A front of trade-offs: made from a search's plans, stored, ranked anew, and opened point by point."""

import threading
from collections.abc import Mapping, Sequence
from typing import Literal, Self

import moocore  # type: ignore[import-untyped]
import numpy as np
from pydantic import BaseModel

from solvers.objectives.ranking import Normaliser, highlights, rank
from solvers.railway.checker import find_conflicts
from solvers.railway.explain.measures import crew_overrun_s, measure, measures_of
from solvers.railway.explain.report import InvalidPlan, Reporter
from solvers.railway.fronts.plans import StoredPlans
from solvers.railway.limits import Limits, violation
from solvers.railway.reading import read_situation
from solvers.railway.schema.choice import Choice
from solvers.railway.schema.ordinal import OrdinalReport
from solvers.railway.schema.phrases import duration, kwh, listing
from solvers.railway.schema.result import (
    Front,
    FrontPoint,
    Highlight,
    Ranking,
    Result,
    SearchSummary,
    Value,
    Weighing,
)
from solvers.railway.schema.scenario import Scenario
from solvers.railway.situation import Plan, Situation
from solvers.validation.faults import quoted

_DIGITS = 6  # shown in a document; dominance is judged on the values as shown


class UnknownPoint(LookupError):
    """The front has no point with this id."""


class StoredFront(BaseModel):
    """A front as it is stored. Together with its scenario, it can rebuild the result of any point.

    Users' databases hold these. A change of meaning needs a new `version`, and the old ones must still load.
    """

    version: Literal[1, 2] = 2  # version 1 had no changes to the service, and no workable limits
    objectives: list[str]
    measures: list[dict[str, Value]]  # of each point
    plans: StoredPlans  # of each point, and last of all what happens if nobody acts
    weights: dict[str, float]
    low: dict[str, float]
    scale: dict[str, float]
    lower_bound: float  # on the scenario's objective
    search: SearchSummary
    ordinal: OrdinalReport | None = None
    choice: Choice | None = None  # its first plan is the recommended one

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        return cls.model_validate_json(stored)

    def as_solved(self, scenario: Scenario) -> Scenario:
        """Its scenario, with the defaults of the release that stored it. Today's would change its orders."""
        if self.version > 1:
            return scenario
        options = scenario.options.model_copy(update={"workable": False})
        return scenario.model_copy(update={"options": options})

    @property
    def ids(self) -> list[str]:
        return [f"p{number}" for number in range(1, len(self.measures) + 1)]

    def document(self) -> Front:
        ranking = self.ranked(self.weights, self.choice.alternatives[0].point if self.choice else None)
        by_id = {point.id: point for point in ranking.points}
        points = [by_id[name] for name in self.ids]
        return Front(**dict(ranking) | {"points": points}, search=self.search, choice=self.choice)

    def ranked(self, weights: Mapping[str, float], recommended: str | None = None) -> Ranking:
        """The points in order under these weights, which add up to 1. The scale stays that of the search."""
        names = list(self.low)
        normaliser = Normaliser(*_table([self.low, self.scale], names))
        vector = np.array([weights.get(name, 0.0) for name in names])
        order, scores = rank(_table(self.measures, names), vector, normaliser)
        ids = self.ids
        best = ids.index(recommended) if recommended else int(order[0])
        points = [
            FrontPoint(
                id=ids[row],
                values={name: self.measures[row][name] for name in self.objectives},
                measures=self.measures[row],
                score=scores[row],
            )
            for row in order.tolist()
        ]
        marked = [
            Highlight(id=ids[row], best_in=best_in, gains=gains, costs=costs, text=trade_off(gains, costs))
            for row, best_in, gains, costs in highlights(
                _table(self.measures, self.objectives), self.objectives, best
            )
        ]
        return Ranking(
            objectives=self.objectives,
            points=points,
            recommended=ids[best],
            highlights=marked,
            weights=dict(weights),
        )


class OpenFront:
    """A stored front whose scenario has been read, so that the result of a point costs only its check."""

    def __init__(
        self,
        front: StoredFront,
        scenario: Scenario,
        situation: Situation | None = None,
        reporter: Reporter | None = None,
    ) -> None:
        """A caller that already has the scenario's situation and reporter can pass them, to save time."""
        scenario = front.as_solved(scenario)
        self.front, self.scenario = front, scenario
        self.situation = situation or read_situation(scenario)
        self._reporter = reporter or Reporter(scenario, self.situation)
        self._reporting = threading.Lock()  # a reporter remembers the trains that it last wrote
        self._keep_order = front.plans.plan(self.situation, -1)

    def result(self, point_id: str | None = None) -> Result:
        """The result of a point, by default the recommended one, checked again.

        Raises `UnknownPoint`, or `InvalidPlan` if the stored plan breaks a rule.
        """
        front, ids = self.front, self.front.ids
        if point_id is None:
            point_id = front.document().recommended
        if point_id not in ids:
            known = f"its points are p1 to {ids[-1]}" if len(ids) > 1 else "its only point is p1"
            raise UnknownPoint(f"The front has no point {quoted(point_id)}; {known}.")
        with self._reporting:
            result = self._reporter.result(
                front.plans.plan(self.situation, ids.index(point_id)),
                keep_order=self._keep_order,
                lower_bound=front.lower_bound,
                search=front.search,
                weighing=Weighing(weights=front.weights, low=front.low, scale=front.scale),
            )
        result.ordinal = front.ordinal
        return result


def make_front(
    scenario: Scenario,
    situation: Situation,
    plans: Sequence[Plan],
    *,
    keep_order: Plan,
    lower_bound: float,
    search: SearchSummary,
    weighing: Weighing,
) -> StoredFront:
    """The front of the non-dominated plans among these, each checked. Raises `InvalidPlan`.

    Crew hours and workable limits come before every objective, so only the plans that keep them best count.
    """
    objectives: list[str] = list(scenario.options.front or ())
    workable = scenario.options.limits
    limits = Limits.of(situation, workable, keep_order) if workable else None
    overruns = [violation(crew_overrun_s(situation, plan), limits, plan) for plan in plans]
    plans = [plan for plan, overrun in zip(plans, overruns, strict=True) if overrun == min(overruns)]
    names = [name for name in measures_of(situation) if name != "lost_service" or name in weighing.low]
    # Counting orders is slow, so what is plainly dominated goes first.
    values = _table([measure(situation, plan, objectives) for plan in plans], objectives).round(_DIGITS)
    undominated = moocore.is_nondominated(values, keep_weakly=True)
    best: dict[tuple[float, ...], tuple[tuple[float, ...], Plan, dict[str, float]]] = {}
    for row in np.flatnonzero(undominated).tolist():
        if conflicts := find_conflicts(situation, plans[row]):
            raise InvalidPlan(conflicts)
        measures, point = measure(situation, plans[row], names), tuple(values[row].tolist())
        merit = weighing.value(measures), measures["delay"], measures["changes"]
        if point not in best or merit < best[point][0]:
            best[point] = merit, plans[row], measures | dict(zip(objectives, point, strict=True))
    kept = [best[point] for point in sorted(best)]
    stored = StoredPlans.of(situation, [*(plan for _, plan, _ in kept), keep_order])
    return _stored(objectives, [measures for *_, measures in kept], stored, weighing, lower_bound, search)


def store_alternatives(
    situation: Situation,
    plans: Sequence[Plan],
    *,
    keep_order: Plan,
    lower_bound: float,
    search: SearchSummary,
    weighing: Weighing | None,
) -> StoredFront:
    """All these plans as points, in this order, each checked. Raises `InvalidPlan`."""
    for plan in plans:
        if conflicts := find_conflicts(situation, plan):
            raise InvalidPlan(conflicts)
    own = "delay" if situation.objective in ("weighted", "changes") else situation.objective
    weighing = weighing or Weighing(weights={situation.objective: 1}, low={}, scale={})
    may_lose = any(plan.service for plan in plans) or "lost_service" in (*weighing.weights, *weighing.low)
    names = [name for name in measures_of(situation) if name != "lost_service" or may_lose]
    measures = [measure(situation, plan, names) for plan in plans]
    stored = StoredPlans.of(situation, [*plans, keep_order])
    return _stored([own, "changes"], measures, stored, weighing, lower_bound, search)


def _stored(
    objectives: list[str],
    measures: list[dict[str, float]],
    plans: StoredPlans,
    weighing: Weighing,
    lower_bound: float,
    search: SearchSummary,
) -> StoredFront:
    # A later ranking may weight a measure that has no scale yet. The front's own range serves as one.
    names = list(measures[0])
    table = _table(measures, names)
    own = Normaliser.between(table.min(axis=0), table)
    return StoredFront(
        objectives=objectives,
        measures=measures,
        plans=plans,
        weights=weighing.weights,
        low=dict(zip(names, own.lower.tolist(), strict=True)) | weighing.low,
        scale=dict(zip(names, own.span.tolist(), strict=True)) | weighing.scale,
        lower_bound=lower_bound,
        search=search,
    )


def _table(rows: Sequence[Mapping[str, float]], names: Sequence[str]) -> np.ndarray:
    return np.array([[row[name] for name in names] for row in rows], dtype=float)


_COUNTED = {"late_trains": "late train", "changes": "change"}
_OF_PASSENGERS = ("passenger_delay", "transfer_delay")


def trade_off(gains: Mapping[str, float], costs: Mapping[str, float]) -> str:
    """As in "3 fewer late trains, for 12 min more delay." The recommended point has neither."""
    sides = [
        listing([_amount(name, by, better) for name, by in changes.items()])
        for changes, better in ((gains, True), (costs, False))
        if changes
    ]
    return ", for ".join(sides) + "." if sides else "The recommended plan."


def _amount(name: str, by: float, better: bool) -> str:
    if name == "lost_service":  # each call counts with its weight
        return f"{by:,.6g} {'fewer' if better else 'more'} lost call{'s' * (by != 1)}"
    if name == "energy":
        return f"{kwh(by)} {'less' if better else 'more'}"
    if name in _COUNTED:
        return f"{by:,.0f} {'fewer' if better else 'more'} {_COUNTED[name]}{'s' * (by != 1)}"
    minutes = round(by / 60)
    if name in _OF_PASSENGERS:
        size = f"{minutes:,} passenger-minutes" if minutes > 1 else f"{by:.3g} passenger-seconds"
    else:
        size = f"{minutes:,} min" if minutes >= 60 else duration(round(by)) if by >= 1 else f"{by:.2g} s"
    return f"{size} {'less' if better else 'more'} {name.replace('_', ' ')}"
