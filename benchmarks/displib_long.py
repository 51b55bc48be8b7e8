"""The DISPLIB family that is given a minute to reach its best known values."""

from benchmarks.data import Bench
from benchmarks.displib import families
from benchmarks.figures import Target
from benchmarks.scenarios import LONG_LIMIT_S


def measure(bench: Bench) -> list[Target]:
    return families(bench, {"wab_small": 1.0}, LONG_LIMIT_S, range(1), enough=True)
