"""Telling a section what has happened: incidents, reports and locks."""

import re
from typing import Annotated, Any

from fastapi import Body, Depends, Query, Request

from app.api.bodies import described_by
from app.api.problems import Kind, documented
from app.api.sections.access import A_CHANGE, MyTurn, read_body, section_router
from app.desk import actuals, incidents, locking
from app.desk.answers import ActualsReceipt, DisruptionReceipt, LocksReceipt
from app.desk.feed import report_feed
from app.desk.refusals import invalid
from app.desk.requests import ActualsBatch, DisruptionReport, LocksCreate, Timed
from app.formats.timetables.realtime.message import read_message
from app.formats.timetables.report import Unreadable

router = section_router()

_BLOCKAGE = {"type": "blockage", "from": "Corvale", "to": "Dunmere", "start": "08:05", "end": "08:40"}
_ACTUAL = {"train": "IC103", "station": "Aldermoor", "departure": "08:03"}
_HOLD = {"type": "hold", "train": "L203", "station": "Brackwell", "until": "08:30"}
_PROTOBUF: dict[str, Any] = {"application/x-protobuf": {"schema": {"type": "string", "format": "binary"}}}
# However it is labelled, a feed begins with its version in binary, or names its parts in JSON or text.
_FEED = re.compile(rb'\n.\n[\x01-\x08]\d|\s*(\{\s*"(header|entity)"|header\b)', re.DOTALL)

Report = Annotated[
    bytes, described_by(DisruptionReport), Body(examples=[{"now": "08:05", "disruption": _BLOCKAGE}])
]


async def _now(
    request: Request,
    now: Annotated[
        str | None, Query(max_length=64, description="The present. Absent: the section's clock.")
    ] = None,
) -> str | None:
    # Every other change has its `now` in the body, so one there must not be passed over.
    if now is None and (body := await request.body()).strip():
        return read_body(Timed, body).now
    return now and re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", now)  # a URL turns a bare + into a space


Now = Annotated[str | None, Depends(_now)]


@router.post("/{section_id}/disruptions", status_code=202, responses=documented(*A_CHANGE))
def report_disruption(body: Report, turn: MyTurn) -> DisruptionReceipt:
    """Open an incident, and start a proposal. To send the same one twice does no harm."""
    report = read_body(DisruptionReport, body)
    with turn.desk() as desk:
        return incidents.report(desk, report)


@router.put(
    "/{section_id}/disruptions/{disruption_id:path}",
    status_code=202,
    responses=documented(Kind.DISRUPTION_NOT_FOUND, *A_CHANGE),
)
def revise_disruption(disruption_id: str, body: Report, turn: MyTurn) -> DisruptionReceipt:
    """Give an open incident anew, whole, and start a proposal. The past stays as it was."""
    report = read_body(DisruptionReport, body)
    with turn.desk() as desk:
        return incidents.revise(desk, disruption_id, report)


@router.delete(
    "/{section_id}/disruptions/{disruption_id:path}",
    status_code=202,
    responses=documented(Kind.DISRUPTION_NOT_FOUND, *A_CHANGE),
)
def clear_disruption(disruption_id: str, now: Now, turn: MyTurn) -> DisruptionReceipt:
    """End an incident at `now`, and start a proposal. What it has already done stays done."""
    with turn.desk() as desk:
        return incidents.clear(desk, disruption_id, now)


@router.post(
    "/{section_id}/actuals",
    status_code=202,
    responses=documented(*A_CHANGE),
    openapi_extra={"requestBody": {"content": _PROTOBUF}},
)
def report_actuals(
    body: Annotated[
        bytes, described_by(ActualsBatch), Body(examples=[{"now": "08:05", "actuals": [_ACTUAL]}])
    ],
    turn: MyTurn,
    request: Request,
) -> ActualsReceipt:
    """Report what trains did, as a batch or as a GTFS-Realtime message.

    A proposal starts only if something new is more than `tolerance_s` off the plan in force, or on another
    track. Reports never move the revision.
    """
    if "proto" in request.headers.get("Content-Type", "") or _FEED.match(body):
        try:
            message = read_message("The body", body)
        except Unreadable as error:
            raise invalid("", " ".join(error.messages)) from None
        with turn.desk() as desk:
            return report_feed(desk, message)
    batch = read_body(ActualsBatch, body)
    with turn.desk() as desk:
        return actuals.report_actuals(desk, batch)


@router.post("/{section_id}/locks", status_code=202, responses=documented(*A_CHANGE))
def create_locks(
    body: Annotated[bytes, described_by(LocksCreate), Body(examples=[{"lock": _HOLD}])], turn: MyTurn
) -> LocksReceipt:
    """Fix an order, a track or a hold, and start a proposal, which names any locks that cannot be met."""
    locks = read_body(LocksCreate, body)
    with turn.desk() as desk:
        return locking.lock(desk, locks)


@router.delete(
    "/{section_id}/locks/{lock_id:path}",
    status_code=202,
    responses=documented(Kind.LOCK_NOT_FOUND, *A_CHANGE),
)
def delete_lock(lock_id: str, now: Now, turn: MyTurn) -> LocksReceipt:
    """Remove a lock, and start a proposal."""
    with turn.desk() as desk:
        return locking.unlock(desk, lock_id, now)
