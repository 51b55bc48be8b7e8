"""GTFS-Realtime trip updates, as a scenario's past, its delays and its cancellations."""

from collections import Counter
from functools import partial
from typing import Any

from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from app.formats.timetables.building import Built, document
from app.formats.timetables.building.model import Train, visit_field
from app.formats.timetables.cells import plain
from app.formats.timetables.realtime.added import ExtraTrains
from app.formats.timetables.realtime.message import time_of
from app.formats.timetables.realtime.progress import Event, events_of, follow
from app.formats.timetables.report import BadTrain, BadValue, Notes, Unreadable, counted
from solvers.railway.faults import quoted
from solvers.railway.phrases import instant

GONE = (TripDescriptor.CANCELED, TripDescriptor.DELETED)
_NEW = (TripDescriptor.ADDED, TripDescriptor.NEW)
_MAX_DAYS_AWAY = 3


def apply_message(name: str, message: FeedMessage, built: Built, notes: Notes) -> dict[str, Any]:
    """The scenario's `now`, `actuals` and further `disruptions`. A skipped stop is changed in its train.

    The message covers only the trains that run, and only from their next stops on. The rest of the past is
    written out here, so that the scenario says all that it takes for granted.
    """
    now, write = time_of(message), partial(built.days.write, day=built.day)
    if abs((built.days.date_of(now) - built.day).days) > _MAX_DAYS_AWAY:
        raise Unreadable(
            f"{name} is of {built.days.date_of(now)}, and the timetable of {built.day}. Check --date."
        )
    updates = _matched(name, message, built, notes)
    actuals: list[dict[str, Any]] = []
    disruptions: list[dict[str, Any]] = []
    counts = Counter[str]()
    for train in (*built.trains, *built.extra_trains):
        place, update = updates.get(train.id, ("", None))
        if update and update.trip.schedule_relationship in GONE:
            disruptions.append({"type": "cancellation", "train": train.id})
            counts["cancelled"] += 1
            continue
        events = (
            follow(train, update, now, partial(_complain, notes, train, place))
            if update
            else events_of(train)
        )
        past: dict[int, dict[str, Any]] = {}
        for event in events:
            if event.time <= now:
                if event.call not in past:
                    past[event.call] = _naming(train, event)
                past[event.call][event.name] = write(event.time)
                counts["reported" if event.reported else "assumed"] += 1
            elif event.reported and event.time > event.planned:
                late = {"event": event.name, "seconds": event.time - event.planned}
                disruptions.append({"type": "delay", **_naming(train, event), **late})
                counts["late"] += 1
        actuals += past.values()
    disruptions[:0] = [
        {"type": "extra_train", "train": document.train(train, built.extras_s, write)}
        for train in built.extra_trains
    ]
    found = (
        f"{counted(len(updates), 'trip update')}, with {counted(counts['reported'], 'actual time')}, "
        f"{counted(counts['late'], 'delay')}, {counted(len(built.extra_trains), 'extra train')} "
        f"and {counted(counts['cancelled'], 'cancellation')}"
    )
    notes.add("read", "file", f"GTFS-Realtime of {instant(now, built.days.zone).isoformat()}: {found}.", name)
    if counts["assumed"]:
        text = (
            f"{counted(counts['assumed'], 'event')} before then, of which it says nothing, ran as forecast."
        )
        notes.add("assumed", "past", text, name)
    return {"now": write(now), "actuals": actuals, "actuals_complete": True, "disruptions": disruptions}


def _naming(train: Train, event: Event) -> dict[str, Any]:
    return {"train": train.id, "station": train.calls[event.call].station, **visit_field(train, event.call)}


def _complain(notes: Notes, train: Train, place: str, cause: str) -> None:
    notes.fault("update", f"Part of the update of {train.id}: {cause}.", place, train.id)


def _matched(
    name: str, message: FeedMessage, built: Built, notes: Notes
) -> dict[str, tuple[str, TripUpdate | None]]:
    """By train, the place of its update and what that says beyond its timetable. Adds the extra trains."""
    extra = ExtraTrains(built, time_of(message), notes)
    known: dict[tuple[str, ...], Train | None] = {}
    for train in built.trains:
        for alias in train.source.aliases or [(train.id,)]:
            known[alias] = None if alias in known else train
    updates: dict[str, tuple[str, TripUpdate | None]] = {}
    for number, entity in enumerate(message.entity, 1):
        if not entity.HasField("trip_update") or entity.is_deleted:
            continue
        trip, place = entity.trip_update.trip, f"{name}, entity {number}"
        start, named = plain(trip.start_time).zfill(8), quoted(plain(trip.trip_id or trip.route_id))
        if trip_id := plain(trip.trip_id):
            found = known.get((trip_id, start)) or known.get((trip_id,)) or known.get((trip.trip_id,))
        else:
            found = known.get((trip.route_id, str(trip.direction_id), start))
        update, kind = entity.trip_update, trip.schedule_relationship
        if kind == TripDescriptor.REPLACEMENT:
            text = f"The update of {named} replaces its calls, which is not read: it runs as planned."
            notes.add("left_out", "replaced_trip", text, place)
        elif trip.start_date and trip.start_date != f"{built.day:%Y%m%d}":
            notes.add(
                "left_out", "other_day", f"The update of {named} is for {plain(trip.start_date)}.", place
            )
        elif kind in (*_NEW, TripDescriptor.DUPLICATED):
            try:
                train = extra.add_new(update, place) if kind in _NEW else extra.add_copy(found, update)
                updates[train.id] = place, None if kind in _NEW else update
            except (BadValue, BadTrain) as error:
                notes.fault("added_trip", f"The added trip {named}: {error}.", place)
        elif found is None:
            notes.fault("update", f"The update of {named}: no imported train is that trip.", place)
        else:
            updates[found.id] = place, update
    return updates
