"""The plan as GTFS-Realtime trip updates."""

import re

from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage, TripDescriptor, TripUpdate

from app.formats.exports.checked import CheckedPlan, Times, Visit
from solvers.railway import scenario as document
from solvers.railway.reading.trains import train_sources
from solvers.railway.situation import NO_TIME

_BY_FREQUENCY = re.compile(r"(.+)@([0-9]{2,3}:[0-9]{2}:[0-9]{2})")


def as_trip_updates(plan: CheckedPlan) -> bytes:
    message, situation = FeedMessage(), plan.situation
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = FeedHeader.FULL_DATASET
    # With no `now` nothing has happened, so the message is from before the first event.
    times = plan.plan.times[plan.plan.times != NO_TIME]
    before = int(times.min()) - 1 if times.size else 0
    message.header.timestamp = max(0, before if situation.now == NO_TIME else situation.now)
    regular = {train.id for train in plan.scenario.timetable.trains}
    for train, visits in plan.trains():
        update = _add_trip(message, train, plan)
        update.trip.schedule_relationship = (
            TripDescriptor.SCHEDULED if train.id in regular else TripDescriptor.ADDED
        )
        of_a_feed = any(call.feed_stop for call in train.calls)
        for visit in visits:
            at_an_end = visit.row in (visits[0].row, visits[-1].row)
            if visit.source.feed_stop or visit.stop or (at_an_end and not of_a_feed):
                published = plan.published(visit) if train.id in regular else (None, None)
                _add_stop(update, visit, published, skipped=not (visit.stop or at_an_end))
    for _, train in train_sources(plan.scenario):
        if train.id in situation.cancelled and train.id in regular:
            _add_trip(message, train, plan).trip.schedule_relationship = TripDescriptor.CANCELED
    return message.SerializeToString()


def _add_trip(message: FeedMessage, train: document.Train, plan: CheckedPlan) -> TripUpdate:
    update = message.entity.add(id=train.id).trip_update
    update.timestamp = message.header.timestamp
    update.trip.trip_id = train.id
    if (found := _BY_FREQUENCY.fullmatch(train.id)) and any(call.feed_stop for call in train.calls):
        update.trip.trip_id, update.trip.start_time = found.groups()
    if day := plan.scenario.timetable.date:
        update.trip.start_date = day.replace("-", "")
    return update


def _add_stop(update: TripUpdate, visit: Visit, published: Times, *, skipped: bool) -> None:
    stop = update.stop_time_update.add(stop_id=visit.source.station)
    if feed_stop := visit.source.feed_stop:
        stop.stop_sequence, stop.stop_id = feed_stop.sequence, feed_stop.stop_id
    if skipped:  # with times, passengers would be told that the train calls
        stop.schedule_relationship = stop.SKIPPED
        return
    for event, due, time in zip((stop.arrival, stop.departure), published, visit.times, strict=True):
        if time is not None:
            event.time = time
            if due is not None:
                event.delay = time - due
