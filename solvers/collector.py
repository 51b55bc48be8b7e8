"""Keeps Python's garbage collector out of a job's time."""

import gc


def settle_in() -> None:
    """To be called once a process has loaded all that it will keep."""
    gc.freeze()  # or each full collection would walk every module, and all that the compiler left
    # A large day is a hundred thousand small objects that are all in use, made at once.
    gc.set_threshold(50_000)
