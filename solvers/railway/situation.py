"""A scenario once it is read: defaults filled in, names turned into indices, the past settled.

This is input only. It states no rule of a valid plan, so the checker and the solvers can both start from it.
Times are whole seconds since the epoch.
"""

from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
MeasureName = Literal[
    "delay",
    "origin_delay",
    "terminal_delay",
    "late_trains",
    "passenger_delay",
    "transfer_delay",
    "changes",
    "travel_time",
]
ObjectiveName = Literal[MeasureName, "weighted"]
SpeedClass = Literal["G", "C", "D"]

ARRIVAL, DEPARTURE = 0, 1  # the two columns of every table of events
DOWN, UP = 0, 1
NO_TIME = -(1 << 60)  # below every time, so that it drops out of a maximum
NONE = -1  # in place of an index

Pairs = tuple[tuple[int, int], tuple[int, int]]
# [leader][follower], each as 2 * its `headway_class`, plus 1 if it stands at that end of the segment.
HeadwayTable = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Track:
    id: str
    station: int
    platform: bool
    through: bool
    directions: frozenset[int]
    length_m: float  # infinite where it is not stated
    points: dict[tuple[int, int], frozenset[str]]  # by (direction, event); a move with no route is left out


@dataclass(frozen=True)
class Station:
    """A station with its rules. `None` is a rule that is off."""

    id: str
    name: str
    can_stop: bool
    tracks: range  # in `Situation.tracks`; empty where there is room for any number of trains
    track_clear_s: int
    opposing_arrival_s: int | None
    opposing_pass_s: int | None
    arrival_departure_s: int | None  # this and the next are both on or both off
    departure_arrival_s: int | None
    route_intervals_s: Pairs  # [earlier event][later event]; zeros when off


@dataclass(frozen=True)
class Segment:
    """A segment with its rules. `None` is a rule that is off."""

    ends: tuple[int, int]  # stations; from the first to the second is down
    single: bool
    departure_headway_s: HeadwayTable
    arrival_headway_s: HeadwayTable
    following_s: int | None
    crossing_s: int
    max_extra_run_s: int | None


@dataclass(frozen=True)
class Train:
    id: str
    calls: range  # in `Situation.calls`
    weight: float
    passenger: bool
    may_run_early: bool
    length_m: float
    start_extra_s: int
    stop_extra_s: int
    headway_class: int  # 0 unless a headway names its category
    speed_class: SpeedClass | None
    crosses_bureau: bool


@dataclass(frozen=True)
class Calls:
    """Every call, train after train. A table of events has a row for each call, and `NO_TIME` for none."""

    train: Ints
    station: Ints
    segment: Ints  # the one it arrives by; `NONE` at a train's first call
    direction: Ints  # by event, both filled in
    planned: Ints  # by event
    fixed: Ints  # by event; a train's fixed events come before its open ones, in order, and by `now`
    delayed_to: Ints  # by event: what `delay` disruptions demand
    planned_track: Ints
    fixed_track: Ints  # of a call that has begun: the reported track, else the planned one, else `NONE`
    stop: Flags
    min_dwell_s: Ints  # 0 unless it is a stop with both events
    min_run_s: Ints  # from the call before; 0 at a train's first call
    weight: Floats  # by event: what a second late counts for in `delay`; 0 where there is no such event
    passengers: Floats
    transfer_passengers: Floats


@dataclass(frozen=True)
class Connection:
    feeder: int  # calls
    onward: int
    min_s: int
    max_wait_s: int | None = None
    passengers: float = 0
    missed_s: int = 3600


@dataclass(frozen=True)
class Duty:
    id: str | None
    number: int  # among its train's, from 1
    call: int  # it ends with the arrival there
    sign_on: int
    max_s: int


@dataclass(frozen=True)
class Blockage:
    segment: int
    directions: frozenset[int]  # both, on single track
    start: int
    end: int
    held: frozenset[int]  # trains


@dataclass(frozen=True)
class SpeedRestriction:
    segment: int
    directions: frozenset[int]
    start: int
    end: int
    run_s: int  # the whole segment at the restricted speed


@dataclass(frozen=True)
class TrackClosure:
    track: int
    start: int
    end: int


@dataclass(frozen=True)
class Situation:
    """Cancelled trains are left out, with their connections; extra trains follow the timetable's own."""

    zone: ZoneInfo
    now: int  # `NO_TIME` where the scenario has none
    objective: ObjectiveName
    late_threshold_s: int
    adjacent_sections: int
    stations: list[Station]
    tracks: list[Track]
    segments: list[Segment]
    trains: list[Train]
    calls: Calls
    connections: list[Connection]
    duties: list[Duty]
    blockages: list[Blockage]
    restrictions: list[SpeedRestriction]
    closures: list[TrackClosure]
    cancelled: list[str]  # ids of the trains left out


@dataclass(frozen=True)
class Plan:
    """When each call is served, and on which track. Rows are those of `Situation.calls`."""

    times: Ints  # by event
    track: Ints  # `NONE` at a station that lists no tracks
