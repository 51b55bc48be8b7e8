"""One worker's attempt at one job, of any kind: claiming it, storing its answers, and ending it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from procrastinate.exceptions import JobAborted
from sqlalchemy import Connection, Engine

from app.store import documents, jobs
from app.store.database import DATABASE_AWAY, cause_of
from app.store.jobs import JobRow

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
HEAD_START_S = 0.1
POLL_S = 0.1  # how soon a running job hears of a stop or a cancellation


@dataclass(frozen=True)
class Answer:
    summary: dict[str, Any]  # kept on the job's row
    documents: dict[str, bytes]  # JSON, by name


class Failure(Exception):
    """The job has no answer, and another try would not find one."""

    def __init__(self, reason: str, detail: str, trains: list[str], **facts: object) -> None:
        super().__init__(detail)
        self.reason = reason
        self.explanation = {"detail": detail, "trains": trains, **facts}


class Attempt:
    """What a running job sees. A thread does its talking to the database, so the search goes on."""

    def __init__(self, engine: Engine, job: JobRow, shutting_down: Callable[[], bool]) -> None:
        self.job = job
        self._stop_requested = job.stop_requested
        self._engine = engine
        self._shutting_down = shutting_down
        self._unwanted = False
        self._cut_short = False
        self._offered: Callable[[], Answer] | None = None
        self._wake, self._stored = threading.Event(), threading.Event()
        self._over = False

    def read(self, name: str) -> bytes:
        with self._engine.connect() as connection:
            return documents.require(connection, self.job.id, name)

    def offer(self, answer: Callable[[], Answer]) -> None:
        """Have the best answer so far stored. One that is overtaken first is never even written out.

        The first gets a head start, since someone may be waiting for it and the search takes every core.
        """
        is_first, self._offered = self._offered is None, answer
        self._wake.set()
        if is_first:
            self._stored.wait(HEAD_START_S)

    def should_stop(self) -> bool:
        if not self._stop_requested and (self._unwanted or self._shutting_down()):
            self._cut_short = True
        return self._stop_requested or self._cut_short

    def run(self, work: "Work") -> Answer | None:
        """The final answer, or None if the work was cut short by anything but a request to stop."""
        keeper = threading.Thread(target=self._keep_in_touch, name=f"job {self.job.id}")
        keeper.start()
        try:
            answer = work(self)
        except Failure:
            if not self._cut_short:
                raise
            return None
        finally:
            self._over = True
            self._wake.set()
            keeper.join()
        return None if self._cut_short else answer

    def _keep_in_touch(self) -> None:
        stored = None
        while True:
            self._wake.wait(POLL_S)
            self._wake.clear()
            if self._over:
                return
            try:
                if (offered := self._offered) is not None and offered is not stored:
                    self._store_interim(offered())
                    stored = offered
                    self._stored.set()
                self._hear()
            except DATABASE_AWAY as error:
                log.debug("Job %s cannot reach the database: %s", self.job.id, cause_of(error))

    def _store_interim(self, answer: Answer) -> None:
        packed = _packed(answer)
        with self._engine.begin() as connection:
            if jobs.improve(connection, self.job, answer.summary):
                _put(connection, self.job.id, packed)

    def _hear(self) -> None:
        with self._engine.connect() as connection:
            job = jobs.get(connection, self.job.id)
        self._unwanted = job is None or job.ended
        self._stop_requested = job is not None and job.stop_requested


Work = Callable[[Attempt], Answer]


def attempt_job(engine: Engine, job_id: UUID, work: Work, shutting_down: Callable[[], bool]) -> None:
    """Run a job to its end. Raises if it must be delivered again."""
    job = _claim(engine, job_id)
    if job is None:
        return
    log.info("Job %s started (attempt %d)", job_id, job.attempts)
    try:
        answer = Attempt(engine, job, shutting_down).run(work)
    except DATABASE_AWAY:
        raise
    except Exception as error:
        failure = error if isinstance(error, Failure) else _internal_failure(job_id)
        _insist(engine, shutting_down, lambda connection: _fail(connection, job_id, failure))
        return
    if answer is not None:
        packed = _packed(answer)
        _insist(engine, shutting_down, lambda connection: _succeed(connection, job_id, answer, packed))
    elif shutting_down():
        with engine.begin() as connection:
            jobs.hand_back(connection, job)
        raise JobAborted("its worker is stopping")
    else:
        log.info("Job %s was ended elsewhere", job_id)


def _claim(engine: Engine, job_id: UUID) -> JobRow | None:
    with engine.begin() as connection:
        job = jobs.start(connection, job_id, MAX_ATTEMPTS)
        if job is None:  # it has had its attempts; or it has ended, and this changes nothing
            detail = f"The job's worker was lost {MAX_ATTEMPTS} times. It may have run out of memory."
            _fail(connection, job_id, Failure("worker_lost", detail, []))
        return job


def _internal_failure(job_id: UUID) -> Failure:
    log.exception("Job %s met a fault in railmend", job_id)
    return Failure(
        "internal_error", "A fault in railmend ended the job. The worker's log has the details.", []
    )


def _fail(connection: Connection, job_id: UUID, failure: Failure) -> None:
    if jobs.fail(connection, job_id, failure.reason, failure.explanation):
        log.info("Job %s failed: %s", job_id, failure.reason)


def _succeed(connection: Connection, job_id: UUID, answer: Answer, packed: dict[str, bytes]) -> None:
    if jobs.succeed(connection, job_id, answer.summary):
        _put(connection, job_id, packed)
        log.info("Job %s succeeded", job_id)


def _insist(engine: Engine, shutting_down: Callable[[], bool], write: Callable[[Connection], None]) -> None:
    """Finished work is worth waiting out a restart of the database for."""
    while True:
        try:
            with engine.begin() as connection:
                return write(connection)
        except DATABASE_AWAY:
            if shutting_down():
                raise
            time.sleep(0.5)


def _packed(answer: Answer) -> dict[str, bytes]:
    return {name: documents.pack(document) for name, document in answer.documents.items()}


def _put(connection: Connection, job_id: UUID, packed: dict[str, bytes]) -> None:
    for name, body in packed.items():
        documents.put(connection, job_id, name, body)
