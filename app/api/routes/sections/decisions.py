"""Routes for the dispatcher's decisions: requesting a proposal, running a what-if, and accepting."""

import time
from functools import partial
from typing import Annotated
from uuid import UUID

from anyio import to_thread
from fastapi import Body, Request, Response

from app.api.problems import Kind, documented
from app.api.resources import Resources, Shared
from app.api.routes.common import IdempotencyKey, JobId, Wait, described_by, queue_limit, wait_for
from app.api.routes.sections.common import (
    POST_ERRORS,
    SECTION_ERRORS,
    SectionId,
    SectionTurn,
    read_body,
    section_router,
)
from app.desk import what_if
from app.desk.locks.setting import needs_solver
from app.desk.proposals import acceptance, queueing
from app.desk.schema.answers import AcceptanceReceipt, Receipt, WhatIf
from app.desk.schema.requests import Acceptance, ProposalCreate, WhatIfCreate
from app.desk.section.desk import reading
from app.jobs.cache import open_front

router = section_router()

_ALTERNATIVES = {"options": {"alternatives": True}}
_FRONT = {"options": {"front": ["delay", "changes"]}}
_DELAY = {"type": "delay", "train": "IC105", "station": "Aldermoor", "event": "departure", "seconds": 600}
_ACCEPT_ERRORS = (
    *(Kind.JOB_NOT_FOUND, Kind.POINT_NOT_FOUND, Kind.STALE_REVISION, Kind.NOT_A_PROPOSAL),
    *(Kind.PROPOSAL_OVERTAKEN, Kind.PLAN_NOT_READY, Kind.NO_PLAN, Kind.NO_FRONT, Kind.NOT_READY),
)


@router.post("/{section_id}/proposals", status_code=202, responses=documented(*POST_ERRORS))
def create_proposal(
    turn: SectionTurn,
    body: Annotated[bytes, described_by(ProposalCreate), Body(examples=[_ALTERNATIVES, _FRONT])] = b"{}",
    key: IdempotencyKey = None,
) -> Receipt:
    """Solve the section again, perhaps with other options, such as `alternatives` or a `front`."""
    request, document = read_body(ProposalCreate, body)
    return turn.change(Receipt, lambda desk: queueing.request_proposal(desk, request), key, document)


@router.post(
    "/{section_id}/what-if",
    status_code=202,
    responses=documented(Kind.QUEUE_FULL, Kind.NOT_READY, *POST_ERRORS),
)
def create_what_if(
    body: Annotated[bytes, described_by(WhatIfCreate), Body(examples=[{"disruption": _DELAY}])],
    turn: SectionTurn,
    request: Request,
    response: Response,
    key: IdempotencyKey = None,
) -> WhatIf:
    """Solve the section with a disruption or a lock, and without it. The section does not change."""
    trial, document = read_body(WhatIfCreate, body)
    if needs_solver(trial):
        turn.shared.solver.require()
    with queue_limit(turn.shared) as most:
        tried = turn.change(
            WhatIf, lambda desk: what_if.try_out(desk, trial, most), key, document, save=False
        )
    path = request.url_for("get_what_if", section_id=turn.section_id, job_id=tried.job_id).path
    response.headers["Location"] = path
    return tried


@router.get("/{section_id}/what-if/{job_id}", responses=documented(Kind.JOB_NOT_FOUND, *SECTION_ERRORS))
async def get_what_if(
    section_id: SectionId, job_id: JobId, shared: Shared, request: Request, wait: Wait = 0
) -> WhatIf:
    """The outcome of a what-if: the cost with the change and without it.

    With `wait`, the answer comes as soon as both jobs have ended.
    """
    deadline = time.monotonic() + wait
    found = await to_thread.run_sync(_outcome, shared, section_id, job_id)
    if not wait or found.status not in ("queued", "running"):
        return found
    for each in (found.baseline_job_id, job_id):
        await wait_for(each, lambda job: job.ended, deadline - time.monotonic(), shared, request)
    return await to_thread.run_sync(_outcome, shared, section_id, job_id)


@router.post("/{section_id}/accept", responses=documented(*_ACCEPT_ERRORS, *POST_ERRORS))
def accept_proposal(
    body: Annotated[bytes, described_by(Acceptance), Body()], turn: SectionTurn, key: IdempotencyKey = None
) -> AcceptanceReceipt:
    """Make a proposal the plan in force. If two dispatchers accept at once, only one succeeds.

    If reports have arrived or the clock has moved since the proposal was made, its orders and tracks are kept
    and its times are recomputed. The result is then that of the job `accepted.retimed_job_id`. If that plan
    would be more than 10% worse than the proposal, nothing is accepted, and the problem's `job_id` names a
    new proposal.
    """
    (choice, document), shared = read_body(Acceptance, body), turn.shared

    def accept(solver_loaded: bool) -> AcceptanceReceipt:
        act = partial(
            acceptance.accept,
            request=choice,
            open_front=partial(open_front, shared.engine),
            solver_loaded=solver_loaded,
        )
        return turn.change(AcceptanceReceipt, act, key, document)

    try:
        return accept(solver_loaded=False)
    except acceptance.NeedsSolver:
        shared.solver.require()
    return accept(solver_loaded=True)


def _outcome(shared: Resources, section_id: UUID, job_id: UUID) -> WhatIf:
    with reading(shared.engine, section_id) as desk:
        return what_if.outcome(desk.connection, section_id, job_id)
