"""The one way in for the API, the worker and the command line: scenario, arrays, search, plan, check."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from solvers.core.budget import Budget, Infeasible, OutOfTime
from solvers.core.outlook import outlook_of
from solvers.core.problem import Problem, Solution
from solvers.core.warm_up import load_kernels
from solvers.methods import METHODS
from solvers.methods.keep_order import planned_order
from solvers.methods.task import Standing, Task
from solvers.railway.reading import read_situation
from solvers.railway.report import Reporter
from solvers.railway.result import Result, SearchSummary
from solvers.railway.scenario import Scenario
from solvers.railway.translation import translate

_REPORTING_SHARE = 0.1  # of the time, at most, goes into checking interim plans
_LEAST_REPORT_GAP_S = 0.25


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


@dataclass(frozen=True)
class Progress:
    elapsed_s: float
    value: float
    lower_bound: float
    iterations: int


@dataclass(frozen=True)
class Outcome:
    solution: Solution
    lower_bound: int
    iterations: int
    first_plan_s: float


def warm_up() -> None:
    """Does all the slow loading now, so that no job has to wait for it."""
    load_kernels()
    import solvers.core.cpsat_model
    import solvers.core.cpsat_search  # noqa: F401


def solve(
    scenario: Scenario,
    *,
    on_result: Callable[[Result], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """A checked plan within the scenario's time limit. Raises `NoPlan`.

    `on_result` gets the first plan at once, and better ones a few times a second. `should_stop` ends the
    search with the best so far.
    """
    load_kernels()
    started, options = time.monotonic(), scenario.options
    budget = Budget(started + options.time_limit_s, options.seed, options.max_iterations, should_stop or bool)
    situation = read_situation(scenario)
    translation = translate(situation)
    with _naming_trains(lambda train: situation.trains[translation.trains[train]].id):
        task = _begin(translation.problem, budget, punctual=situation.objective == "delay")
        reporter, keep_order = Reporter(scenario, situation), translation.plan_of(task.keep_order)
        first_plan_s = time.monotonic() - started

        def checked(standing: Standing) -> Result:
            search = SearchSummary(
                iterations=standing.iterations,
                first_plan_s=round(first_plan_s, 3),
                elapsed_s=round(time.monotonic() - started, 3),
                ended=standing.ended,
            )
            bound = translation.costs.objective(standing.lower_bound)
            plan = translation.plan_of(standing.solution)
            return reporter.result(plan, keep_order=keep_order, lower_bound=bound, search=search)

        shown, next_due = task.keep_order, 0.0

        def report(standing: Standing) -> None:
            nonlocal shown, next_due
            if on_progress:
                value, bound = map(
                    translation.costs.objective, (standing.solution.value, standing.lower_bound)
                )
                on_progress(Progress(time.monotonic() - started, value, bound, standing.iterations))
            due = next_due <= time.monotonic() < task.budget.deadline - check_s
            if on_result and due and standing.solution.value < shown.value:
                on_result(checked(standing))
                shown, next_due = (
                    standing.solution,
                    time.monotonic() + max(_LEAST_REPORT_GAP_S, check_s / _REPORTING_SHARE),
                )

        # The first check also tells how much time to keep back for the last.
        first = checked(Standing(task.keep_order, task.lower_bound, 0, "running"))
        check_s = time.monotonic() - started - first_plan_s
        if on_result and options.solver in ("auto", "exact"):
            on_result(first)
        task = replace(
            task, budget=replace(budget, deadline=budget.deadline - 2 * check_s - 0.01), report=report
        )
        return checked(METHODS[options.solver](task))


def solve_problem(
    problem: Problem,
    *,
    solver: str,
    time_limit_s: float,
    seed: int,
    max_iterations: int | None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    """The same for a problem that is already in the core's arrays. The caller checks the solution."""
    load_kernels()
    started = time.monotonic()

    def report(standing: Standing) -> None:
        if on_progress:
            elapsed_s = time.monotonic() - started
            on_progress(
                Progress(elapsed_s, standing.solution.value, standing.lower_bound, standing.iterations)
            )

    with _naming_trains(str):
        task = _begin(
            problem, Budget(started + time_limit_s, seed, max_iterations, should_stop or bool), punctual=False
        )
        first_plan_s = time.monotonic() - started
        standing = METHODS[solver](replace(task, report=report))
    return Outcome(standing.solution, standing.lower_bound, standing.iterations, first_plan_s)


def _begin(problem: Problem, budget: Budget, punctual: bool) -> Task:
    """Makes the first plan, which every solver starts from or is measured against."""
    outlook = outlook_of(problem)
    first = planned_order(problem, outlook, budget.with_grace(), punctual)
    return Task(problem, outlook, budget, first, punctual, report=lambda _: None)


@contextmanager
def _naming_trains(name: Callable[[int], str]) -> Iterator[None]:
    try:
        yield
    except Infeasible as proof:
        raise NoPlan("infeasible", [name(train) for train in proof.trains]) from None
    except OutOfTime:
        raise NoPlan("no_plan_in_time") from None
