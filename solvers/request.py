"""One scenario on its way through a solve: set out as a task for any solver, and written up as results."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from solvers.advice.saving import save_energy, time_to_keep_s
from solvers.core.budget import Budget, Infeasible, OutOfTime
from solvers.core.outlook import outlook_of
from solvers.core.problem import Problem
from solvers.methods.goal import MOST_POINTS, Goal
from solvers.methods.keep_order import planned_order
from solvers.methods.rule_plans import rule_plans
from solvers.methods.task import Standing, Task
from solvers.objectives.normalising import Normaliser
from solvers.railway.front import OpenFront, StoredFront, make_front
from solvers.railway.measures import MEASURES, crew_overrun_s, measure
from solvers.railway.reading import read_situation
from solvers.railway.report import Reporter
from solvers.railway.result import Result, SearchSummary
from solvers.railway.scenario import Scenario
from solvers.railway.translation import translate
from solvers.railway.translation.connections import WithheldBreaks
from solvers.railway.weighing import Weighing, stated_weights

_CHECKING_SHARE = 0.25  # of the time, at most, is kept back: the first check may have met a pause
_STORING_SHARE = 0.3  # of the time, at most, goes into checking and storing a front's points


class NoPlan(Exception):
    def __init__(self, reason: Literal["infeasible", "no_plan_in_time"], trains: Sequence[str] = ()) -> None:
        self.reason, self.trains = reason, list(trains)
        if reason == "no_plan_in_time":
            super().__init__("No valid plan was found in the time allowed; one may still exist.")
        elif len(trains) == 1:
            super().__init__(f"The problem is infeasible: train {trains[0]} cannot complete its run.")
        else:
            super().__init__(
                f"The problem is infeasible: no valid plan lets trains {', '.join(trains)} all run."
            )


@contextmanager
def naming_trains(name: Callable[[int], str]) -> Iterator[None]:
    """Turns the core's failures into `NoPlan`."""
    try:
        yield
    except Infeasible as proof:
        raise NoPlan("infeasible", [name(train) for train in proof.trains]) from None
    except OutOfTime:
        raise NoPlan("no_plan_in_time") from None


def first_task(problem: Problem, budget: Budget, punctual: bool) -> Task:
    """Makes the first plan, which every solver starts from or is measured against."""
    outlook = outlook_of(problem)
    first = planned_order(problem, outlook, budget.with_grace(), punctual)
    return Task(problem, outlook, budget, first, punctual, report=lambda _: None)


