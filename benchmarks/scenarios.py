"""The disruption scenarios under each solver, judged by the outside checker."""

import time
from collections import defaultdict
from statistics import fmean
from types import ModuleType
from typing import Any, NamedTuple

from benchmarks.data import Bench
from benchmarks.figures import INVALID, Table, Target, figure, mean_ratio, ratio
from solvers.railway.reading import parse_scenario
from solvers.railway.report import InvalidPlan
from solvers.solve import NoPlan, solve, warm_up

HEADLINE = "beijing-shanghai-blockage"
REFERENCE = "data/scenarios/reference.csv"
TIME_LIMIT_S = 2.0


class Run(NamedTuple):
    value: float
    lower_bound: float
    wall_s: float  # from decoded JSON to the checked result


def judged(checker: ModuleType, scenario: Any, result: Any) -> float:
    """The value that the outside checker finds."""
    verdict = checker.check(scenario, result)
    for violation in verdict.violations[:3]:
        print(f"  {violation.rule}: {violation.text}")
    return INVALID if verdict.violations else float(verdict.value)


def run(checker: ModuleType, scenario: Any) -> Run:
    started = time.monotonic()
    try:
        result = solve(parse_scenario(scenario))
    except (NoPlan, InvalidPlan) as error:
        print(f"  {scenario['options']['solver']}: {error}")
        return Run(INVALID, 0, time.monotonic() - started)
    wall_s = time.monotonic() - started
    value = judged(checker, scenario, result.model_dump(mode="json"))
    return Run(value, result.objective.lower_bound, wall_s)


def measure(bench: Bench) -> list[Target]:
    references = bench.rows(REFERENCE)
    chosen = [row for row in references if bench.wants(row["name"])]
    if not chosen:
        return []
    checker, limit_s = bench.checker("plan_check"), bench.time_limit_s or TIME_LIMIT_S
    warm_up()
    table = Table(
        f"Scenarios at {limit_s:g} s. auto is the mean of {bench.num_seeds} seed(s); wall, the longest run.",
        *("case", "keep_order", "fcfs", "auto", "bound", "wall s", "/trial_2s", "/best_known"),
    )
    every_run: list[Run] = []
    pairs: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)  # by reference column, then case
    for row in chosen:
        name = row["name"]
        settings = [("keep_order", 0), ("fcfs", 0), *(("auto", seed) for seed in range(bench.num_seeds))]
        runs = [
            run(checker, bench.scenario(name, solver=solver, seed=seed, time_limit_s=limit_s))
            for solver, seed in settings
        ]
        every_run += runs
        keep_order, fcfs, *searches = runs
        auto = fmean(search.value for search in searches)
        for column in ("trial_2s", "best_known"):
            pairs[column][name] = auto, float(row[column])
        table.add(
            name,
            *map(figure, (keep_order.value, fcfs.value, auto, max(each.lower_bound for each in searches))),
            f"{max(each.wall_s for each in runs):.2f}",
            *(f"{ratio(*column[name]):.3f}" for column in pairs.values()),
        )
    table.add("geometric mean", *[""] * 5, *(f"{mean_ratio(each.values()):.3f}" for each in pairs.values()))

    num_valid = sum(each.value != INVALID for each in every_run)
    in_time, mean = limit_s == TIME_LIMIT_S, mean_ratio(pairs["trial_2s"].values())
    targets = [
        Target(
            "every scenario plan is valid", f"{num_valid} of {len(every_run)}", num_valid == len(every_run)
        ),
        Target(
            "auto / trial_2s is at most 1 in the geometric mean",
            f"{mean:.3f}",
            mean <= 1 if in_time and chosen == references else None,
        ),
    ]
    if headline := pairs["trial_2s"].get(HEADLINE):
        met = ratio(*headline) <= 1 if in_time else None
        targets.append(Target(f"auto / trial_2s is at most 1 on {HEADLINE}", f"{ratio(*headline):.3f}", met))
    return targets
