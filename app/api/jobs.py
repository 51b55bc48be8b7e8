"""/v1/jobs"""

import hashlib
import json
import re
from collections.abc import Callable
from typing import Annotated
from uuid import UUID

from anyio import to_thread
from fastapi import APIRouter, Body, Depends, Header, Path, Query, Request, Response
from sqlalchemy import Engine

from app.api.bodies import UnparsedBodyRoute, described_by
from app.api.examples import OPENAPI_EXAMPLES
from app.api.job_schemas import Job, JobFilter, JobPage
from app.api.problems import Kind, Refusal, documented
from app.api.resources import Resources, Shared
from app.formats import json_text
from app.jobs import queue
from app.store import documents, jobs
from app.store.jobs import JobRow
from solvers.railway.faults import quoted
from solvers.railway.reading import parse_scenario
from solvers.railway.result import Result
from solvers.railway.scenario import Scenario

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], route_class=UnparsedBodyRoute)

STOP_WAIT_S = 5
ANYWHERE = (Kind.INVALID_PARAMETER, Kind.DATABASE_UNAVAILABLE)
ONE_JOB = (*ANYWHERE, Kind.JOB_NOT_FOUND)


async def _job_id(job_id: Annotated[str, Path(json_schema_extra={"format": "uuid"})]) -> UUID:
    try:
        return UUID(job_id)
    except ValueError:
        raise _not_found(job_id) from None


JobId = Annotated[UUID, Depends(_job_id)]
Wait = Annotated[float, Query(ge=0, le=3600, description="The most seconds to wait before answering.")]


@router.post(
    "",
    status_code=202,
    responses={
        202: {"headers": {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}},
        **documented(
            Kind.MALFORMED_JSON, Kind.IDEMPOTENCY_CONFLICT, Kind.TOO_LARGE, Kind.INVALID_INPUT, *ANYWHERE
        ),
    },
)
def create_job(
    scenario: Annotated[bytes, described_by(Scenario), Body(openapi_examples=OPENAPI_EXAMPLES)],
    shared: Shared,
    request: Request,
    response: Response,
    idempotency_key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="Makes a retry safe: the same key and scenario give the same job.",
        ),
    ] = None,
) -> Job:
    """Queue a scenario to be solved. One with faults is refused, with all of them, and nothing is stored."""
    text = json_text.as_utf8(scenario)
    document = json_text.parse(text)
    parse_scenario(document)
    fingerprint = _fingerprint(document) if idempotency_key else None
    try:
        job = queue.submit(
            shared.engine, queue.DISPATCH, {documents.SCENARIO: text}, idempotency_key, fingerprint
        )
    except queue.KeyConflict as conflict:
        detail = (
            f"The key {quoted(idempotency_key)} made job {conflict.job_id} from another scenario. "
            "Use a new key for a new scenario."
        )
        raise Refusal(Kind.IDEMPOTENCY_CONFLICT, detail) from None
    response.headers["Location"] = request.url_for("get_job", job_id=job.id).path
    return Job.of(job)


@router.get("", responses=documented(*ANYWHERE))
def list_jobs(wanted: Annotated[JobFilter, Query()], shared: Shared) -> JobPage:
    """Jobs, newest first. Those that arrive meanwhile do not shift the later pages."""
    with shared.engine.connect() as connection:
        rows = jobs.newest(
            connection,
            wanted.limit + 1,
            below_number=int(wanted.cursor) if wanted.cursor else None,
            statuses=wanted.status,
            created_after=wanted.created_after,
            created_before=wanted.created_before,
        )
    page = rows[: wanted.limit]
    next_cursor = str(page[-1].number) if len(rows) > len(page) else None
    return JobPage(items=[Job.of(row) for row in page], next_cursor=next_cursor)


