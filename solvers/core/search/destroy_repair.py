"""The search's move: remove a few related trains (destroy), and insert them again one by one (repair).

The trains are chosen by related removal (Shaw, 1998): it starts from a random event at which one train waits
for another, and follows further waits from there. Where the timetable has slack, most waits cost nothing. So
a move may start from a hindered train instead, as in worst removal (Ropke and Pisinger, 2006).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.insertion.label_search import Workspace, insert_train
from solvers.core.problem import NONE, Indices, Numbers, Record
from solvers.core.schedule.retiming import ANY_TRACK, FEW_VISITS, NO_LIMIT, retime
from solvers.core.schedule.state import Schedule, end_event, first_use
from solvers.core.schedule.trains import remove_train
from solvers.core.search.adaptive_weights import NUM_REMOVED, RETIME_FIRST, WORST_REMOVAL, insertion_params
from solvers.jit import inlined, routine, spliced

_ANY_TRAIN = 0.1  # the share of moves that start from a random train, which may be late without any wait
_DRAWS = 60  # attempts for each train to be removed


@spliced
def destroy_and_repair(workspace: Workspace, move: Record) -> bool:
    """Makes the move, uncommitted. False as soon as it fails, or cannot stay within its threshold.

    In a long queue, most of a move's time goes into retiming the other trains forward and back. Without
    `RETIME_FIRST`, they are not retimed until the first train is back.
    """
    problem, schedule, cost_alone = workspace.problem, workspace.schedule, workspace.tables.cost_alone
    np.random.seed(move.seed)
    totals, trains = schedule.totals[0], move.trains[: move.num_trains]
    # The limit leaves room for the least that the removed trains will cost once they are back.
    limit, overshoot = totals.value + move.threshold, 0
    for train in trains:
        remove_train(problem, schedule, train)
        limit -= cost_alone[train]
    if not move.parameters[RETIME_FIRST]:
        # The others' gains then arrive mixed with the losses, so the value may pass its limit for a while.
        overshoot = max(0, limit - totals.value) // 2
    elif not retime(problem, schedule, NO_LIMIT, FEW_VISITS, ANY_TRACK):
        return False
    for train in trains:
        limit += cost_alone[train]
        if not insert_train(workspace, insertion_params(move), train, limit - totals.value):
            return False
        if not retime(problem, schedule, limit + overshoot, FEW_VISITS, ANY_TRACK):
            return False
    return True


class Waits(NamedTuple):
    """Where moves start: the events of the trains in focus that wait for another train.

    An event that no longer waits is dropped when it is next drawn.
    """

    events: Indices
    size: Indices  # one number
    is_listed: NDArray[np.bool_]  # by event
    in_focus: NDArray[np.bool_]  # by train


def waits_in(schedule: Schedule, focus: Indices | slice = slice(None)) -> Waits:
    events, in_focus = schedule.events, np.zeros(len(schedule.first_event) - 1, np.bool_)
    in_focus[focus] = True
    is_listed = (events["cause"] != NONE) & (events["train"][events["cause"]] != events["train"])
    is_listed &= in_focus[events["train"]]
    listed_first = np.argsort(~is_listed, kind="stable").astype(np.int32)
    return Waits(listed_first, np.array([is_listed.sum()], np.int32), is_listed, in_focus)


@inlined
def record_wait(schedule: Schedule, waits: Waits, event: int) -> None:
    is_new = not waits.is_listed[event] and waits.in_focus[schedule.events[event].train]
    if is_new and _waits_for(schedule, event) != NONE:
        waits.is_listed[event], waits.events[waits.size[0]] = True, event
        waits.size[0] += 1


@routine
def choose_trains(schedule: Schedule, cost_alone: Numbers, waits: Waits, move: Record) -> None:
    """Chooses up to `NUM_REMOVED` trains for the move, in a random order of insertion."""
    trains, wanted, count = move.trains, int(move.parameters[NUM_REMOVED]), 1
    first = _near_a_loss(schedule, cost_alone, waits) if move.parameters[WORST_REMOVAL] else NONE
    trains[0] = _near_a_wait(schedule, waits) if first == NONE else first
    for _ in range(_DRAWS * wanted - 1):
        if count == wanted:
            break
        train = _related_train(schedule, trains[np.random.randint(count)])
        is_new = train != NONE
        for place in range(count):
            is_new &= trains[place] != train
        if is_new:
            place = np.random.randint(count + 1)
            trains[count] = trains[place]
            trains[place], count = train, count + 1
    move.num_trains = count


@inlined
def _waits_for(schedule: Schedule, index: int) -> int:
    """The other train that the event waits for, or `NONE`."""
    event = schedule.events[index]
    if event.cause == NONE or schedule.events[event.cause].train == event.train:
        return NONE
    return int(schedule.events[event.cause].train)


@inlined
def _near_a_loss(schedule: Schedule, cost_alone: Numbers, waits: Waits) -> int:
    """A random hindered train, or half the time one that is related to it. `NONE` if none is drawn."""
    for _ in range(2 * len(cost_alone)):
        train = np.random.randint(len(cost_alone))
        if waits.in_focus[train] and _cost_of(schedule, train) > cost_alone[train]:
            for _ in range(_DRAWS * np.random.randint(2)):
                other = _related_train(schedule, train)
                if other != NONE:
                    return other
            return train
    return NONE


@inlined
def _cost_of(schedule: Schedule, train: int) -> int:
    cost = penalty = 0
    for event in schedule.events[schedule.first_event[train] : end_event(schedule, train)]:
        cost, penalty = cost + event.cost, max(penalty, event.penalty)
    return cost + penalty


@inlined
def _near_a_wait(schedule: Schedule, waits: Waits) -> int:
    """One of the two trains of a random wait."""
    event = _random_wait(schedule, waits)
    if event == NONE or np.random.random() < _ANY_TRAIN:
        train = np.random.randint(len(waits.in_focus))
        while not waits.in_focus[train]:
            train = np.random.randint(len(waits.in_focus))
        return train
    return _waits_for(schedule, event) if np.random.random() < 0.5 else int(schedule.events[event].train)


@inlined
def _random_wait(schedule: Schedule, waits: Waits) -> int:
    while waits.size[0] > 0:
        row = np.random.randint(waits.size[0])
        event: int = waits.events[row]
        if _waits_for(schedule, event) != NONE:
            return event
        waits.size[0] -= 1
        waits.is_listed[event], waits.events[row] = False, waits.events[waits.size[0]]
    return NONE


@inlined
def _related_train(schedule: Schedule, train: int) -> int:
    """At a random event of the train: a train that it waits for, or that waits for it. Often `NONE`."""
    event = np.random.randint(schedule.first_event[train], end_event(schedule, train))
    looks_ahead = np.random.random() < 0.5
    if schedule.events[event].num_uses == 0 or (looks_ahead and _waits_for(schedule, event) != NONE):
        return _waits_for(schedule, event)
    use = schedule.uses[first_use(schedule, event) + np.random.randint(schedule.events[event].num_uses)]
    other = schedule.uses[use.previous if looks_ahead else use.next]
    if other.entry == NONE or schedule.events[other.exit].fixed:
        return NONE
    is_waiting = _waits_for(schedule, other.entry) == train or _waits_for(schedule, other.exit) == train
    return int(schedule.events[other.entry].train) if is_waiting else NONE
