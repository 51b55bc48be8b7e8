"""`auto`'s hypervolume against those of `cfa`, `mopso` and pymoo's NSGA-II, all over the same decoder."""

from dataclasses import dataclass

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from benchmarks.data import Bench
from benchmarks.figures import Table, Target
from benchmarks.fronts_cases import front_of, points_of
from benchmarks.scenarios import REFERENCE
from solvers.methods import METHODS
from solvers.methods.swarms import fly
from solvers.methods.task import Method
from solvers.objectives.archive import Payload
from solvers.objectives.metrics import hypervolume
from solvers.objectives.names import Floats
from solvers.swarms.search import Run

TIME_LIMIT_S = 10.0
_SCREENING_S = 1.5  # for each peer, to see whether it finds a trade-off where `auto` has none


@dataclass(frozen=True)
class Nsga2:
    """pymoo's operators, run as one of our swarms, with the same decoder, seeds, archive and tidying."""

    population: int = 20

    def fly(self, run: Run[Payload]) -> None:
        landscape, flock = run.landscape, run.populate(self.population)
        columns = list(landscape.front)
        algorithm = NSGA2(pop_size=self.population, sampling=flock.positions)
        problem = Problem(n_var=landscape.dimensions, n_obj=len(columns), xl=0.0, xu=1.0)
        algorithm.setup(problem, termination=NoTermination(), seed=int(run.rng.integers(1 << 31)))
        while True:
            brood = algorithm.ask()
            if not np.array_equal(brood.get("X"), flock.positions):
                flock = run.evaluate(brood.get("X"))
            brood.set("F", landscape.normaliser.scaled(flock.values)[:, columns])
            algorithm.tell(infills=brood)


PEERS: dict[str, Method] = {
    "cfa": METHODS["cfa"],
    "mopso": METHODS["mopso"],
    "NSGA-II": lambda task: fly(task, Nsga2()),
}


def measure(bench: Bench) -> list[Target]:
    rows = bench.rows(REFERENCE)
    chosen, limit_s = [row for row in rows if bench.wants(row["name"])], bench.time_limit_s or TIME_LIMIT_S
    if not chosen:
        return []
    table = Table(
        f"Hypervolume (and points) at {limit_s:g} s, of each case's own objective against late_trains.",
        *("case", "auto", *PEERS),
    )

    def points(row: dict[str, str], method: Method, limit_s: float = limit_s) -> Floats:
        front = [row["objective"], "late_trains"]
        return points_of(front_of(bench.scenario(row["name"], front=front, time_limit_s=limit_s), method))

    wins = []
    for row in chosen:
        ours = points(row, METHODS["auto"])
        if len(ours) == 1 and all((points(row, peer, _SCREENING_S) >= ours).all() for peer in PEERS.values()):
            table.add(row["name"], "one point", *[""] * len(PEERS))
            continue
        fronts = [ours, *(points(row, peer) for peer in PEERS.values())]
        # The box spans every point found, or a front far behind the best would count as nothing at all.
        span = np.vstack(fronts)
        volumes = [hypervolume(front, span) for front in fronts]
        table.add(row["name"], *(f"{v:.3f} ({len(f)})" for v, f in zip(volumes, fronts, strict=True)))
        wins.append(volumes[0] >= max(volumes) - 1e-9)
    return [
        Target(
            "auto's hypervolume is at least every peer's, on each case with a trade-off",
            f"{sum(wins)} of {len(wins)}",
            all(wins) if limit_s == TIME_LIMIT_S and chosen == rows else None,
        )
    ]
