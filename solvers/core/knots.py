"""A knot is a few trains that run close to each other, around one that loses much."""

import numpy as np
from numpy.typing import NDArray

from solvers.core.schedule import NOBODY, TICK_BITS, excess_costs
from solvers.core.workshop import Workshop

_NEAR_S = 1800


def dear_train(shop: Workshop, random: np.random.Generator) -> int:
    """Drawn by its loss."""
    losses = _losses(shop)
    return int(random.choice(len(losses), p=losses / losses.sum()))


def knot_around(shop: Workshop, train: int, size: int, random: np.random.Generator) -> NDArray[np.bool_]:
    """By train: that one, and others drawn by how often they run close to those in hand."""
    uses, times, losses = shop.schedule.uses, shop.schedule.events["moment"] >> TICK_BITS, _losses(shop)
    leaders = np.flatnonzero((uses["resource"] != NOBODY) & (uses["entry"] != NOBODY))
    followers = uses["next"][leaders]
    exits, entries = uses["exit"][leaders], uses["entry"][followers]
    is_near = (entries != NOBODY) & (times[entries] - times[exits] < _NEAR_S)
    ahead, behind = uses["train"][leaders[is_near]], uses["train"][followers[is_near]]

    knot, ties = np.zeros(len(losses), bool), np.zeros(len(losses))
    while True:
        knot[train] = True
        ties += np.bincount(
            np.concatenate((behind[ahead == train], ahead[behind == train])), minlength=len(ties)
        )
        odds = np.where(knot, 0, np.sqrt(ties) * (losses + 0.1 * losses[knot].mean()))
        if knot.sum() == size or not odds.any():
            return knot
        train = int(random.choice(len(odds), p=odds / odds.sum()))


def _losses(shop: Workshop) -> NDArray[np.float64]:
    """Never quite 0, so that a train can be drawn where nobody loses."""
    return np.asarray(np.maximum(excess_costs(shop.schedule, shop.outlook), 1e-9))
