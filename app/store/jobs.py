"""The jobs table. Each change of state is one guarded UPDATE, so of two that race, the first wins."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, Connection, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.store.tables import jobs

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
OPEN: tuple[Status, ...] = ("queued", "running")
CHANNEL = "railmend_jobs"  # told a job's id whenever its row changes


@dataclass(frozen=True)
class JobRow:
    id: UUID
    number: int
    kind: str
    status: Status
    reason: str | None
    explanation: dict[str, Any] | None
    summary: dict[str, Any] | None
    attempts: int
    stop_requested: bool
    fingerprint: bytes | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status not in OPEN


_COLUMNS = [jobs.c[field.name] for field in fields(JobRow)]


def add(connection: Connection, kind: str, key: str | None, fingerprint: bytes | None) -> JobRow | None:
    """The new job, or None if the idempotency key is taken."""
    new = insert(jobs).values(id=uuid4(), kind=kind, idempotency_key=key, fingerprint=fingerprint)
    unless_taken = new.on_conflict_do_nothing(index_elements=[jobs.c.idempotency_key])
    row = connection.execute(unless_taken.returning(*_COLUMNS)).first()
    return JobRow(*row) if row else None


def get(connection: Connection, job_id: UUID) -> JobRow | None:
    row = connection.execute(select(*_COLUMNS).where(jobs.c.id == job_id)).first()
    return JobRow(*row) if row else None


def with_key(connection: Connection, key: str | None) -> JobRow:
    return JobRow(*connection.execute(select(*_COLUMNS).where(jobs.c.idempotency_key == key)).one())


def newest(
    connection: Connection,
    limit: int,
    *,
    below_number: int | None,
    kind: str | None,
    statuses: Sequence[Status],
    created_after: datetime | None,
    created_before: datetime | None,
) -> list[JobRow]:
    query = select(*_COLUMNS).order_by(jobs.c.number.desc()).limit(limit)
    if below_number is not None:
        query = query.where(jobs.c.number < below_number)
    if kind:
        query = query.where(jobs.c.kind == kind)
    if statuses:
        query = query.where(jobs.c.status.in_(statuses))
    if created_after:
        query = query.where(jobs.c.created_at > created_after)
    if created_before:
        query = query.where(jobs.c.created_at < created_before)
    return [JobRow(*row) for row in connection.execute(query)]


def start(connection: Connection, job_id: UUID, max_attempts: int) -> JobRow | None:
    """Begin another attempt, unless the job has ended or has had them all."""
    return _change(
        connection,
        job_id,
        jobs.c.attempts < max_attempts,
        status="running",
        attempts=jobs.c.attempts + 1,
        started_at=func.coalesce(jobs.c.started_at, func.now()),
    )


def hand_back(connection: Connection, attempt: JobRow) -> None:
    """Queue the job again because its worker is shutting down. The attempt does not count."""
    _change(connection, attempt.id, _is_current(attempt), status="queued", attempts=jobs.c.attempts - 1)


def requeue(connection: Connection, job_id: UUID) -> None:
    _change(connection, job_id, status="queued")


def improve(connection: Connection, attempt: JobRow, summary: dict[str, Any]) -> JobRow | None:
    """Note a better answer, unless another worker has since been given the job."""
    return _change(connection, attempt.id, _is_current(attempt), summary=summary)


def request_stop(connection: Connection, job_id: UUID) -> JobRow | None:
    return _change(connection, job_id, stop_requested=True)


def succeed(connection: Connection, job_id: UUID, summary: dict[str, Any]) -> JobRow | None:
    return _change(connection, job_id, status="succeeded", summary=summary, finished_at=func.now())


def fail(connection: Connection, job_id: UUID, reason: str, explanation: dict[str, Any]) -> JobRow | None:
    return _change(connection, job_id, status="failed", **_ending(reason, explanation))


def cancel(connection: Connection, job_id: UUID, reason: str, detail: str) -> JobRow | None:
    ending = _ending(reason, {"detail": detail, "trains": []})
    return _change(connection, job_id, status="cancelled", summary=None, **ending)


def _ending(reason: str, explanation: dict[str, Any]) -> dict[str, Any]:
    return {"reason": reason, "explanation": explanation, "finished_at": func.now()}


def _is_current(attempt: JobRow) -> ColumnElement[bool]:
    return jobs.c.attempts == attempt.attempts


def _change(
    connection: Connection, job_id: UUID, *guards: ColumnElement[bool], **values: Any
) -> JobRow | None:
    """The changed job, or None if it had ended or a guard failed. A job that has ended never changes."""
    change = update(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(OPEN), *guards).values(**values)
    row = connection.execute(change.returning(*_COLUMNS)).first()
    if row is None:
        return None
    connection.execute(select(func.pg_notify(CHANNEL, str(job_id))))
    return JobRow(*row)
