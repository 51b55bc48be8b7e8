"""Trips that a realtime message adds to the timetable, as extra trains on its network."""

from dataclasses import replace
from itertools import pairwise

from google.transit.gtfs_realtime_pb2 import TripUpdate

from app.formats.timetables.building import Built
from app.formats.timetables.building.model import Call, Train
from app.formats.timetables.building.passes import interpolate
from app.formats.timetables.building.serving import serve
from app.formats.timetables.cells import name_in, plain
from app.formats.timetables.clock import TimeReader
from app.formats.timetables.draft import Draft, DraftTrain, FeedStop
from app.formats.timetables.realtime.progress import MAX_DELAY_S
from app.formats.timetables.report import BadValue, Notes
from solvers.railway.faults import quoted
from solvers.railway.values import DAY_S


class ExtraTrains:
    """Each method raises `BadValue` or `BadTrain`."""

    def __init__(self, built: Built, now: int, notes: Notes) -> None:
        self._built, self._now, self._notes = built, now, notes
        self._taken = {train.id for train in built.trains}
        self._of_feed_stops = {
            call.feed_stop.stop_id: call.station
            for train in built.trains
            for call in train.calls
            if call.feed_stop
        }

    def add_new(self, update: TripUpdate, place: str) -> Train:
        """Its update is all the timetable that it has."""
        stops = [stop for stop in update.stop_time_update if stop.schedule_relationship != stop.SKIPPED]
        timed = [self._call(stop, number, place) for number, stop in enumerate(stops, 1)]
        if len(timed) < 2:
            raise BadValue("it has fewer than two stops")
        calls = timed[:1]
        for a, b in pairwise(timed):
            if len(way := self._built.layout.way(a.station, b.station)) < 2:
                raise BadValue(f"no segments lead from {a.station} to {b.station}")
            if b.begins < a.ends:
                raise BadValue(f"its times step back after {a.station}")
            calls += [*(Call(name, None, None, place, interpolated=True) for name in way[1:-1]), b]
        calls[0].arrival = calls[-1].departure = None
        name = self._name(update.trip.trip_id)
        train = Train(name, DraftTrain(name, place, []), calls)
        interpolate([train], self._built.layout, Draft(), self._built.extras_s, self._notes)
        serve(train, self._built.layout, self._notes)
        return self._keep(train)

    def add_copy(self, original: Train | None, update: TripUpdate) -> Train:
        if original is None:
            raise BadValue("no imported train is the trip that it copies")
        own, day = update.trip_properties, self._built.day
        start = TimeReader().read(plain(own.start_time))
        if start is None or own.start_date not in ("", f"{day:%Y%m%d}"):
            raise BadValue(f"its `trip_properties` need a `start_time` on {day}")
        noon = self._built.days.near(day.toordinal() * DAY_S + DAY_S // 2)
        shift_s = noon - DAY_S // 2 + start.seconds - original.calls[0].ends
        calls = [_shifted(call, shift_s) for call in original.calls]
        return self._keep(replace(original, id=self._name(own.trip_id), calls=calls))

    def _call(self, stop: TripUpdate.StopTimeUpdate, number: int, place: str) -> Call:
        stop_id = plain(stop.stop_id)
        station = self._of_feed_stops.get(stop_id, stop_id)
        if station not in self._built.layout.stations:
            raise BadValue(f"no imported train calls at its stop {quoted(stop_id)}")
        arrival, departure = (event.time or event.scheduled_time for event in (stop.arrival, stop.departure))
        arrival, departure = arrival or departure, departure or arrival
        if departure < arrival or any(abs(time - self._now) > MAX_DELAY_S for time in (arrival, departure)):
            raise BadValue(f"its stop {quoted(stop_id)} has no `time`, or one that cannot be right")
        call = Call(station, arrival, departure, place, stop=True)
        if self._of_feed_stops:
            call.feed_stop = FeedStop(
                stop.stop_sequence if stop.HasField("stop_sequence") else number, stop_id
            )
        return call

    def _name(self, trip_id: str) -> str:
        name = name_in(trip_id)
        if not name or name in self._taken:
            raise BadValue("it needs a `trip_id` that no other train has")
        return name

    def _keep(self, train: Train) -> Train:
        self._taken.add(train.id)
        self._built.extra_trains.append(train)
        return train


def _shifted(call: Call, seconds: int) -> Call:
    times = (call.arrival, call.departure, *call.feed_times)
    arrival, departure, feed_arrival, feed_departure = (time and time + seconds for time in times)
    return replace(call, arrival=arrival, departure=departure, feed_times=(feed_arrival, feed_departure))
