"""The problem that every rescheduling method solves, as flat arrays.

A *train* is an acyclic graph of *operations*, and runs along one path from an operation with no predecessor
to one with no successor. An *event* starts an operation and ends the train's previous one.

An operation *needs* resources. Each resource serves its users in one order, and demands *lags* from each
user to every later one, looked up by the two users' classes. No lag binds a train to itself, and neither a
lag nor a least duration holds back a fixed event. Of two fixed entries at one time, the first to leave is
ahead.

Times and durations are whole seconds, from 0 to `NEVER`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Record = Any
Indices = NDArray[np.int32]
Numbers = NDArray[np.int64]

NEVER = 1 << 30
NO_LAG = -1
FORBIDDEN = -2  # as `entry_entry`: these two classes may not use the resource in this order


def record(*fields: tuple[str, type]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


# Each `x_from` and `x_to` is a half-open range of the problem's array `x`.
OPERATION = record(
    ("train", np.int32),
    ("earliest", np.int32),  # the window of its start
    ("latest", np.int32),
    ("planned", np.int32),  # its start in the timetable, which sets the planned order
    ("least", np.int32),  # duration
    ("usual", np.int32),  # it lasts at most max(least duration that applies, usual) + extra
    ("extra", np.int32),  # `NEVER` for no greatest duration
    ("changes", np.int32),  # how far choosing it departs from the timetable
    ("twin", np.int32),  # next in a ring of operations that differ only in the resource of their first need
    ("needs_from", np.int32),
    ("needs_to", np.int32),
    ("successors_from", np.int32),
    ("successors_to", np.int32),
    ("terms_from", np.int32),
    ("terms_to", np.int32),
    ("periods_from", np.int32),
    ("periods_to", np.int32),
    ("suggested", np.bool_),  # the first choice among operations with equal `changes`
    ("fixed", np.bool_),  # it has started, at `earliest`, and comes before every event that is not fixed
)

# An operation needs a resource at most once. A train's last operation has only instant needs.
NEED = record(
    ("resource", np.int32),
    ("kind", np.int32),  # the user's class
    ("release", np.int32),  # added to `exit_entry` from this user
    ("instant", np.bool_),  # the use ends when it begins, not when the operation does
)

RESOURCE = record(
    ("lags_from", np.int32),  # from class a to class b: lags[lags_from + a * num_kinds + b]
    ("num_kinds", np.int32),
    ("keeps_order", np.bool_),  # leaving the planned order here counts as a change
)

# Two users enter in their order and leave in it: every pair of classes has `exit_entry`, or has
# `entry_entry` with `exit_exit`, or has `entry_entry` and is used only for instants.
LAG = record(("entry_entry", np.int32), ("exit_exit", np.int32), ("exit_entry", np.int32))

# Starting at a time t from `threshold` on costs rate * (t - threshold) + step.
# A `toll` falls due from then too, but a train pays only one of its tolls, which must all be equal.
TERM = record(("threshold", np.int32), ("rate", np.int64), ("step", np.int64), ("toll", np.int64))

# An operation meets a period if it starts before `end` and ends after `start`.
CLOSED = 0  # it may not meet the period
CLOSED_AT_START = 1  # its start alone may not fall inside the period
SLOW = 2  # if it meets the period, its least duration is at least the period's `least`
PERIOD = record(("kind", np.int32), ("start", np.int32), ("end", np.int32), ("least", np.int32))


class Problem(NamedTuple):
    first_operation: Indices  # of each train, and one past the last; successors have greater indices
    operations: Records
    successors: Indices
    needs: Records
    resources: Records
    lags: Records
    terms: Records
    periods: Records
    change_cost: int = 0  # what each of a solution's `changes` adds to its value


class Solution(NamedTuple):
    """Events by time, in an order in which they can happen. Routes and resource orders follow from it."""

    operations: Indices
    times: Numbers
    value: int
    changes: int

    @property
    def score(self) -> tuple[int, int]:
        """What a search minimises."""
        return self.value, self.changes
