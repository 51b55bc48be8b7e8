"""Why a solve ends with nothing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from solvers.core.budget import Infeasible, OutOfTime


class NoPlan(Exception):
    def __init__(
        self,
        reason: Literal["infeasible", "no_plan_in_time", "locks_not_met"],
        trains: Sequence[str] = (),
        locks: Sequence[str] = (),
        detail: str = "",
    ) -> None:
        self.reason, self.trains, self.locks = reason, list(trains), list(locks)
        if detail:
            super().__init__(detail)
        elif reason == "no_plan_in_time":
            super().__init__("No valid plan was found in the time allowed; one may still exist.")
        elif len(trains) == 1:
            super().__init__(f"The problem is infeasible: train {trains[0]} cannot complete its run.")
        else:
            super().__init__(
                f"The problem is infeasible: no valid plan lets trains {', '.join(trains)} all run."
            )


@contextmanager
def naming_trains(name: Callable[[int], str]) -> Iterator[None]:
    """Turns the core's failures into `NoPlan`."""
    try:
        yield
    except Infeasible as proof:
        raise NoPlan("infeasible", [name(train) for train in proof.trains]) from None
    except OutOfTime:
        raise NoPlan("no_plan_in_time") from None
