"""How soon the search holds what CP-SAT has after a minute. Both run on one machine, on one clock."""

import math
from statistics import median

from benchmarks.data import Bench
from benchmarks.figures import INVALID, Table, Target, all_valid, at_most, figure
from benchmarks.kept import Run, look_up
from benchmarks.peer_picture import Panel, draw
from benchmarks.scenarios import LONG_LIMIT_S, TIME_LIMIT_S, chosen_rows, key_of, searches, solved
from benchmarks.scenarios_long import settings

TIMES_SOONER = 300


def measure(bench: Bench) -> list[Target]:
    rows, in_full = chosen_rows(bench)
    if not rows:
        return []
    limit_s = bench.time_limit_s or LONG_LIMIT_S
    table = Table(
        f"exact with {limit_s:g} s, and the seconds of search until auto holds as good: the median seed.",
        *("case", "keep_order", "exact", "exact ended", "exact had it", "auto had it"),
    )
    values, times, contested, panels = [], [], [], []
    for row in rows:
        name = row["name"]
        peer = solved(bench, name, "exact", limit_s)
        values.append(peer.value)
        if peer.value == INVALID:
            continue
        runs = [solved(bench, name, "auto", TIME_LIMIT_S, seed, until=peer.value) for seed in bench.seeds]
        values += [run.value for run in runs]
        times.append(median(_time_to(peer.value, run) for run in runs))
        if peer.value < peer.trace[0][1]:
            contested.append(times[-1])
        ended = peer.ended if peer.ended == "optimal" or peer.wall_s > limit_s * 0.9 else "gave up"
        had_it = (f"{seconds:.3f}" for seconds in (_time_to(peer.value, peer), times[-1]))
        table.add(name, figure(peer.trace[0][1]), figure(peer.value), ended, *had_it)
        long_run = look_up(bench, key_of(*settings(bench, row)))
        panels.append(Panel(name, float(row["best_known"]), peer, searches(bench, name), long_run))
    if panels:
        draw(panels, path := bench.results / "value-against-time.png")
        print(f"\nValue against time is drawn in {path}.")

    claim, goal_s = f"Peer: median seconds of search to match {limit_s:g} s of CP-SAT", limit_s / TIMES_SOONER
    narrower = f"Peer: the same over the {len(contested)} cases in which CP-SAT improves on keep_order"
    return [
        all_valid("Peer", values),
        at_most(claim, median(times or [math.inf]), goal_s, in_full),
        *([at_most(narrower, median(contested), goal_s, in_full)] if contested else []),
    ]


def _time_to(value: float, run: Run) -> float:
    """Never, unless the plan that the outside checker judged is that good."""
    return run.trace[-1][0] if run.value <= value else math.inf
