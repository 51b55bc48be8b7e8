"""What each part of the search earns: the long queues, solved with that part taken away."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from statistics import fmean, variance
from typing import Any
from unittest.mock import patch

from benchmarks.data import Bench
from benchmarks.figures import Table, Target, all_valid, ratio
from benchmarks.kept import Run, kept
from benchmarks.scenarios import HEADLINE, TIME_LIMIT_S, chosen_rows, key_of
from benchmarks.tracing import run
from solvers.core import recooling, relay, searcher, tactics, team
from solvers.core.problem import NEVER

# On the others, nearly every form of the search ends within a percent of the best known value.
CASES = (HEADLINE, "beijing-shanghai-peak-blockage", "xian-chengdu-blockage")


def _fixed(dial: int, *settings: float) -> AbstractContextManager[Any]:
    return patch.dict(tactics.SETTINGS, {dial: settings * (4 // len(settings))})


def _without_scout() -> AbstractContextManager[Any]:
    run_round = relay.Relay.run_round
    return patch.object(relay.Relay, "run_round", lambda self, moves, _: run_round(self, moves, False))


WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "the scout": _without_scout,
    "recooling": lambda: patch.object(recooling, "_HEATS", ()),
    "reheating": lambda: patch.object(team, "_REHEATING_START", 1.0),
    "bold moves": lambda: patch.object(searcher, "BOLD", tactics.THRIFTY),
    "thrifty moves": lambda: _fixed(tactics.NUM_REMOVED, *tactics.BOLD),
    "trains next in line": lambda: _fixed(tactics.LOOSENESS, 0),
    "a focus on dear waits": lambda: _fixed(tactics.FOCUS, 1),
    "the corridor": lambda: _fixed(tactics.STRAY, NEVER // 4),
    "knock-on prices": lambda: _fixed(tactics.KNOCK_ON, False),
    "noise": lambda: _fixed(tactics.NOISE, 0.25),
}


def measure(bench: Bench) -> list[Target]:
    best = {row["name"]: float(row["best_known"]) for row in chosen_rows(bench)[0] if row["name"] in CASES}
    if not best:
        return []
    seeds, limit_s = range(2 * len(bench.seeds)), bench.time_limit_s or TIME_LIMIT_S
    ratios: dict[str, dict[str, list[float]]] = {part: {name: [] for name in best} for part in WITHOUT}
    for seed in seeds:  # outermost, so that a slow spell of the machine falls on every form alike
        for name in best:
            for part in WITHOUT:
                value = _solved(bench, name, part, limit_s, seed).value
                ratios[part][name].append(ratio(value, best[name]))

    title = f"Ablation at {limit_s:g} s, {len(seeds)} seeds: the mean ratio to best known."
    table = Table(title, "without", *best, "mean", "its standard error")
    for part, by_case in ratios.items():
        means = [fmean(each) for each in by_case.values()]
        error = (sum(variance(each) for each in by_case.values()) / len(seeds)) ** 0.5 / len(best)
        table.add(part, *(f"{each:.3f}" for each in (*means, fmean(means), error)))
    return [all_valid("Ablation", [x for cases in ratios.values() for each in cases.values() for x in each])]


def _solved(bench: Bench, name: str, part: str, limit_s: float, seed: int) -> Run:
    def make() -> Run:
        scenario = bench.scenario(name, solver="auto", seed=seed, time_limit_s=limit_s)
        with WITHOUT[part]():
            return run(bench.checker("plan_check"), scenario)

    return kept(bench, f"{key_of(name, 'auto', limit_s, seed)} without {part}", make)
