"""Routes that change a section: its incidents, actual times, clock and locks."""

import re
from hashlib import sha256
from typing import Annotated, Any

from fastapi import Body, Depends, Query, Request

from app.api.problems import Kind, Refusal, documented
from app.api.routes.common import IdempotencyKey, described_by
from app.api.routes.sections.common import (
    CHANGE_ERRORS,
    POST_ERRORS,
    IfMatchRevision,
    SectionTurn,
    read_body,
    section_router,
)
from app.desk import actuals, clock_setting, incidents
from app.desk.feed.message import report_feed
from app.desk.locks.setting import needs_solver, remove_lock, set_locks
from app.desk.schema.answers import ActualsReceipt, DisruptionReceipt, LocksReceipt, Receipt
from app.desk.schema.refusals import invalid
from app.desk.schema.requests import ActualsBatch, ClockSetting, DisruptionReport, LocksCreate, Timed
from app.formats import json_text
from app.formats.timetables.realtime.message import is_message, read_message
from app.formats.timetables.report import InputTooLarge, Unreadable

router = section_router()

_BLOCKAGE = {"type": "blockage", "from": "Corvale", "to": "Dunmere", "start": "08:05", "end": "08:40"}
_ACTUAL = {"train": "IC103", "station": "Aldermoor", "departure": "08:03"}
_HOLD = {"type": "hold", "train": "L203", "station": "Brackwell", "until": "08:30"}
_PROTOBUF: dict[str, Any] = {"application/x-protobuf": {"schema": {"type": "string", "format": "binary"}}}
_INCIDENT_ERRORS = documented(Kind.DISRUPTION_NOT_FOUND, Kind.CHANGED_SINCE, *CHANGE_ERRORS)

DisruptionBody = Annotated[
    bytes, described_by(DisruptionReport), Body(examples=[{"now": "08:05", "disruption": _BLOCKAGE}])
]


async def _timed(
    request: Request,
    now: Annotated[
        str | None, Query(max_length=64, description="The current time. By default, the section's clock.")
    ] = None,
    confirms_now: Annotated[bool, Query(description="Accept `now` even if it makes the clock jump.")] = False,
) -> Timed:
    # DELETE takes `now` in the query. Accept it in the body too, as the other routes do.
    if now is None and (body := await request.body()).strip():
        timed, _ = read_body(Timed, body)
        return Timed(now=timed.now, confirms_now=confirms_now or timed.confirms_now)
    now = now and re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", now)  # a URL turns a bare + into a space
    return Timed.model_construct(now=now, confirms_now=confirms_now)


RequestTime = Annotated[Timed, Depends(_timed)]


@router.post(
    "/{section_id}/disruptions", status_code=202, responses=documented(Kind.CHANGED_SINCE, *POST_ERRORS)
)
def report_disruption(
    body: DisruptionBody, turn: SectionTurn, revision: IfMatchRevision, key: IdempotencyKey = None
) -> DisruptionReceipt:
    """Open an incident, and start a proposal. Sending the same incident twice does no harm."""
    report, document = read_body(DisruptionReport, body)
    return turn.change(
        DisruptionReceipt, lambda desk: incidents.report(desk, report, revision), key, document
    )


@router.put("/{section_id}/disruptions/{disruption_id:path}", status_code=202, responses=_INCIDENT_ERRORS)
def revise_disruption(
    disruption_id: str, body: DisruptionBody, turn: SectionTurn, revision: IfMatchRevision
) -> DisruptionReceipt:
    """Replace an open incident with a new description, and start a proposal.

    Times that had only been assumed are worked out again from the new description.
    """
    report, _ = read_body(DisruptionReport, body)
    return turn.change(
        DisruptionReceipt, lambda desk: incidents.revise(desk, disruption_id, report, revision)
    )


@router.delete("/{section_id}/disruptions/{disruption_id:path}", status_code=202, responses=_INCIDENT_ERRORS)
def clear_disruption(
    disruption_id: str, when: RequestTime, turn: SectionTurn, revision: IfMatchRevision
) -> DisruptionReceipt:
    """End an incident at `now`, and start a proposal. The effects that it has already had remain."""
    return turn.change(DisruptionReceipt, lambda desk: incidents.clear(desk, disruption_id, when, revision))


@router.post(
    "/{section_id}/actuals",
    status_code=202,
    responses=documented(*POST_ERRORS),
    openapi_extra={"requestBody": {"content": _PROTOBUF}},
)
def report_actuals(
    body: Annotated[
        bytes, described_by(ActualsBatch), Body(examples=[{"now": "08:05", "actuals": [_ACTUAL]}])
    ],
    turn: SectionTurn,
    request: Request,
    key: IdempotencyKey = None,
) -> ActualsReceipt:
    """Report the actual times of trains, as a batch or as a GTFS-Realtime message.

    A bad report is left out and named in the receipt, and the rest are accepted. A proposal starts if
    the reports are outside the tolerance, use another track, cause a conflict or change a safety alert.
    It also starts if a train is newly overdue, or an incident's assumed end has moved. Reports never change
    the section's revision.
    """
    if "proto" in request.headers.get("Content-Type", "") or is_message(body):
        try:
            message = read_message("The body", body)
        except InputTooLarge as error:
            raise Refusal(Kind.TOO_LARGE, " ".join(error.messages)) from None
        except Unreadable as error:
            raise invalid("", " ".join(error.messages)) from None
        return turn.change(
            ActualsReceipt, lambda desk: report_feed(desk, message), key, sha256(body).hexdigest()
        )
    document = json_text.decode(body)
    batch = actuals.read_batch(document)
    return turn.change(ActualsReceipt, lambda desk: actuals.report_actuals(desk, *batch), key, document)


@router.put("/{section_id}/clock", responses=documented(*CHANGE_ERRORS))
def set_clock(
    body: Annotated[bytes, described_by(ClockSetting), Body(examples=[{"now": "08:05"}])], turn: SectionTurn
) -> Receipt:
    """Correct the section's clock, forwards or backwards.

    If there are reports later than the new time, the request is refused, unless `corrects_past` is set to
    withdraw them.
    """
    setting, _ = read_body(ClockSetting, body)
    return turn.change(Receipt, lambda desk: clock_setting.set_clock(desk, setting))


@router.post(
    "/{section_id}/locks",
    status_code=202,
    responses=documented(Kind.CHANGED_SINCE, Kind.NOT_READY, *POST_ERRORS),
)
def create_locks(
    body: Annotated[bytes, described_by(LocksCreate), Body(examples=[{"lock": _HOLD}])],
    turn: SectionTurn,
    revision: IfMatchRevision,
    key: IdempotencyKey = None,
) -> LocksReceipt:
    """Lock a train order, a track, a hold or a change to the service, and start a proposal.

    A change to the service that cannot be made is refused with the reason. If the other locks cannot all be
    met, the proposal fails and names them.
    """
    locks, document = read_body(LocksCreate, body)
    if needs_solver(locks):
        turn.shared.solver.require()
    return turn.change(LocksReceipt, lambda desk: set_locks(desk, locks, revision), key, document)


@router.delete(
    "/{section_id}/locks/{lock_id:path}",
    status_code=202,
    responses=documented(Kind.LOCK_NOT_FOUND, Kind.CHANGED_SINCE, *CHANGE_ERRORS),
)
def delete_lock(
    lock_id: str, when: RequestTime, turn: SectionTurn, revision: IfMatchRevision
) -> LocksReceipt:
    """Remove a lock, and start a proposal. What has been carried out stays so."""
    return turn.change(LocksReceipt, lambda desk: remove_lock(desk, lock_id, when, revision))
