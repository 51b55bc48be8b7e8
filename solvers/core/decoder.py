"""Turns an order of priority into a valid solution, so that a swarm can search over plain numbers."""

import numpy as np
from numpy.typing import NDArray

from solvers.core.construction import under_way
from solvers.core.outlook import Outlook
from solvers.core.placing import CHEAPEST, place_trains
from solvers.core.problem import Indices, Problem, Solution
from solvers.core.schedule import copy_schedule, empty_schedule
from solvers.core.solutions import load, solution_of, withdraw
from solvers.core.workshop import new_workshop

_RETRIES = 3


class Decoder:
    """Takes `trains` out of `start`, to insert them afresh for each call. The rest can be pushed.

    One decoder serves one thread.
    """

    def __init__(self, problem: Problem, outlook: Outlook, start: Solution, trains: Indices) -> None:
        self.trains, self._start = trains.astype(np.int32), start
        self._shop, self._rest = new_workshop(problem, outlook), empty_schedule(problem, outlook)
        self._usable = load(problem, self._rest, start) and withdraw(problem, self._rest, self.trains)
        self._under_way = under_way(problem)[self.trains]
        self._deference = np.ones(len(outlook.alone))

    def decode(self, turn: NDArray[np.float64], deference: NDArray[np.float64]) -> Solution:
        """Both are by train, in the order of `trains`. Gives `start` where the order leads to no solution.

        Trains are inserted by rising `turn`, those under way first. `deference` scales what a train pays for
        pushing those already there: 1 is usual, and at 0.01 it forces its way through.
        """
        self._deference[self.trains] = deference
        order = self.trains[np.lexsort((turn, ~self._under_way))]
        for _ in range(_RETRIES if self._usable else 0):
            copy_schedule(self._rest, self._shop.schedule)
            placed = place_trains(self._shop, order, self._deference, CHEAPEST, 0)
            if placed == len(order):
                return solution_of(self._shop.schedule)
            order[: placed + 1] = np.roll(order[: placed + 1], 1)
        return self._start
