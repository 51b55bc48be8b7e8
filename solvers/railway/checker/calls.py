"""The rules that one call keeps alone: R1, R2, R4, the track of R8, and R12's delays and closures."""

from collections.abc import Iterator

import numpy as np

from solvers.railway.checker.findings import Findings, Kind, found
from solvers.railway.checker.traffic import Traffic
from solvers.railway.situation import ARRIVAL, DEPARTURE, NONE, Flags

EVENTS = {ARRIVAL: "arrival at", DEPARTURE: "departure from"}

SHORT_DWELL = Kind("R4", "station", "{train} stands {has} at {place}, and needs {needs}.")
BACKWARDS = Kind("R4", "station", "{train} leaves {place} at {start}, before it arrives at {end}.")
CANNOT_STOP = Kind("R4", "station", "{train} stands at {place} at {start}, where no train can stop.")
TRACK_MOVED = Kind(
    "R1", "track", "{train} has already taken track {fixed_track} at {place}, and must keep it."
)
NO_TRACK = Kind("R8", "station", "{train} needs one of the tracks of {place} at {start}: {tracks}.")
UNSUITABLE = Kind("R8", "track", "{train} cannot use track {track} at {place} at {start}: {unsuitable}.")
CLOSED = Kind("R12", "track", "{train} uses track {track} at {place} at {start}, while it is closed.")


def event_times(traffic: Traffic) -> Iterator[Findings]:
    calls, rows, now = traffic.calls, traffic.rows, traffic.situation.now
    may_run_early = np.array([t.may_run_early for t in traffic.situation.trains], dtype=bool)[calls.train]
    for event, words in EVENTS.items():
        time, fixed = traffic.times[:, event], calls.fixed[:, event]
        subject = f"{{train}}'s {words} {{place}}"
        moved = Kind("R1", "station", subject + " has already happened, and is moved by {short}.")
        off_s = abs(time - fixed)
        yield from found(moved, traffic.fixed[:, event] & (off_s > 0), rows, (time, fixed), short_s=off_s)

        first = (calls.segment == NONE) & ((event == ARRIVAL) | ~traffic.exists[:, ARRIVAL])
        bounds: list[tuple[Kind, Flags | bool, np.ndarray | int]] = [
            (
                Kind("R1", "station", subject + " is set for {start}, but has not happened by {end}."),
                True,
                now,
            ),
            (
                Kind("R2", "station", subject + " at {start} is {short} earlier than planned."),
                first | ~may_run_early,
                calls.planned[:, event],
            ),
            (
                Kind("R12", "station", subject + " is set for {start}, but is delayed until {end}."),
                True,
                calls.delayed_to[:, event],
            ),
        ]
        for kind, binds, earliest in bounds:
            broken = traffic.open[:, event] & binds & (time < earliest)
            yield from found(kind, broken, rows, (time, earliest), short_s=earliest - time)


def stands(traffic: Traffic) -> Iterator[Findings]:
    calls, rows, period = traffic.calls, traffic.rows, (traffic.begin, traffic.end)
    dwell_s = traffic.end - traffic.begin
    short_s = calls.min_dwell_s - dwell_s
    short = traffic.exists[:, ARRIVAL] & traffic.open[:, DEPARTURE] & (short_s > 0)
    yield from found(
        SHORT_DWELL, short & (dwell_s >= 0), rows, period, short_s=short_s, needs_s=calls.min_dwell_s
    )
    yield from found(BACKWARDS, short & (dwell_s < 0), rows, period, short_s=short_s)
    can_stop = np.array([s.can_stop for s in traffic.situation.stations])[calls.station]
    yield from found(CANNOT_STOP, traffic.stands & ~can_stop & ~traffic.begun, rows, period)


def tracks(traffic: Traffic, *, required: bool) -> Iterator[Findings]:
    """A plan must name a track wherever a station lists them; a timetable need not."""
    rows, track, period = traffic.rows, traffic.track, (traffic.begin, traffic.end)
    settled = traffic.begun & (traffic.calls.fixed_track != NONE)
    listed = traffic.num_tracks > 0
    yield from found(TRACK_MOVED, listed & settled & (track != traffic.calls.fixed_track), rows, period)

    here = (track >= traffic.first_track) & (track < traffic.first_track + traffic.num_tracks)
    if required:
        yield from found(NO_TRACK, listed & ~settled & ~here, rows, period)
    chosen = np.flatnonzero(here & ~settled)
    unsuitable = ~traffic.suits(chosen, track[chosen])
    yield from found(UNSUITABLE, unsuitable, chosen, (traffic.begin[chosen], traffic.end[chosen]))

    for closure in traffic.situation.closures:
        during = (traffic.end > closure.start) & (traffic.begin < closure.end)
        broken = during & (track == closure.track) & ~traffic.begun
        inside = np.maximum(traffic.begin, closure.start), np.minimum(traffic.end, closure.end)
        yield from found(CLOSED, broken, rows, inside, short_s=closure.end - traffic.begin)
