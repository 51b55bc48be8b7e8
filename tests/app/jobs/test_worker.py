"""The life of a job on the real queue, with work whose pace the test sets."""

import threading

import pytest
from sqlalchemy import text

from app.jobs import queue
from app.jobs.attempt import MAX_ATTEMPTS, Answer, Failure, attempt_job
from app.store import documents, jobs
from tests.app.support import eventually, worker_running

KIND = "test"


def answer(word):
    return Answer({"word": word}, {documents.PLAN: word.encode()})


def echo(attempt):
    return answer(attempt.read("input").decode())


def until_stopped(attempt):
    attempt.offer(lambda: answer("interim"))
    eventually(attempt.should_stop)
    return answer("final")


class Job:
    def __init__(self, engine, word="input", kind=KIND):
        self.engine = engine
        self.id = queue.submit(engine, kind, {"input": word.encode()}).id

    @property
    def row(self):
        with self.engine.connect() as connection:
            return jobs.get(connection, self.id)

    @property
    def plan(self):
        with self.engine.connect() as connection:
            packed = documents.get(connection, self.id, documents.PLAN)
        return packed and documents.unpack(packed).decode()

    def ended(self):
        eventually(lambda: self.row.ended)
        return self.row

    def lose_worker(self, attempts):
        """Leave the database as a worker killed during its `attempts`th try would."""
        with self.engine.begin() as connection:
            for _ in range(attempts):
                jobs.start(connection, self.id, MAX_ATTEMPTS)
            silent = "INSERT INTO procrastinate_workers (last_heartbeat) VALUES (now() - interval '10 s')"
            worker = connection.scalar(text(silent + " RETURNING id"))
            connection.execute(text("SELECT procrastinate_fetch_job_v2(NULL, :id)"), {"id": worker})


def test_a_worker_runs_its_own_kinds_in_order_and_leaves_the_rest(engine, database_url):
    other, first, second = Job(engine, kind="later kind"), Job(engine, "one"), Job(engine, "two")
    with worker_running(database_url, {KIND: echo}):
        assert first.ended().finished_at <= second.ended().started_at
    assert (first.plan, second.plan, second.row.status) == ("one", "two", "succeeded")
    assert other.row.status == "queued"


def test_the_best_so_far_is_stored_and_a_stop_ends_with_the_best(engine, database_url):
    job = Job(engine)
    with worker_running(database_url, {KIND: until_stopped}):
        assert eventually(lambda: job.plan) == "interim"
        assert job.row.status == "running"
        queue.stop(engine, job.id)
        assert (job.ended().status, job.plan) == ("succeeded", "final")


def test_cancelling_frees_the_worker_and_leaves_no_plan(engine, database_url):
    running, queued, last = Job(engine), Job(engine), Job(engine)
    with worker_running(database_url, {KIND: until_stopped}):
        eventually(lambda: running.plan)
        queue.cancel(engine, queued.id)
        queue.cancel(engine, running.id)
        queue.stop(engine, last.id)
        assert last.ended().status == "succeeded"
    assert (running.row.status, running.row.reason, running.plan) == ("cancelled", "cancelled", None)
    assert (queued.row.status, queued.row.attempts) == ("cancelled", 0)


def test_a_failure_keeps_any_text_and_a_fault_does_not_stop_the_worker(engine, database_url):
    def work(attempt):
        if attempt.read("input") == b"fault":
            raise RuntimeError("secret")
        raise Failure("infeasible", "No way for \0'北'.", ["\0'北'"])

    faulty, infeasible = Job(engine, "fault"), Job(engine)
    with worker_running(database_url, {KIND: work}):
        assert infeasible.ended().explanation == {"detail": "No way for \0'北'.", "trains": ["\0'北'"]}
    assert (faulty.row.status, faulty.row.reason, faulty.row.attempts) == ("failed", "internal_error", 1)
    assert "secret" not in faulty.row.explanation["detail"]


@pytest.mark.parametrize(
    ("attempts", "outcome"),
    [(MAX_ATTEMPTS - 1, ("succeeded", None)), (MAX_ATTEMPTS, ("failed", "worker_lost"))],
)
def test_a_dead_workers_job_is_retried_up_to_the_cap(engine, database_url, attempts, outcome):
    job = Job(engine)
    job.lose_worker(attempts)
    with worker_running(database_url, {KIND: echo}):
        assert (job.ended().status, job.row.reason) == outcome
    assert job.row.attempts == MAX_ATTEMPTS


def test_a_shutdown_hands_the_job_back_at_no_cost_to_it(engine, database_url):
    job = Job(engine)
    with worker_running(database_url, {KIND: until_stopped}):
        eventually(lambda: job.plan)
    assert (job.row.status, job.row.attempts, job.plan) == ("queued", 0, "interim")
    with worker_running(database_url, {KIND: echo}):
        assert (job.ended().status, job.row.attempts) == ("succeeded", 1)


def test_of_two_workers_given_one_job_the_first_to_finish_wins(engine):
    job = Job(engine)

    def slow(attempt):
        attempt_job(engine, job.id, lambda _: answer("first"), shutting_down=lambda: False)
        return answer("second")

    attempt_job(engine, job.id, slow, shutting_down=lambda: False)
    assert (job.plan, job.row.summary) == ("first", {"word": "first"})


def test_a_slow_store_never_holds_up_the_work(engine):
    job, storing, done = Job(engine), threading.Event(), threading.Event()
    written = []

    def stuck(number):
        written.append(number)
        storing.set()
        done.wait()
        return answer("interim")

    def work(attempt):
        attempt.offer(lambda: stuck(0))
        storing.wait()
        for number in range(1, 100):
            attempt.offer(lambda number=number: stuck(number))
        done.set()
        return answer("final")

    attempt_job(engine, job.id, work, shutting_down=lambda: False)
    assert job.plan == "final"
    assert set(written) <= {0, 99}
