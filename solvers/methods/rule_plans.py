"""The plans that fixed rules make: keep the order, first come first served, and the higher class first."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from solvers.core.budget import OutOfTime
from solvers.core.decoder import Decoder
from solvers.core.problem import Indices, Solution
from solvers.methods.fcfs import first_come_first_served
from solvers.methods.task import Task
from solvers.objectives.names import Floats
from solvers.railway.situation import ARRIVAL, NO_TIME
from solvers.railway.translation import Translation

MOST_DEFERENCE = 100.0
_CLASSES = ("G", "C", "D", None)


def rule_plans(task: Task, translation: Translation) -> dict[str, Solution]:
    """All three, unless the time runs out."""
    plans = {"keep_order": task.keep_order}
    with ThreadPoolExecutor(1) as pool, suppress(OutOfTime):
        first_come = pool.submit(first_come_first_served, task)
        if not task.budget.is_spent():
            trains = hindered_trains(task, translation)
            by_class = rule_turns(task, translation, trains)[-1]
            decoder = Decoder(task.problem, task.outlook, task.keep_order, trains)
            plans["by_class"] = decoder.decode(by_class, np.full(len(trains), MOST_DEFERENCE))
        plans["fcfs"] = first_come.result()
    return plans


def hindered_trains(task: Task, translation: Translation) -> Indices:
    """The core's trains that leave the plan worked to if nobody acts. The others need little deciding.

    A crew may also run out of hours on time, and be saved only if the trains out at that time give way.
    """
    calls, times = translation.situation.calls, translation.plan_of(task.keep_order).times
    is_steady = task.goal is not None and task.goal.is_steady
    moved = times != (translation.situation.worked_to.times if is_steady else calls.planned)
    for duty in translation.situation.duties:
        ends = times[duty.call, ARRIVAL]
        if ends > duty.sign_on + duty.max_s and calls.fixed[duty.call, ARRIVAL] == NO_TIME:
            own = times[calls.train == calls.train[duty.call]]
            moved |= (own[own != NO_TIME].min() <= times) & (times <= ends)
    moved &= calls.fixed == NO_TIME
    return np.flatnonzero(np.isin(translation.trains, calls.train[moved.any(axis=1)])).astype(np.int32)


def rule_turns(task: Task, translation: Translation, trains: Indices) -> Floats:
    """A row for each rule, with each train's turn under it, between 0 and 1."""
    operations = task.problem.operations
    is_open = ~operations["fixed"]
    planned, ready = np.full((2, len(task.outlook.alone)), np.inf)
    np.minimum.at(planned, operations["train"][is_open], operations["planned"][is_open])
    np.minimum.at(ready, operations["train"][is_open], task.outlook.prospects["soonest"][is_open])
    own = [translation.situation.trains[number] for number in translation.trains[trains]]
    classes = [(-t.weight, not t.passenger, _CLASSES.index(t.speed_class)) for t in own]
    by_class = sorted(range(len(trains)), key=lambda row: (classes[row], planned[trains[row]]))
    orders = [*(np.argsort(times[trains], kind="stable") for times in (planned, ready)), np.array(by_class)]
    return np.asarray((np.argsort(orders, axis=1) + 0.5) / max(1, len(trains)))
