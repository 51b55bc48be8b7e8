"""Reads what a delay counts for: the weights of trains and events, and the passengers of calls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.railway.options import SUGGESTED_CLASS_WEIGHTS, Options
from solvers.railway.scenario import Call, Train
from solvers.railway.situation import Floats, SpeedClass

_FIELDS = frozenset(("arrival_weight", "departure_weight", "passengers", "transfer_passengers"))


class Stakes(NamedTuple):
    """By call."""

    weight: Floats  # by event
    passengers: Floats
    transfer_passengers: Floats


def speed_class(train: Train) -> SpeedClass | None:
    return train.speed_class or next(
        (name for name in SUGGESTED_CLASS_WEIGHTS if name == train.category), None
    )


def class_weight(train: Train, options: Options) -> float | None:
    """Where `class_weights` decides the train's weight."""
    if not options.class_weights or "weight" in train.model_fields_set or not (name := speed_class(train)):
        return None
    return (SUGGESTED_CLASS_WEIGHTS if options.class_weights is True else options.class_weights).get(name)


def train_weight(train: Train, options: Options) -> float:
    by_class = class_weight(train, options)
    return float(train.weight if by_class is None else by_class)


def read_stakes(calls: Sequence[Call], default_weight: Floats) -> Stakes:
    table = np.zeros((len(calls), 4))
    table[:, :2] = default_weight[:, None]
    rows = [row for row, call in enumerate(calls) if not _FIELDS.isdisjoint(call.model_fields_set)]
    stating = [calls[row] for row in rows]
    stated = np.array(
        [(c.arrival_weight, c.departure_weight, c.passengers, c.transfer_passengers) for c in stating], float
    ).reshape(-1, 4)
    table[rows] = np.where(np.isnan(stated), table[rows], stated)
    return Stakes(table[:, :2].copy(), table[:, 2].copy(), table[:, 3].copy())
