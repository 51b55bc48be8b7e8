"""Watching a service's job from the command line: progress, outages, and Ctrl-C."""

import signal
import sys
from contextlib import ExitStack
from time import sleep
from typing import Self

from rich.console import Console
from rich.text import Text

from app.cli.exits import Exit, Refused


class Progress(ExitStack):
    """Shows one changing line on a terminal. Elsewhere only an outage is told."""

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
        """A request that is under way is heard out, so that the job which it makes can be stopped."""
        if self.stopping or (self._pausing and not self.accepted):
            raise Refused("Interrupted.", Exit.INTERRUPTED)
        self.stopping = True
