"""The progress line of a search, local or on a service, and the handling of Ctrl-C."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from time import sleep
from typing import TYPE_CHECKING, Self, TypeVar

from rich.console import Console
from rich.text import Text

from app.cli.common.exits import Exit, Refused

if TYPE_CHECKING:
    from solvers.solve import Progress

T = TypeVar("T")

REFRESH_S = 0.1


class SearchProgress:
    """Shows a local search's progress. The first Ctrl-C stops it with its best plan; the second quits."""

    def __init__(self, time_limit_s: float | None) -> None:
        self._time_limit_s = time_limit_s
        self._progress: Progress | None = None
        self._compiler_ran = threading.Event()
        self._stopping = False
        self._console = Console(stderr=True, force_terminal=sys.stderr.isatty())

    def on_progress(self, progress: Progress) -> None:
        self._progress = progress

    def should_stop(self) -> bool:
        return self._stopping

    def run(self, search: Callable[[], T]) -> T:
        """Run the search in another thread, since Python cannot handle a signal while compiled code runs."""
        from app.jobs.warm_up import compile_in_parallel
        from app.runtime.compiling import on_compiling

        def load_and_search() -> T:
            compile_in_parallel()
            return search()

        with ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, self._on_signal))
            stack.enter_context(on_compiling(self._compiler_ran.set))
            outcome = stack.enter_context(ThreadPoolExecutor(1)).submit(load_and_search)
            status = self._console.status("", refresh_per_second=1 / REFRESH_S)
            if self._console.is_terminal:
                stack.enter_context(status)
            while wait([outcome], REFRESH_S).not_done:
                status.update(self._line())
            return outcome.result()

    @property
    def _compiling(self) -> bool:
        return self._compiler_ran.is_set() and self._progress is None

    def _on_signal(self, *_: object) -> None:
        if self._stopping or self._compiling:
            self._console.show_cursor()
            os._exit(Exit.INTERRUPTED)  # an ordinary exit would wait for the search's thread
        self._stopping = True

    def _line(self) -> str:
        if self._stopping:
            return "Stopping with the best plan so far. Ctrl-C again quits without it."
        if (progress := self._progress) is not None:
            limit = f" of {self._time_limit_s:g}" if self._time_limit_s else ""
            return (
                f"{progress.elapsed_s:.1f}{limit} s: best {progress.value:,.0f}, "
                f"bound {progress.lower_bound:,.0f}, {progress.iterations:,} iterations"
            )
        if self._compiling:
            return "Compiling the solver. This happens once, and does not count against the time limit."
        return "Looking for a first plan"


class JobProgress(ExitStack):
    """Shows the progress of a job on a service. Without a terminal, only outages are reported."""

    def __init__(self) -> None:
        super().__init__()
        self.accepted = False
        self.stopping = False
        self._pausing = self._told_of_outage = False
        self._console = Console(stderr=True, force_terminal=sys.stderr.isatty())
        self._status = self._console.status("Sending the scenario")

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM):
            self.callback(signal.signal, number, signal.signal(number, self._on_signal))
        if self._console.is_terminal:
            self.enter_context(self._status)
        return self

    def show(self, line: str) -> None:
        self._told_of_outage = False
        self._status.update(Text(line))

    def pause(self, seconds: float, trouble: str) -> None:
        if self.stopping and not self.accepted:
            raise Refused("Interrupted.", Exit.INTERRUPTED)
        if not (self._console.is_terminal or self._told_of_outage):
            print(f"railmend: {trouble} Trying again.", file=sys.stderr, flush=True)
        self._told_of_outage = self._pausing = True
        self._status.update(Text(f"{trouble} Trying again."))
        sleep(seconds)
        self._pausing = False

    def _on_signal(self, *_: object) -> None:
        """Handles Ctrl-C. A request under way may finish, so that the job that it creates can be stopped."""
        if self.stopping or (self._pausing and not self.accepted):
            raise Refused("Interrupted.", Exit.INTERRUPTED)
        self.stopping = True
