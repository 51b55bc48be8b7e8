"""Rotations, blocks and timed transfers, as connections."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from app.formats.timetables.building.estimates import Estimates
from app.formats.timetables.building.model import Train, visit_field
from app.formats.timetables.draft import Link
from app.formats.timetables.report import BadValue, Notes, counted

USUAL_TURN_S = 600


class _Meeting(NamedTuple):
    feeder: Train
    arrives: int  # the indices of the two calls
    onward: Train
    departs: int

    @property
    def station(self) -> str:
        return self.feeder.calls[self.arrives].station

    @property
    def gap_s(self) -> int:
        return self.onward.calls[self.departs].ends - self.feeder.calls[self.arrives].begins


def connections(
    links: Sequence[Link], trains: Sequence[Train], turn_s: int | None, estimates: Estimates, notes: Notes
) -> list[dict[str, Any]]:
    by_id = {train.id: train for train in trains}
    found: dict[tuple[str, str, str], tuple[Link, _Meeting]] = {}
    for link in links:
        try:
            meeting = _meeting(link, by_id)
            found.setdefault((link.from_train, link.to_train, meeting.station), (link, meeting))
        except BadValue as error:
            text = f"The connection from {link.from_train} to {link.to_train}: {error}."
            notes.add("left_out", "connection", text, link.place)
    turns: dict[str, int] = {}
    for link, meeting in found.values():
        if link.station is None and turn_s is None:
            turns[meeting.station] = min(turns.get(meeting.station, USUAL_TURN_S), meeting.gap_s)
    if turns:
        span = " to ".join(dict.fromkeys(map(str, (min(turns.values()), max(turns.values())))))
        estimates.note("turn_s", f"{span}: the least planned at each station, and at most {USUAL_TURN_S}")
    if found:
        notes.add("read", "connection", f"{counted(len(found), 'connection')} between trains.")
    return [
        {
            "from_train": link.from_train,
            "to_train": link.to_train,
            "station": meeting.station,
            "min_s": (link.min_s if link.station else turns.get(meeting.station, turn_s)) or 0,
            **visit_field(meeting.feeder, meeting.arrives, "from_visit"),
            **visit_field(meeting.onward, meeting.departs, "to_visit"),
        }
        for link, meeting in found.values()
    ]


def _meeting(link: Link, trains: dict[str, Train]) -> _Meeting:
    for name in (link.from_train, link.to_train):
        if name not in trains:
            raise BadValue(f"{name} is not among the trains")
    feeder, onward = trains[link.from_train], trains[link.to_train]
    if feeder is onward:
        raise BadValue("a train cannot wait for itself")
    if link.station is None:
        meeting = _Meeting(feeder, len(feeder.calls) - 1, onward, 0)
        if meeting.station != onward.calls[0].station:
            raise BadValue(
                f"one ends at {meeting.station}, and the other starts at {onward.calls[0].station}"
            )
    else:
        arrivals = [n for n, call in enumerate(feeder.calls) if call.station == link.station and call.arrival]
        departures = [
            n for n, call in enumerate(onward.calls) if call.station == link.station and call.departure
        ]
        if not arrivals or not departures:
            raise BadValue(f"they do not both call at {link.station}")
        meeting = _Meeting(feeder, arrivals[0], onward, departures[-1])
    if meeting.gap_s < 0:
        raise BadValue("the second leaves before the first arrives, so it must be another day's")
    return meeting
