"""Putting jobs on the queue.

A job's state is its row in `jobs`. Its entry in procrastinate's queue only hands its id to a worker, at
least once. Each kind of job has a queue of that name, so a worker takes only the kinds that it knows.
"""

from typing import Literal
from uuid import UUID

import procrastinate
from sqlalchemy import Connection, Engine, text

from app.store import documents, jobs
from app.store.jobs import JobRow

JobKind = Literal["dispatch", "driving"]
DISPATCH: JobKind = "dispatch"  # turns a scenario into a plan
DRIVING: JobKind = "driving"  # turns one train's run into advice
TASK = "run_job"
WORKER_APPLICATION = "railmend worker"
STALLED_AFTER_S = 5  # without a heartbeat

# Never opened: it only writes through the connection that it is lent.
_producer = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


class KeyConflict(Exception):
    """The idempotency key came before, with another request."""

    def __init__(self, job_id: UUID) -> None:
        super().__init__(job_id)
        self.job_id = job_id


def submit(
    engine: Engine,
    kind: str,
    inputs: dict[str, bytes],
    key: str | None = None,
    fingerprint: bytes | None = None,
) -> JobRow:
    """Store and queue a job in one transaction, or return the one that this key already made."""
    packed = {name: documents.pack(document) for name, document in inputs.items()}
    with engine.begin() as connection:
        job = jobs.add(connection, kind, key, fingerprint)
        if job is None:
            earlier = jobs.with_key(connection, key)
            if (earlier.kind, earlier.fingerprint) != (kind, fingerprint):
                raise KeyConflict(earlier.id)
            return earlier
        for name, body in packed.items():
            documents.put(connection, job.id, name, body)
        driver = connection.connection.driver_connection
        _producer.configure_task(TASK, queue=kind, connection=driver).defer(job_id=str(job.id))
        return job


def cancel(engine: Engine, job_id: UUID) -> JobRow | None:
    """End a job and drop its plan. Its worker notices and gives up. Returns the job as it now is."""
    with engine.begin() as connection:
        if jobs.cancel(connection, job_id, "cancelled", "The job was cancelled on request."):
            documents.discard(connection, job_id, documents.PLAN)
        return jobs.get(connection, job_id)


def stop(engine: Engine, job_id: UUID) -> JobRow | None:
    """Ask a job to end with the best that it has. Returns the job as it now is."""
    with engine.begin() as connection:
        return jobs.request_stop(connection, job_id) or jobs.get(connection, job_id)


def has_live_worker(connection: Connection) -> bool:
    """A worker connects only once it is warm. A killed one loses its connections; a hung one, its pulse."""
    query = text(
        """
        SELECT EXISTS (SELECT FROM procrastinate_workers
                       WHERE last_heartbeat > now() - make_interval(secs => :stalled))
           AND EXISTS (SELECT FROM pg_stat_activity
                       WHERE datname = current_database() AND application_name = :name)
        """
    )
    return bool(connection.scalar(query, {"stalled": STALLED_AFTER_S, "name": WORKER_APPLICATION}))