@router.get("/{job_id}", responses=documented(*ONE_JOB))
async def get_job(job_id: JobId, shared: Shared, request: Request, wait: Wait = 0) -> Job:
    """The job. With `wait`, the answer comes as soon as it has ended, or else when the wait is over."""
    return Job.of(await _wait_for(job_id, lambda job: job.ended, wait, shared, request))


@router.get(
    "/{job_id}/plan", response_model=Result, responses=documented(Kind.PLAN_NOT_READY, Kind.NO_PLAN, *ONE_JOB)
)
async def get_plan(job_id: JobId, shared: Shared, request: Request, wait: Wait = 0) -> Response:
    """The result. While the job runs it is the best so far, and its `search.ended` is `running`.

    With `wait`, the answer comes as soon as there is a first plan.
    """
    job = await _wait_for(job_id, lambda job: job.ended or job.summary is not None, wait, shared, request)
    if job.summary is None and not job.ended:
        raise Refusal(Kind.PLAN_NOT_READY, f"The job is {job.status}. Add ?wait=SECONDS to wait for a plan.")
    as_gzip = _accepts_gzip(request.headers.get("Accept-Encoding", ""))
    body = await to_thread.run_sync(_stored_plan, shared.engine, job_id, as_gzip)
    if body is None:
        raise Refusal(Kind.NO_PLAN, Job.of(job).detail or "The job was cancelled.")
    headers = {"Vary": "Accept-Encoding"} | ({"Content-Encoding": "gzip"} if as_gzip else {})
    return Response(body, media_type="application/json", headers=headers)


@router.post("/{job_id}/cancel", responses=documented(Kind.JOB_ENDED, *ONE_JOB))
def cancel_job(job_id: JobId, shared: Shared) -> Job:
    """End the job at once, and drop any plan that it has. Cancelling twice does no harm."""
    job = _found(job_id, queue.cancel(shared.engine, job_id))
    if job.status != "cancelled":
        raise Refusal(Kind.JOB_ENDED, f"The job has already {job.status}, and stays as it is.")
    return Job.of(job)


@router.post("/{job_id}/stop", responses=documented(*ONE_JOB))
async def stop_job(job_id: JobId, shared: Shared, request: Request) -> Job:
    """Stop searching, and let the job succeed with its best plan.

    A running job has normally ended by the time of the answer. A queued one will end with its first
    plan, and one that has ended stays as it is.
    """
    _found(job_id, await to_thread.run_sync(queue.stop, shared.engine, job_id))
    return Job.of(await _wait_for(job_id, lambda job: job.status != "running", STOP_WAIT_S, shared, request))


async def _wait_for(
    job_id: UUID, until: Callable[[JobRow], bool], seconds: float, shared: Resources, request: Request
) -> JobRow:
    return _found(job_id, await shared.watcher.wait(job_id, until, seconds, request.is_disconnected))


def _found(job_id: UUID, job: JobRow | None) -> JobRow:
    if job is None:
        raise _not_found(str(job_id))
    return job


def _not_found(job_id: str) -> Refusal:
    return Refusal(Kind.JOB_NOT_FOUND, f"No job has the id {quoted(job_id)}.")


def _fingerprint(document: object) -> bytes:
    """The same for the same values, however a retry lays them out. Stored, so it must never change."""
    return hashlib.sha256(json.dumps(document, sort_keys=True, separators=(",", ":")).encode()).digest()


def _accepts_gzip(accept_encoding: str) -> bool:
    offer = re.search(r"(?:^|,)\s*gzip\s*(?:;\s*q=([0-9.]+))?\s*(?:,|$)", accept_encoding, re.IGNORECASE)
    return offer is not None and (offer[1] is None or offer[1].strip("0.") != "")


def _stored_plan(engine: Engine, job_id: UUID, as_gzip: bool) -> bytes | None:
    with engine.connect() as connection:
        packed = documents.get(connection, job_id, documents.PLAN)
    return packed if packed is None or as_gzip else documents.unpack(packed)
