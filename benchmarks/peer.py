"""The search against CP-SAT, in one run on one machine, so that the ratio means the same on any other."""

from statistics import fmean

from benchmarks.data import Bench
from benchmarks.figures import INVALID, Table, Target, figure, mean_ratio, ratio
from benchmarks.scenarios import REFERENCE, TIME_LIMIT_S, run
from solvers.solve import warm_up


def measure(bench: Bench) -> list[Target]:
    names = [row["name"] for row in bench.rows(REFERENCE) if bench.wants(row["name"])]
    if not names:
        return []
    checker, limit_s = bench.checker("plan_check"), bench.time_limit_s or TIME_LIMIT_S
    warm_up()
    table = Table(
        f"auto against exact, each at {limit_s:g} s, as the mean of {bench.num_seeds} seed(s).",
        *("case", "auto", "exact", "auto/exact", "exact bound"),
    )
    pairs = []
    num_sound = 0
    for name in names:
        auto, exact = (
            [
                run(checker, bench.scenario(name, solver=solver, seed=seed, time_limit_s=limit_s))
                for seed in range(bench.num_seeds)
            ]
            for solver in ("auto", "exact")
        )
        values = fmean(each.value for each in auto), fmean(each.value for each in exact)
        bound = max(each.lower_bound for each in exact)
        num_sound += all(bound <= each.value < INVALID for each in auto + exact)
        if INVALID not in values:
            pairs.append(values)
        table.add(
            name, *map(figure, values), "" if INVALID in values else f"{ratio(*values):.3f}", figure(bound)
        )
    if pairs:
        table.add(f"geometric mean of {len(pairs)}", "", "", f"{mean_ratio(pairs):.3f}", "")
    claim = "auto and exact both give valid plans, and none beats exact's bound"
    return [Target(claim, f"{num_sound} of {len(names)}", num_sound == len(names))]
