"""The worker: takes one job at a time from the queue, and requeues those of workers that have died."""

import asyncio
import logging
import signal
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from uuid import UUID

import procrastinate
from procrastinate.exceptions import ConnectorException
from psycopg_pool import AsyncConnectionPool
from sqlalchemy import Engine

from app.jobs import queue
from app.jobs.attempt import Work, attempt_job
from app.store import jobs
from app.store.database import DATABASE_AWAY, cause_of, connect, conninfo
from app.store.schema import is_migrated
from solvers.collector import settle_in

log = logging.getLogger(__name__)

RECOVERY_LOCK = 0x7261696C_02
UPKEEP = "upkeep"
FORGET_WORKERS_AFTER_S = 3600
RECONNECT_S = 0.5


def warm_up() -> None:
    """Compiles or loads the kernels of every kind of job."""
    import solvers.driving.drive
    import solvers.solve

    solvers.solve.warm_up()
    solvers.driving.drive.warm_up()


def _rehearse() -> None:
    """Libraries load and build much on first use, which the first real job would otherwise wait for."""
    from app.examples import EXAMPLES
    from solvers.railway.reading import parse_scenario
    from solvers.solve import solve

    for example in EXAMPLES:
        options = {"max_iterations": 10, "time_limit_s": 60}
        solve(parse_scenario(example.scenario | {"options": options})).model_dump_json()


def kinds_of_work() -> dict[str, Work]:
    from app.jobs.dispatch import run_dispatch
    from app.jobs.driving import run_driving

    return {queue.DISPATCH: run_dispatch, queue.DRIVING: run_driving}


def run_worker(database_url: str) -> None:
    """Work until SIGINT or SIGTERM."""
    engine = connect(database_url)  # refuses a bad URL before the wait for the compiler
    log.info("Loading the solver; the first start compiles it, which takes a while")
    started = time.monotonic()
    warm_up()
    kinds = kinds_of_work()
    _rehearse()
    settle_in()
    # Storing a plan takes the GIL dozens of times, and by default would wait 5 ms for the search each time.
    sys.setswitchinterval(0.0005)
    log.info("Solver loaded in %.1f s", time.monotonic() - started)

    async def until_signalled() -> None:
        worker = Worker(database_url, engine, kinds)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, worker.stopping.set)
        await worker.run()

    asyncio.run(until_signalled())


class Worker:
    def __init__(self, database_url: str, engine: Engine, kinds: Mapping[str, Work]) -> None:
        self.stopping = asyncio.Event()
        self._conninfo = conninfo(database_url, queue.WORKER_APPLICATION)
        self._engine = engine
        self._kinds = kinds
        self._last_complaint = ""

    async def run(self) -> None:
        """Work until `stopping` is set. A job in hand then has two seconds, or goes back to the queue."""
        working = asyncio.create_task(self._work_and_reconnect())
        working.add_done_callback(lambda _: self.stopping.set())
        await self.stopping.wait()
        working.cancel()
        with suppress(asyncio.CancelledError):
            await working

    async def _work_and_reconnect(self) -> None:
        # procrastinate's worker ends, sometimes without an error, when the database goes away.
        while True:
            try:
                if await asyncio.to_thread(self._is_migrated):
                    await self._work()
                else:
                    self._complain("The database is not migrated; waiting for `railmend migrate`")
            except (*DATABASE_AWAY, ConnectorException) as error:
                self._complain(f"Waiting for the database: {cause_of(error)}")
            if self.stopping.is_set():
                return
            await asyncio.sleep(RECONNECT_S)

    def _is_migrated(self) -> bool:
        with self._engine.connect() as connection:
            return is_migrated(connection)

    def _complain(self, message: str) -> None:
        if message != self._last_complaint:
            log.warning("%s", message)
        self._last_complaint = message

    async def _work(self) -> None:
        connector = procrastinate.PsycopgConnector(conninfo=self._conninfo, min_size=2, max_size=4, timeout=3)
        app = self._queue_app(connector)
        async with app.open_async():
            log.info("Worker ready")
            self._last_complaint = ""
            recovery = asyncio.create_task(self._recover_each_second(app, connector.pool))
            try:
                await app.run_worker_async(
                    queues=[*self._kinds, UPKEEP],
                    concurrency=1,
                    update_heartbeat_interval=1,
                    stalled_worker_timeout=FORGET_WORKERS_AFTER_S,
                    fetch_job_polling_interval=0.5,
                    shutdown_graceful_timeout=2,
                    delete_jobs="always",
                    install_signal_handlers=False,
                )
            finally:
                recovery.cancel()

    def _queue_app(self, connector: procrastinate.PsycopgConnector) -> procrastinate.App:
        app = procrastinate.App(connector=connector)

        # Whatever escapes an attempt is a shutdown or a lost database. The job's own row caps the tries.
        @app.task(name=queue.TASK, pass_context=True, retry=procrastinate.RetryStrategy(wait=1))
        def run_job(context: procrastinate.JobContext, job_id: str) -> None:
            try:
                attempt_job(self._engine, UUID(job_id), self._kinds[context.job.queue], context.should_abort)
            except Exception as error:
                log.warning("Job %s goes back to the queue: %s", job_id, cause_of(error))
                raise

        # With no periodic task at all, procrastinate stops watching its listener and its heartbeat.
        @app.periodic(cron="0 * * * *")
        @app.task(name="forget_dead_workers", queue=UPKEEP, priority=-1)
        async def forget_dead_workers(timestamp: int) -> None:
            await app.job_manager.prune_stalled_workers(FORGET_WORKERS_AFTER_S)

        return app

    async def _recover_each_second(self, app: procrastinate.App, pool: AsyncConnectionPool) -> None:
        while True:
            with suppress(*DATABASE_AWAY, ConnectorException):
                # The lock lasts as long as the block, and keeps two workers from both requeuing a job.
                async with pool.connection() as lock:
                    taken = await lock.execute("SELECT pg_try_advisory_xact_lock(%s)", [RECOVERY_LOCK])
                    if await taken.fetchone() == (True,):
                        await self._recover(app)
            await asyncio.sleep(1)

    async def _recover(self, app: procrastinate.App) -> None:
        for entry in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=queue.STALLED_AFTER_S):
            if entry.task_name == queue.TASK:
                await asyncio.to_thread(self._requeue, UUID(str(entry.task_kwargs["job_id"])))
            await app.job_manager.retry_job(entry)

    def _requeue(self, job_id: UUID) -> None:
        log.warning("Job %s lost its worker", job_id)
        with self._engine.begin() as connection:
            jobs.requeue(connection, job_id)
