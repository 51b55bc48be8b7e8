"""Tables that print as they fill, and targets."""

from collections.abc import Iterable
from statistics import geometric_mean
from typing import NamedTuple

INVALID = float("inf")  # the value of a run that gave no valid plan, so that it spoils every mean


class Target(NamedTuple):
    claim: str
    measured: str
    met: bool | None  # `None` where this run lacks the cases or the time limit that the target is set for

    def __str__(self) -> str:
        verdict = {True: "met", False: "MISSED", None: "not judged"}[self.met]
        return f"{verdict:<11} {self.claim}: {self.measured}"


class Table:
    def __init__(self, title: str, *columns: str) -> None:
        self._widths = [max(len(column), 10) for column in columns[1:]]
        print(f"\n{title}")
        self.add(*columns)

    def add(self, name: str, *cells: str) -> None:
        aligned = (cell.rjust(width) for cell, width in zip(cells, self._widths, strict=True))
        print(name.ljust(32), *aligned, flush=True)


def ratio(value: float, reference: float) -> float:
    """One is added to both, since some optima are 0."""
    return (value + 1) / (reference + 1)


def mean_ratio(pairs: Iterable[tuple[float, float]]) -> float:
    return geometric_mean([ratio(value, reference) for value, reference in pairs])


def figure(value: float) -> str:
    return "INVALID" if value == INVALID else f"{value:.0f}"
