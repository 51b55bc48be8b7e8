"""When to stop, and the two ways in which a solver can end with nothing."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

_GRACE_S = 2.0


class Infeasible(Exception):
    """Proven: these trains cannot all run, even with the railway to themselves."""

    def __init__(self, trains: Sequence[int]) -> None:
        super().__init__(trains)
        self.trains = sorted(trains)


class OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Budget:
    deadline: float  # of `time.monotonic`
    seed: int = 0
    max_iterations: int | None = None  # with it, nothing but the deadline itself may depend on the clock
    should_stop: Callable[[], bool] = bool

    def remaining_s(self) -> float:
        return self.deadline - time.monotonic()

    def is_spent(self) -> bool:
        return self.remaining_s() <= 0 or self.should_stop()

    def with_grace(self) -> "Budget":
        """For work that leaves nothing if it is cut short: told to stop, it may go on a little longer."""
        told_at = None

        def should_stop() -> bool:
            nonlocal told_at
            if told_at is None and self.should_stop():
                told_at = time.monotonic()
            return told_at is not None and time.monotonic() > told_at + _GRACE_S

        return replace(self, should_stop=should_stop)
