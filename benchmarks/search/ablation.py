"""The ablation: what each part of the search contributes, measured by solving hard cases without it."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from statistics import fmean, variance
from typing import Any
from unittest.mock import patch

from benchmarks.data import Bench
from benchmarks.figures import Table, Target, all_valid, ratio
from benchmarks.search.default_limit import blocked_for_four_hours
from benchmarks.search.displib import run_instance
from benchmarks.search.runs import Run, cached, run
from benchmarks.search.scenarios import HEADLINE, TIME_LIMIT_S, key_of
from solvers.core.search import reheating, rolling_horizon
from solvers.core.search.adaptive_weights import CHOICES, KNOCK_ON, RETIME_FIRST, WORST_REMOVAL
from solvers.core.search.chain import Chain
from solvers.core.search.speculative_moves import SpeculativeMoves

# On the others, nearly every form of the search ends within a percent of the best known value.
CASES = (HEADLINE, "beijing-shanghai-peak-blockage", "xian-chengdu-blockage")
# Reheating needs more moves than a long queue gets in the usual limit.
LATE_CASES, LATE_LIMIT_S = tuple(f"wab_small_{number}" for number in range(1, 5)), 10.0
# Worst removal is for large problems with slack, in which few of the waits cost anything.
SLACK_CASE, SLACK_LIMIT_S = "swi_3", 1.0
# The longest queue, in which each move is slowest, shows what makes the moves cheaper or more.
LONG_CASE = "four-hour-blockage"


def _without_move_options() -> AbstractContextManager[Any]:
    """Both at once, since one may stand in for the other."""
    return patch.dict(CHOICES, {RETIME_FIRST: (True,) * 4, KNOCK_ON: (False,) * 4})


def _without_helper() -> AbstractContextManager[Any]:
    run = SpeculativeMoves.run_batch

    def alone(self: Any, moves: int, temperature: float, _: int, length: float) -> None:
        run(self, moves, temperature, 1, length)

    return patch.object(SpeculativeMoves, "run_batch", alone)


def _without_adaptive_weights() -> AbstractContextManager[Any]:
    run_batch = Chain.run_batch

    def with_equal_weights(self: Chain, *arguments: Any, **keywords: Any) -> Any:
        self._weights["gains"], self._weights["work"], self._weights["weight"] = 0, 0, 1
        return run_batch(self, *arguments, **keywords)

    return patch.object(Chain, "run_batch", with_equal_weights)


WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "the rolling horizon": lambda: patch.object(rolling_horizon, "_LONG_QUEUE", math.inf),
    "the helper thread": _without_helper,
    "adaptive weights": _without_adaptive_weights,
    "deferred retiming and knock-on": _without_move_options,
    "worst removal": lambda: patch.dict(CHOICES, {WORST_REMOVAL: (False,) * 4}),
    "reheating": lambda: patch.object(reheating, "_MIN_MOVES", math.inf),
}


def measure(bench: Bench) -> list[Target]:
    parts = _rows(
        bench,
        "the rolling horizon",
        "the helper thread",
        "adaptive weights",
        "deferred retiming and knock-on",
    )
    ratios = _compare(bench, CASES, parts, TIME_LIMIT_S, 2 * len(bench.seeds))
    ratios += _compare(bench, LATE_CASES, _rows(bench, "reheating"), LATE_LIMIT_S, max(2, len(bench.seeds)))
    speeding = _rows(bench, "the helper thread", "deferred retiming and knock-on")
    ratios += _compare_values(bench, LONG_CASE, speeding, TIME_LIMIT_S)
    ratios += _compare_values(bench, SLACK_CASE, _rows(bench, "worst removal"), SLACK_LIMIT_S)
    return [all_valid("Ablation", ratios)] if ratios else []


def _rows(bench: Bench, *parts: str) -> list[str]:
    """`--only` picks parts as well as cases. If it names none of these, all are run."""
    return ["nothing", *([part for part in parts if bench.wants(part)] or parts)]


def _compare(
    bench: Bench, cases: tuple[str, ...], parts: list[str], own_limit_s: float, num_seeds: int
) -> list[float]:
    """Prints a table, and returns every run's ratio to the best known."""
    rows = bench.rows("data/scenarios/reference.csv") + bench.rows("data/displib/best_known.csv")
    known = {row["name"]: float(row["best_known"]) for row in rows}
    names, limit_s = (
        [name for name in cases if name in known and bench.wants(name)],
        bench.time_limit_s or own_limit_s,
    )
    if not names:
        return []
    ratios: dict[str, dict[str, list[float]]] = {part: {name: [] for name in names} for part in parts}
    for seed in range(num_seeds):  # outermost, so that a slow spell of the machine falls on every form alike
        for name in names:
            for part in parts:
                value = _solved(bench, name, part, limit_s, seed).value
                ratios[part][name].append(ratio(value, known[name]))

    title = f"Ablation at {limit_s:g} s, {num_seeds} seeds: the mean ratio to best known."
    table = Table(title, "without", *names, "mean", "its standard error")
    for part, by_case in ratios.items():
        means = [fmean(each) for each in by_case.values()]
        error = (sum(variance(each) for each in by_case.values()) / num_seeds) ** 0.5 / len(names)
        table.add(part, *(f"{each:.3f}" for each in (*means, fmean(means), error)))
    return [x for by_case in ratios.values() for each in by_case.values() for x in each]


def _compare_values(bench: Bench, name: str, parts: list[str], own_limit_s: float) -> list[float]:
    """The same for a case whose best known value is missing or 0. Returns every run's value."""
    if not bench.wants(name):
        return []
    limit_s, seeds = bench.time_limit_s or own_limit_s, range(4 * len(bench.seeds))
    values = [[_solved(bench, name, part, limit_s, seed).value for part in parts] for seed in seeds]
    title = f"Ablation on {name} at {limit_s:g} s, {len(seeds)} seeds."
    table = Table(title, "without", "mean value", "its standard error")
    for part, own in zip(parts, zip(*values, strict=True), strict=True):
        table.add(part, f"{fmean(own):.0f}", f"{(variance(own) / len(own)) ** 0.5:.0f}")
    return [value for each in values for value in each]


def _solved(bench: Bench, name: str, part: str, limit_s: float, seed: int) -> Run:
    def make() -> Run:
        with WITHOUT[part]():
            if name not in (*CASES, LONG_CASE):
                return run_instance(bench, f"problems/{name}.json.gz", limit_s, seed)
            source = HEADLINE if name == LONG_CASE else name
            scenario = bench.scenario(source, solver="auto", seed=seed, time_limit_s=limit_s)
            scenario = blocked_for_four_hours(scenario) if name == LONG_CASE else scenario
            return run(bench.checker("plan_check"), scenario)

    return cached(bench, f"{key_of(name, 'auto', limit_s, seed)} without {part}", make)
