"""One train's update, as a time for each of its events."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Literal

from google.transit.gtfs_realtime_pb2 import TripUpdate

from app.formats.timetables.building.model import Train
from app.formats.timetables.cells import plain
from solvers.railway.values import DAY_S

EventName = Literal["arrival", "departure"]
MAX_DELAY_S = 2 * DAY_S
_JITTER_S = 60  # forecasts for neighbouring stops may cross by so much
_EVENTS: tuple[EventName, EventName] = "arrival", "departure"

_Update = TripUpdate.StopTimeUpdate


@dataclass(slots=True)
class Event:
    call: int
    name: EventName
    planned: int
    time: int  # when it happened, or is expected
    reported: bool = False


def events_of(train: Train) -> list[Event]:
    return [
        Event(index, name, time, time)
        for index, call in enumerate(train.calls)
        for name, time in zip(_EVENTS, (call.arrival, call.departure), strict=True)
        if time is not None
    ]


def follow(train: Train, update: TripUpdate, now: int, complain: Callable[[str], None]) -> list[Event]:
    events = events_of(train)
    by_call = {(event.call, event.name): event for event in events}
    last = -1
    for stop in update.stop_time_update:
        index = _call_of(train, stop, last)
        if index is None:
            named = f"stop {stop.stop_id!s}" if stop.stop_id else f"stop_sequence {stop.stop_sequence}"
            complain(f"it has no call at {named}")
            continue
        last = index
        if stop.schedule_relationship == _Update.SKIPPED:
            if 0 < index < len(train.calls) - 1:
                train.calls[index].stop = False
            else:
                complain(
                    f"it is to skip {train.calls[index].station}, but a train keeps its start and its end"
                )
        elif stop.schedule_relationship != _Update.NO_DATA:
            _read_times(stop, by_call.get((index, "arrival")), by_call.get((index, "departure")), complain)
    if update.HasField("delay") and not any(event.reported for event in events):
        if abs(update.delay) > MAX_DELAY_S:
            complain(f"its delay of {update.delay} s cannot be right")
        else:  # it is where a train so late would be
            ahead = next((event for event in events if event.planned + update.delay > now), events[-1])
            ahead.time, ahead.reported = ahead.planned + update.delay, True
    _spread(events, train, complain)
    return events


def _call_of(train: Train, stop: _Update, last: int) -> int | None:
    if stop.HasField("stop_sequence"):
        for index, call in enumerate(train.calls):
            own = call.feed_stop
            if own and own.sequence == stop.stop_sequence and stop.stop_id in ("", own.stop_id, call.station):
                return index
    name = plain(stop.stop_id)
    found = [
        index
        for index, call in enumerate(train.calls)
        if name == call.station or (call.feed_stop and name == call.feed_stop.stop_id)
    ]
    if not found and stop.HasField("stop_sequence"):  # sent to another platform
        found = [
            n
            for n, call in enumerate(train.calls)
            if call.feed_stop and call.feed_stop[0] == stop.stop_sequence
        ]
    return next((index for index in found if index > last), found[0] if found else None)


def _read_times(
    stop: _Update, arrival: Event | None, departure: Event | None, complain: Callable[[str], None]
) -> None:
    for given, event, other in ((stop.arrival, arrival, departure), (stop.departure, departure, arrival)):
        # At an origin or a terminus, a feed may give only the event that the train lacks.
        event = event or (other if other and not other.reported else None)
        if event is None or not (given.time or given.HasField("delay")):
            continue
        time = given.time or event.planned + given.delay
        if abs(time - event.planned) > MAX_DELAY_S:
            complain(f"its {event.name} is {abs(time - event.planned) // DAY_S} days from the planned one")
        else:
            event.time, event.reported = time, True


def _spread(events: list[Event], train: Train, complain: Callable[[str], None]) -> None:
    """A delay holds until the next report, as GTFS-Realtime has it. Before the first there is none."""
    reports = [event for event in events if event.reported]
    for later, event in pairwise(reversed(reports)):
        if event.time - later.time > _JITTER_S:
            complain(f"its times step back after {train.calls[event.call].station}; the later report stands")
        event.time = min(event.time, later.time)
    delay = 0
    for event, following in zip_longest(events, events[1:]):
        if following and following.reported and following.call == event.call and not event.reported:
            event.time = event.planned + following.time - following.planned  # a departure given alone
        elif not event.reported:
            event.time = event.planned + delay
        delay = event.time - event.planned
    # The feed knows nothing of passes, so they share out what the train gains or loses between two stops.
    timed = [index for index, event in enumerate(events) if not train.calls[event.call].interpolated]
    for i, j in pairwise(timed):
        a, b = events[i], events[j]
        for event in events[i + 1 : j]:
            if not event.reported:
                share = (event.planned - a.planned) / max(1, b.planned - a.planned)
                event.time = a.time + round(share * (b.time - a.time))
    for before, event in pairwise(events):
        event.time = event.time if event.reported else max(event.time, before.time)
    for later, event in pairwise(reversed(events)):
        event.time = min(event.time, later.time)
