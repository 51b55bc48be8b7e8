"""Once the whole plan has cooled: melt one knot of trains at a time, and keep the outcome if it is better.

A second cooling of everything would get some knots right and others wrong again. This keeps the best of each.
"""

from collections.abc import Iterator

from solvers.core.cooling import cooled, typical_loss
from solvers.core.knots import dear_train, knot_around, share_of_loss
from solvers.core.melter import Melter, Step
from solvers.core.tactics import BOLD

_KNOT_SIZES, _HEATS = (4, 7, 12), (0.5, 1.5, 4.0)
_MOVES_PER_TRAIN = 120


def reheat(melter: Melter) -> Iterator[Step]:
    while True:
        yield from _melt_a_knot(melter)


def _melt_a_knot(melter: Melter) -> Iterator[Step]:
    searcher, shop, random = melter.searcher, melter.searcher.shop, melter.searcher.random
    melter.take_up(melter.best, BOLD)
    knot = knot_around(shop, dear_train(shop, random), random.choice(_KNOT_SIZES), random)
    searcher.move_only(knot)
    # The trains outside the knot cannot mend what the heat does to them.
    loss, heat = typical_loss(searcher.losses()), random.choice(_HEATS) * share_of_loss(shop, knot) ** 0.5
    return melter.steps(_MOVES_PER_TRAIN * int(knot.sum()), lambda done: loss * cooled(heat, done))
