"""Keeping what is slow to read from a job, since a dispatcher asks about one train or point after another."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import ParamSpec, TypeVar

Key = ParamSpec("Key")
Opened = TypeVar("Opened")

NUM_KEPT = 4


def kept_open(load: Callable[Key, Opened]) -> Callable[Key, Opened]:
    """Keeps the last few answers, by their arguments."""
    kept: Callable[..., Opened] = lru_cache(NUM_KEPT)(load)
    opening = threading.Lock()  # or calls that come together would each read the day

    def opened(*args: Key.args, **kwargs: Key.kwargs) -> Opened:
        with opening:
            return kept(*args, **kwargs)

    return opened
