"""The limits of `options.workable`, call by call, and how far a plan exceeds them.

They are no rules: a plan that exceeds one is still valid. So the checker knows nothing of them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solvers.railway.amendments import Amended, amend
from solvers.railway.constraints.windows import arrivals_alone
from solvers.railway.schema.options import WorkableLimits
from solvers.railway.situation import ARRIVAL, DEPARTURE, NO_TIME, NONE, Flags, Ints, Plan, Situation

_UNLIMITED_S = 1 << 40
_MOST_COUNTED = 999


class Exceeded(NamedTuple):
    """The calls at which a plan exceeds each limit. A train that ends too late is given by its last."""

    short_stands: Ints
    off_platform: Ints
    late_ends: Ints
    open_line: Ints  # the calls that a train waits too long to reach


@dataclass(frozen=True)
class Limits:
    situation: Situation
    stated: WorkableLimits
    unaided_s: Ints  # by train: its final delay if nobody acts
    could_arrive: Ints  # by call: when a train on the open line would arrive if it were alone, or `NO_TIME`
    accepted_arrival: Ints  # by call: in the plan in force

    @classmethod
    def of(cls, situation: Situation, stated: WorkableLimits, keep_order: Plan) -> Self:
        amended = amend(situation, keep_order.service)
        could_arrive = np.full(len(situation.calls.train), NO_TIME)
        np.maximum.at(could_arrive, amended.rows, arrivals_alone(amended.situation))
        return cls(
            situation,
            stated,
            final_delays(situation, keep_order)[1],
            could_arrive,
            situation.worked_to.times[:, ARRIVAL],
        )

    def narrowed(self, amended: Amended) -> "Limits":
        """For the amended situation, in which only the last part of a train has a limit on its delay."""
        if amended.situation is self.situation:
            return self
        whole = self.situation.calls.train[amended.rows[amended.situation.calls.last_events // 2]]
        is_last = np.diff(whole, append=NONE) != 0
        unaided_s = np.where(is_last, self.unaided_s[whole], _UNLIMITED_S)
        return Limits(
            amended.situation,
            self.stated,
            unaided_s,
            self.could_arrive[amended.rows],
            self.accepted_arrival[amended.rows],
        )

    @cached_property
    def min_stand_s(self) -> Ints:
        """By call, for a train that stands. It is 0 where the timetable stands, or the call has begun."""
        calls = self.situation.calls
        passes = ~calls.stop & (calls.planned[:, ARRIVAL] == calls.planned[:, DEPARTURE])
        return np.asarray(self.stated.min_stand_s * (passes & ~calls.begun))

    @cached_property
    def max_off_platform_s(self) -> Ints:
        """By call, for a stand that is not over. A wait that is not timetabled at a platform comes on top."""
        calls = self.situation.calls
        applies = self._has_passengers & calls.to_come[:, DEPARTURE] & (calls.planned[:, ARRIVAL] != NO_TIME)
        may_be_off = (calls.planned_track == NONE) | self.lacks_platform(calls.planned_track)
        planned_s = (calls.planned[:, DEPARTURE] - calls.planned[:, ARRIVAL]) * may_be_off
        return np.where(applies, self.stated.max_off_platform_s + planned_s, _UNLIMITED_S)

    @cached_property
    def latest_arrival(self) -> Ints:
        """By call. The open line has no platform either, and R3 limits only the runs that have not begun.

        A wait that the plan in force has comes on top, or each growth of a queue would reshuffle it.
        """
        applies = (
            self._has_passengers & self.situation.calls.to_come[:, ARRIVAL] & (self.could_arrive != NO_TIME)
        )
        return np.where(
            applies,
            np.maximum(self.could_arrive, self.accepted_arrival) + self.stated.max_off_platform_s,
            _UNLIMITED_S,
        )

    @cached_property
    def max_final_delay_s(self) -> Ints:
        """By train."""
        return self.unaided_s + self.stated.max_extra_delay_s

    @property
    def on_open_line(self) -> Ints:
        """The calls that have a `latest_arrival`."""
        return np.flatnonzero(self.latest_arrival < _UNLIMITED_S)

    def lacks_platform(self, track: Ints) -> Flags:
        """A station that lists no tracks has a platform for every train."""
        return np.asarray(self._lacks_platform[track])

    @cached_property
    def _lacks_platform(self) -> Flags:
        return np.array([*(not track.platform for track in self.situation.tracks), False])

    @cached_property
    def _has_passengers(self) -> Flags:
        return np.array([train.passenger for train in self.situation.trains], bool)[
            self.situation.calls.train
        ]

    def exceeded(self, plan: Plan) -> Exceeded:
        arrival, departure = plan.times.T
        stands = np.flatnonzero((departure > arrival) & (arrival != NO_TIME))
        stand_s = departure[stands] - arrival[stands]
        is_long = self.lacks_platform(plan.track[stands]) & (stand_s > self.max_off_platform_s[stands])
        last, late_s = final_delays(self.situation, plan)
        is_late = (late_s > self.max_final_delay_s) & (self.situation.calls.fixed.ravel()[last] == NO_TIME)
        is_short = stand_s < self.min_stand_s[stands]
        open_line = np.flatnonzero(arrival > self.latest_arrival)
        return Exceeded(stands[is_short], stands[is_long], last[is_late] // 2, open_line)


def final_delays(situation: Situation, plan: Plan) -> tuple[Ints, Ints]:
    """By train: the last of its events that happens, and how late that is."""
    calls, times = situation.calls, plan.times.ravel()
    first, last = 2 * np.flatnonzero(calls.segment == NONE), calls.last_events
    if (times[last] == NO_TIME).any():
        last = np.maximum(np.maximum.reduceat(np.arange(len(times)) * (times != NO_TIME), first), first)
    return last, np.maximum(0, times[last] - calls.planned.ravel()[last])


def violation(crew_overrun_s: int, limits: Limits | None, plan: Plan) -> float:
    """What ranks before every objective: the crew overrun, and a thousandth for each limit exceeded.

    A wait on the open line counts a millionth. A queue often forces some, and they must excuse no other.
    """
    if limits is None:
        return crew_overrun_s
    *others, open_line = map(len, limits.exceeded(plan))
    return crew_overrun_s + min(sum(others), _MOST_COUNTED) / 1e3 + min(open_line, _MOST_COUNTED) / 1e6


def is_worth_its_waits(rank: tuple[float, ...], other: tuple[float, ...]) -> bool:
    """Whether a plan more than halves another's objective, and exceeds no more limits but on the open line.

    Each rank begins with the `violation` and the objective. Without this exception to their order, one train
    that waits a minute too long would leave the whole line standing behind a blockage.
    """
    own_limits, other_limits = (round(each[0] * 1e6) // 1000 for each in (rank, other))
    return own_limits <= other_limits and 0 <= 2 * rank[1] < other[1]
