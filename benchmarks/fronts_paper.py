"""The experiments of Zhang (2020, DOI 10.18280/jesa.530116): CFA by population, and CFA against MOPSO.

Runs are counted in evaluations, so the tables are the same on any machine. They are reported, never judged.
"""

from pathlib import Path
from statistics import fmean, variance

import numpy as np
from matplotlib.figure import Figure

from benchmarks.data import Bench
from benchmarks.figures import Table, Target
from solvers.methods.swarms import landscape_of
from solvers.objectives import metrics
from solvers.objectives.metrics import FrontMetrics, reference_front
from solvers.objectives.names import Floats
from solvers.railway.reading import parse_scenario
from solvers.request import Request
from solvers.solve import warm_up
from solvers.swarms.firefly import Firefly
from solvers.swarms.mopso import Mopso
from solvers.swarms.search import Limits, Swarm, search

# The smallest but for two of 14 trains, whose fronts have too few points to measure.
CASES = ("dacheng-dense-blockage", "heavy-haul-single-mixed", "heavy-haul-blockage")
FRONT = ["delay", "terminal_delay", "late_trains", "changes"]  # these cases count no passengers
NUM_RUNS, EVALUATIONS = 20, 200
POPULATIONS = (2, 5, 10, 20)
SWARMS: dict[str, Swarm] = {f"CFA {size}": Firefly(size, front_mode=True) for size in POPULATIONS}
SWARMS["MOPSO 10"] = Mopso(10)
PAIR = ("CFA 10", "MOPSO 10")
MEASURES = ("gd", "gamma", "sp", "delta")
COLUMNS = (*MEASURES, "size", "sp_printed", "delta_printed", "hypervolume")
PICTURE = Path(__file__).resolve().parents[1] / "docs/fronts.png"

Scores = dict[str, list[FrontMetrics]]  # by swarm, then run


def measure(bench: Bench) -> list[Target]:
    names, targets, fronts = [name for name in CASES if bench.wants(name)], [], {}
    for name in names:
        fronts[name] = _fronts(bench, name)
        reference = reference_front(front for runs in fronts[name].values() for front in runs)
        scores = {
            swarm: [metrics.measure(f, reference) for f in runs] for swarm, runs in fronts[name].items()
        }
        _print(
            f"{name}: {NUM_RUNS} runs of {EVALUATIONS} evaluations; {len(reference)} reference points.",
            scores,
        )
        targets += [Target(f"{name}, {claim}", outcome, None) for claim, outcome in _claims(scores).items()]
    if len(names) == len(CASES):
        _draw(fronts)
    return targets


def _fronts(bench: Bench, name: str) -> dict[str, list[Floats]]:
    """The swarms' own archives: no rule plan is added and nothing is tidied. Run n has seed n."""
    warm_up()
    scenario = bench.scenario(name, objective="delay", front=FRONT, max_iterations=0, time_limit_s=3600)
    task, fronts = Request(parse_scenario(scenario)).task, {}
    for label, swarm in SWARMS.items():
        with landscape_of(task, isinstance(swarm, Firefly), bool) as landscape:
            fronts[label] = [
                search(swarm, landscape, Limits(EVALUATIONS), np.random.default_rng(seed)).archive.points
                for seed in range(NUM_RUNS)
            ]
    return fronts


def _column(runs: list[FrontMetrics], name: str) -> list[float]:
    """Without the runs for which it is not defined."""
    return [value for run in runs if (value := getattr(run, name)) is not None]


def _mean(runs: list[FrontMetrics], name: str) -> float:
    return fmean(_column(runs, name) or [np.nan])


def _variance(runs: list[FrontMetrics], name: str) -> float:
    return variance(values) if len(values := _column(runs, name)) > 1 else np.nan


def _print(title: str, scores: Scores) -> None:
    table = Table(title, "swarm", *COLUMNS)
    for swarm, runs in scores.items():
        table.add(f"{swarm}, mean", *(f"{_mean(runs, name):.3f}" for name in COLUMNS))
    for swarm in PAIR:
        table.add(f"{swarm}, variance", *(f"{_variance(scores[swarm], name):.4f}" for name in COLUMNS))
        for pick in (max, min):
            cells = (f"{pick(_column(scores[swarm], name), default=np.nan):.3f}" for name in COLUMNS)
            table.add(f"{swarm}, {pick.__name__}", *cells)
    wins = [
        sum(
            getattr(a, name) > getattr(b, name)
            if name in ("size", "hypervolume")
            else getattr(a, name) < getattr(b, name)
            for a, b in zip(*(scores[swarm] for swarm in PAIR), strict=True)
            if None not in (getattr(a, name), getattr(b, name))
        )
        for name in COLUMNS
    ]
    table.add("pairs that CFA wins", *map(str, wins))


def _claims(scores: Scores) -> dict[str, str]:
    cfa, mopso = (scores[swarm] for swarm in PAIR)
    best = (min(POPULATIONS, key=lambda size: _mean(scores[f"CFA {size}"], name)) for name in MEASURES)
    return {
        "CFA has the lower mean in": _listed([m for m in MEASURES if _mean(cfa, m) < _mean(mopso, m)]),
        "points of CFA and of MOPSO": f"{_mean(cfa, 'size'):.1f} and {_mean(mopso, 'size'):.1f}",
        "CFA varies less in": _listed([m for m in MEASURES if _variance(cfa, m) < _variance(mopso, m)]),
        f"the best population by {_listed(list(MEASURES))}": _listed(list(map(str, best))),
    }


def _listed(names: list[str]) -> str:
    return ", ".join(names) or "none"


def _draw(fronts: dict[str, dict[str, list[Floats]]]) -> None:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    across, up = FRONT.index("delay"), FRONT.index("changes")
    for axes, (name, by_swarm) in zip(figure.subplots(1, len(fronts)), fronts.items(), strict=True):
        reference = reference_front(front for runs in by_swarm.values() for front in runs)
        axes.scatter(
            reference[:, across] / 60, reference[:, up], s=70, color="#cccccc", label="best of all runs"
        )
        for swarm, marker, colour in zip(PAIR, "+x", ("#0072b2", "#d55e00"), strict=True):
            first = by_swarm[swarm][0]
            axes.scatter(
                first[:, across] / 60, first[:, up], marker=marker, color=colour, label=f"{swarm}, seed 0"
            )
        axes.set(title=name, xlabel="delay (weighted minutes)", ylabel="orders")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(PICTURE, dpi=90)
