"""How a section's features lean on the experts' weights. No ratio of two weights moves by more than 2."""

from collections.abc import Collection
from typing import Literal, get_args

import numpy as np

from solvers.objectives.names import OBJECTIVES, Floats

ShareBin = Literal["0", "(0, 0.25)", "[0.25, 0.5)", "[0.5, 0.75)", "[0.75, 1)", "1"]
_BINS: tuple[ShareBin, ...] = get_args(ShareBin)
_MOST_NEIGHBOURS = 6


def share_bin(share: float) -> ShareBin:
    """The band in which a train type's share of the section's trains falls."""
    return _BINS[0] if share <= 0 else _BINS[1 + int(4 * min(share, 1))]


def multipliers(
    beginning: float, ending: float, crossing: float, neighbours: int, without_terms: Collection[str] = ()
) -> Floats:
    """One for each objective, from the shares of trains that begin here, end here and cross a bureau border.

    Delay that is handed on matters more, the more `neighbours` (adjacent sections) there are to take it.
    An objective `without_terms`, such as `passenger_delay` with no passenger counts, gets 0.
    """
    handed_on = (1 - ending) * min(neighbours, _MOST_NEIGHBOURS) / _MOST_NEIGHBOURS
    factors = 1 + np.array([handed_on, beginning, ending, crossing, 0, 0, 0], dtype=float)
    has_terms = np.array([1, beginning, ending, 1, 1, 1, 1]) > 0
    return np.where(has_terms & [name not in without_terms for name in OBJECTIVES], factors, 0.0)
