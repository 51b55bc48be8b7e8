"""Firefly search over switch points. Positions are shares of the track's length."""

from collections.abc import Callable

import numpy as np

from solvers.driving.compiled import Floats
from solvers.driving.switching import GENERATIONS, POPULATION, Trials

SEQUENCES = (4, 6)  # switch points: power and coast twice or three times, then the brake


def firefly(trials: Trials, seed: int, should_stop: Callable[[], bool]) -> list[Floats]:
    """The best strategy of each mode sequence."""
    return [search_sequence(trials, count, seed, should_stop) for count in SEQUENCES]


def search_sequence(trials: Trials, count: int, seed: int, should_stop: Callable[[], bool]) -> Floats:
    random = np.random.default_rng([seed, count])
    swarm = np.sort(random.random((POPULATION, count)))
    best, least = swarm[0], np.inf
    for alpha in np.geomspace(0.2, 0.0001, GENERATIONS):
        penalties = trials.penalised(swarm * trials.length_m)
        lights = swarm[np.argsort(-penalties)]  # the dimmest first
        if penalties.min() < least:
            best, least = lights[-1], penalties.min()
        if should_stop():
            break
        swarm = lights.copy()
        jitter = alpha * (random.random((POPULATION, POPULATION, count)) - 0.5)
        for brighter in range(1, POPULATION):
            gap = lights[brighter] - swarm[:brighter]
            attraction = np.exp(-(gap * gap).sum(axis=1, keepdims=True))
            swarm[:brighter] += attraction * gap + jitter[brighter, :brighter]
        swarm[-1] += jitter[0, 0]
        swarm = np.sort(swarm.clip(0, 1))
    return np.asarray(best * trials.length_m)