class Request:
    """The scenario's time limit runs from its making. Raises `NoPlan`."""

    def __init__(self, scenario: Scenario, should_stop: Callable[[], bool] = bool) -> None:
        self._started, options = time.monotonic(), scenario.options
        budget = Budget(
            self._started + options.time_limit_s, options.seed, options.max_iterations, should_stop
        )
        self._scenario, self._situation = scenario, read_situation(scenario)
        self._translation = translate(self._situation)
        self._weighing: Weighing | None = None
        self._offset = 0.0  # from the weighted sum of raw measures to the objective
        with self.naming_trains():
            self.task = first_task(self._translation.problem, budget, options.objective != "travel_time")
            self._first_plan_s = self.elapsed_s()
            self._keep_order = self._translation.plan_of(self.task.keep_order)
            withheld = self._withhold_breaks()
            if options.front or options.objective == "weighted":
                self._weigh()
        self._most_provable = withheld.least_value(self._translation.problem)
        self._reporter = Reporter(scenario, self._situation)

        # The first check also tells how much time to keep back for the last.
        first, before_s = (
            Standing(self.task.keep_order, self.task.lower_bound, 0, "running"),
            self.elapsed_s(),
        )
        self.first_result = self.result(first)
        self.check_s = self.elapsed_s() - before_s
        kept_back_s = min(2.5 * self.check_s + 0.01, _CHECKING_SHARE * options.time_limit_s)
        self._saving_until = budget.deadline - kept_back_s
        budget = replace(budget, deadline=self._saving_until - time_to_keep_s(options, self._situation))
        self.task = replace(self.task, budget=budget, goal=self._goal(first))

    def naming_trains(self) -> AbstractContextManager[None]:
        return naming_trains(lambda train: self._situation.trains[self._translation.trains[train]].id)

    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def estimate(self, standing: Standing) -> float:
        return self._translation.costs.estimate(standing.solution.value) + self._offset

    def lower_bound(self, standing: Standing) -> float:
        core_bound = min(standing.lower_bound, self._most_provable)
        bound = self._translation.costs.objective(core_bound, standing.solution.value)
        if self._scenario.options.objective != "weighted":
            return bound
        return max(0.0, bound + self._offset)  # no measure is below its `low`, however prices were rounded

    def result(self, standing: Standing) -> Result:
        """Of its one best plan, checked."""
        plan, energy = self._translation.plan_of(standing.solution), None
        if self._scenario.options.save_energy and standing.ended != "running":
            plan, energy = save_energy(self._scenario, self._situation, plan, self._saving_until)
        result = self._reporter.result(
            plan,
            keep_order=self._keep_order,
            lower_bound=self.lower_bound(standing),
            search=self._summary(standing),
            weighing=self._weighing,
        )
        if standing.ended == "proof" and result.status != "optimal":  # proven only of the core's value
            result.search.ended = "finished"
        result.energy = energy
        return result.model_copy(update=standing.reports)

    def front(self, standing: Standing) -> tuple[StoredFront, Result]:
        """Its points, each checked, and the result of the recommended one."""
        front = self._stored(standing)
        front.search = self._summary(standing)
        front = front.model_copy(update=standing.reports)
        return front, OpenFront(front, self._scenario, self._situation, self._reporter).result()

    def _stored(self, standing: Standing) -> StoredFront:
        assert self._weighing is not None
        return make_front(
            self._scenario,
            self._situation,
            [self._translation.plan_of(each) for each in standing.points or [standing.solution]],
            keep_order=self._keep_order,
            lower_bound=self.lower_bound(standing),
            search=self._summary(standing),
            weighing=self._weighing,
        )

    def _summary(self, standing: Standing) -> SearchSummary:
        unproven = standing.ended == "proof" and standing.solution.value > self._most_provable
        return SearchSummary(
            iterations=standing.iterations,
            first_plan_s=round(self._first_plan_s, 3),
            elapsed_s=round(self.elapsed_s(), 3),
            ended="finished" if unproven else standing.ended,
        )

    def _withhold_breaks(self) -> WithheldBreaks:
        translation = self._translation
        withheld = WithheldBreaks(translation.problem, translation.layout, self._keep_order)
        if len(withheld.operations):
            self._translation = replace(translation, problem=withheld.barred_from(translation.problem))
            self.task = self.task.priced_as(self._translation.problem)
        return withheld

    def _weigh(self) -> None:
        """Fixes the one scale of the request, and prices `weighted` by it."""
        translation = self._translation
        self.task = replace(self.task, rule_plans=rule_plans(self.task, translation))
        values = [
            measure(self._situation, translation.plan_of(each)) for each in self.task.rule_plans.values()
        ]
        alone = [
            self._alone(name) if name != "changes" and any(each[name] for each in values) else 0.0
            for name in MEASURES
        ]
        scale = Normaliser.between(alone, [[each[name] for name in MEASURES] for each in values])
        weighing = self._weighing = Weighing(
            weights=stated_weights(self._scenario, self._situation).weights,
            low=dict(zip(MEASURES, scale.lower.tolist(), strict=True)),
            scale=dict(zip(MEASURES, scale.span.tolist(), strict=True)),
        )
        if self._scenario.options.objective == "weighted":
            prices = {name: each / weighing.scale[name] for name, each in weighing.weights.items() if each}
            self._offset = -sum(price * weighing.low[name] for name, price in prices.items())
            self._translation = translation.priced(prices)
            self.task = self.task.priced_as(self._translation.problem)

    def _alone(self, name: str) -> float:
        """The measure if each train had the railway to itself."""
        costs = self._translation.priced({name: 1.0}).costs
        return costs.settled + costs.alone() / costs.scale

    def _goal(self, first: Standing) -> Goal:
        options, weighing = self._scenario.options, self._weighing or self._plain_weighing()
        names = list(dict.fromkeys([*(options.front or ()), *(n for n, w in weighing.weights.items() if w)]))
        weights, low, scale = (
            np.array([*(table.get(name, 0.0) for name in names), last])
            for table, last in ((weighing.weights, 0), (weighing.low, 0), (weighing.scale, 1))
        )
        goal = Goal(
            options,
            self._translation,
            partial(measure, self._situation),
            partial(crew_overrun_s, self._situation),
            names,
            weights,
            Normaliser(low, scale),
        )
        if not options.front or options.solver in ("keep_order", "fcfs"):
            return goal
        before_s = self.elapsed_s()
        self._stored(first)
        point_s = self.elapsed_s() - before_s
        affordable = int(_STORING_SHARE * options.time_limit_s / point_s)
        timed = options.max_iterations is None
        return replace(goal, point_s=point_s, capacity=min(MOST_POINTS, affordable) if timed else MOST_POINTS)

    def _plain_weighing(self) -> Weighing:
        name: str = self._scenario.options.objective
        return Weighing(weights={name: 1.0}, low={name: 0.0}, scale={name: 1.0})
