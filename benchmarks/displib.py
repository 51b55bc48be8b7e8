"""DISPLIB instances against their best known values, judged by the outside checker."""

import time
from collections import defaultdict
from statistics import fmean
from types import ModuleType
from typing import Any

from app.formats.displib import InvalidSolution, solve_displib
from benchmarks.data import Bench
from benchmarks.figures import INVALID, Table, Target, figure, mean_ratio, ratio
from solvers.solve import NoPlan, warm_up

TIME_LIMIT_S = 10.0
NUM_TO_MATCH = 24
TOYS = {
    "headway1": "34",
    "swapping1": "30",
    "swapping2": "15",
    "infeasible1": "infeasible",
    "infeasible2": "infeasible",
}


def measure(bench: Bench) -> list[Target]:
    checker, limit_s = bench.checker("displib_check"), bench.time_limit_s or TIME_LIMIT_S
    return _instances(bench, checker, limit_s) + _toys(bench, checker, limit_s)


def _run(checker: ModuleType, problem: Any, limit_s: float, seed: int) -> tuple[float, float, str]:
    """The checked value, the wall time, and the reason if there is no valid solution."""
    warm_up()
    started = time.monotonic()
    try:
        solved = solve_displib(problem, time_limit_s=limit_s, seed=seed)
        wall_s = time.monotonic() - started
        return checker.check(problem, solved.document), wall_s, ""
    except NoPlan as error:
        return INVALID, time.monotonic() - started, error.reason
    except (InvalidSolution, checker.Violation) as error:
        return INVALID, time.monotonic() - started, str(error)


def _instances(bench: Bench, checker: ModuleType, limit_s: float) -> list[Target]:
    references = bench.rows("data/displib/best_known.csv")
    chosen = [row for row in references if bench.wants(row["name"])]
    if not chosen:
        return []
    table = Table(
        f"DISPLIB at {limit_s:g} s, as the mean of {bench.num_seeds} seed(s). Ratio: (value+1)/(best+1).",
        *("instance", "value", "best known", "ratio", "wall s"),
    )
    families: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in chosen:
        problem = bench.document(f"data/displib/problems/{row['name']}.json.gz")
        runs = [_run(checker, problem, limit_s, seed) for seed in range(bench.num_seeds)]
        values, walls, failures = zip(*runs, strict=True)
        pair = fmean(values), float(row["best_known"])
        families[row["family"]].append(pair)
        table.add(row["name"], *map(figure, pair), f"{ratio(*pair):.3f}", f"{max(walls):.2f}")
        for failure in filter(None, failures):
            print(f"  {failure}")

    pairs = [pair for family in families.values() for pair in family]
    table = Table("DISPLIB by family", "family", "at or under best", "geometric mean")
    for name, members in (*families.items(), ("all", pairs)):
        table.add(name, f"{_num_matched(members)} of {len(members)}", f"{mean_ratio(members):.3f}")
    num_valid = sum(value != INVALID for value, _ in pairs)
    in_full = limit_s == TIME_LIMIT_S and chosen == references
    return [
        Target("every DISPLIB solution is valid", f"{num_valid} of {len(pairs)}", num_valid == len(pairs)),
        Target(
            f"at least {NUM_TO_MATCH} equal or beat the best known value",
            f"{_num_matched(pairs)} of {len(pairs)}",
            _num_matched(pairs) >= NUM_TO_MATCH if in_full else None,
        ),
    ]


def _num_matched(pairs: list[tuple[float, float]]) -> int:
    return sum(value <= best for value, best in pairs)


def _toys(bench: Bench, checker: ModuleType, limit_s: float) -> list[Target]:
    chosen = [name for name in TOYS if bench.wants(name)]
    if not chosen:
        return []
    table = Table("DISPLIB's toy problems", "problem", "found", "expected", "wall s")
    num_right = 0
    for name in chosen:
        value, wall_s, failure = _run(
            checker, bench.document(f"data/displib/testing/{name}.json"), limit_s, 0
        )
        found = failure or figure(value)
        num_right += found == TOYS[name]
        table.add(name, found, TOYS[name], f"{wall_s:.2f}")
    claim = "each toy gives its optimum, or is called infeasible"
    return [Target(claim, f"{num_right} of {len(chosen)}", num_right == len(chosen))]
