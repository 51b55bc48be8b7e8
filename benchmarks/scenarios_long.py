"""The disruption scenarios with a minute to reach their best known values."""

import math

from benchmarks.data import Bench
from benchmarks.figures import Table, Target, all_valid, figure, ratio
from benchmarks.scenarios import LONG_LIMIT_S, chosen_rows, solved


def settings(bench: Bench, row: dict[str, str]) -> tuple[str, str, float, int, float]:
    """A run stops at the best known value, unless told otherwise: going on could not change the verdict."""
    until = -math.inf if bench.runs_whole else float(row["best_known"])
    return row["name"], "auto", bench.time_limit_s or LONG_LIMIT_S, 0, until


def measure(bench: Bench) -> list[Target]:
    rows, in_full = chosen_rows(bench)
    if not rows:
        return []
    at = f"Scenarios at {bench.time_limit_s or LONG_LIMIT_S:g} s"
    table = Table(f"{at}, with one seed.", "case", "auto", "to best known", "lower bound", "ended", "wall s")
    values, above = [], []
    for row in rows:
        run, best = solved(bench, *settings(bench, row)), float(row["best_known"])
        to_best = f"{ratio(run.value, best):.4f}"
        values.append(run.value)
        if run.value > best:
            above.append(f"{row['name']} ({to_best})")
        table.add(
            row["name"], figure(run.value), to_best, figure(run.lower_bound), run.ended, f"{run.wall_s:.1f}"
        )
    return [
        all_valid(at, values),
        Target(
            f"{at}: none is above its best known value",
            ", ".join(above) or "none",
            not above if in_full else None,
        ),
    ]
