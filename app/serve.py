"""`railmend serve`: the API in this process, with a worker and perhaps Postgres as its children."""

import errno
import ipaddress
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack
from functools import partial

import uvicorn

from app.errors import SetupError
from app.processes import Process, Supervised
from app.settings import Settings
from app.store.database import connect
from app.store.private import private_postgres
from app.store.schema import migrate
from solvers.collector import settle_in

log = logging.getLogger(__name__)


def serve(settings: Settings, host: str, port: int, *, with_worker: bool, no_auth: bool) -> None:
    """Run until SIGINT or SIGTERM, then stop the API, the worker and Postgres, in that order."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())

    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port, no_auth))  # first: the likeliest thing to fail
        url = settings.database_url
        if url is None:
            url = stack.enter_context(private_postgres(settings.data_dir, settings.postgres_bin))
            log.info("Data is kept in %s", settings.data_dir.expanduser().absolute())
        engine = connect(url)
        migrate(engine)
        engine.dispose()
        if with_worker:
            stack.enter_context(Supervised("The worker", partial(_spawn_worker, url), signal.SIGTERM))
        _Server(url, stopping).run([listener])
    log.info("Stopped")


def _listen(host: str, port: int, no_auth: bool) -> socket.socket:
    try:
        # IPv4 first: clients of `localhost` expect it.
        family, kind, protocol, _, address = min(socket.getaddrinfo(host, port, proto=socket.IPPROTO_TCP))
    except (OSError, UnicodeError) as error:
        raise SetupError(f"--host {host!r} is not an address of this machine: {error}.") from None
    if not (no_auth or _is_loopback(str(address[0]))):
        raise SetupError(
            f"--host {host} would open the API to other machines, and it has no access control: there are "
            "no API keys yet, and a later release will add them. Anyone who can reach the port could read, "
            "start and cancel jobs. If a firewall or a proxy that authenticates guards it, add --no-auth."
        )
    listener = socket.socket(family, kind, protocol)  # asyncio turns off Nagle only if the protocol is named
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except OSError as error:
        listener.close()
        if error.errno == errno.EADDRINUSE:
            raise SetupError(
                f"Port {port} on {host} is already in use. Choose another with --port."
            ) from None
        raise SetupError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
    return listener


def _is_loopback(address: str) -> bool:
    parsed = ipaddress.ip_address(address)
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback


def _spawn_worker(database_url: str) -> Process:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "app", "worker"],  # -P: not some other `app` in the current folder
        env=os.environ | {"RAILMEND_DATABASE_URL": database_url},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )


class _Server(uvicorn.Server):
    def __init__(self, database_url: str, stopping: threading.Event) -> None:
        from app.api.application import create_app  # while the worker loads, not before
        from app.examples import EXAMPLES
        from solvers.railway.reading import parse_scenario

        app = create_app(database_url)
        parse_scenario(EXAMPLES[0].scenario)  # libraries load much on first use
        settle_in()
        self._watcher = app.state.resources.watcher
        self._stopping = stopping
        super().__init__(uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=5))

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self._stopping.is_set():  # the signal came before uvicorn listened for one
            self.should_exit = True
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            log.info("Listening on http://%s:%d (try /docs)", f"[{host}]" if ":" in host else host, port)
            if not _is_loopback(host):
                log.warning("The API has no access control: anyone who can reach this port can use it")

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._watcher.release()
        await super().shutdown(sockets)
