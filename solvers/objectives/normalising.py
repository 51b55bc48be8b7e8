"""One scale for seconds, trains and passenger-seconds, so that they can be weighed and added."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.objectives.names import Floats


@dataclass(frozen=True)
class Normaliser:
    """Fixed once for a request and shared by its solvers, so that their scores can be compared."""

    lower: Floats
    span: Floats

    @classmethod
    def between(cls, alone: ArrayLike, rule_plans: ArrayLike) -> "Normaliser":
        """From the values [k] if each train ran alone, to the worst of the rule plans' values [n, k].

        The span has a floor, or an objective on which the rule plans do well would swamp the others.
        """
        lower = np.array(alone, dtype=float)
        upper = np.atleast_2d(np.asarray(rule_plans, dtype=float)).max(axis=0)
        return cls(lower, np.maximum(np.maximum(upper - lower, 0.1 * upper), 1))

    def scaled(self, values: ArrayLike) -> Floats:
        """Not clipped: a plan worse than every rule plan lies above 1."""
        return np.asarray(np.subtract(values, self.lower) / self.span)

    def score(self, values: ArrayLike, weights: Floats) -> Floats:
        """F, the weighted sum, of each row of `values`."""
        # Not a matrix product, whose rounding may differ from row to row: equal plans must tie.
        return np.asarray((self.scaled(values) * weights).sum(axis=-1))
