"""The resources that request handlers share: the database, the settings and the solvers."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Engine

from app.api.metrics import Metrics
from app.api.problems import Kind, Refusal
from app.jobs.watcher import Watcher
from app.runtime.settings import Settings


def load_search() -> None:
    from solvers.core.warm_up import load_kernels

    load_kernels()


def load_driving() -> None:
    """Loads only the driving kernels, which advice needs and which compile much faster than the search's."""
    from solvers.driving.drive import warm_up

    warm_up()


class LazySolver:
    """A solver in the API's own process, for work that is too short to queue behind a search.

    Its kernels are loaded in a background thread on first use, since many deployments never need them.
    """

    def __init__(self, load_kernels: Callable[[], None]) -> None:
        self._load_kernels = load_kernels
        self._starting = threading.Lock()
        self._loader: threading.Thread | None = None
        self._settled = threading.Event()  # loading has ended, or compiling has begun
        self._loaded = False
        self._failure: Exception | None = None

    def require(self) -> None:
        """Waits while the kernels load from the cache. Raises `Refusal` while they are being compiled."""
        with self._starting:
            if not (self._loaded or (self._loader and self._loader.is_alive())):
                self._settled.clear()
                self._failure = None
                self._loader = threading.Thread(target=self._load, name="load the solver", daemon=True)
                self._loader.start()
        self._settled.wait()
        if failure := self._failure:
            raise RuntimeError("The solver could not be loaded.") from failure
        if not self._loaded:
            raise Refusal(Kind.NOT_READY, "The solver is being compiled. That happens only once.")

    def _load(self) -> None:
        try:
            from app.runtime.compiling import on_compiling

            with on_compiling(self._settled.set):
                self._load_kernels()
            self._loaded = True
        except Exception as error:
            self._failure = error
        finally:
            self._settled.set()


@dataclass(frozen=True)
class Resources:
    engine: Engine
    watcher: Watcher
    solver: LazySolver
    driving_solver: LazySolver
    settings: Settings
    metrics: Metrics


async def _resources(request: Request) -> Resources:
    resources: Resources = request.app.state.resources
    return resources


Shared = Annotated[Resources, Depends(_resources)]
