"""Locks that change the service: whether one can still be carried out, and what stays when it is lifted.

The assumed past follows these locks. So that setting or lifting one does not rewrite it, each change is
compared with where the trains were before, and takes effect from `now`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeGuard

import numpy as np

from app.desk.past import Positions, locate_trains
from app.desk.scenarios import is_deadlocked
from app.desk.schema.refusals import invalid
from app.desk.section import register
from app.desk.section.desk import Desk
from app.desk.section.state import trains_of
from solvers.railway.schema.locks import Lock, ServiceLock, ShortTurnLock
from solvers.railway.service.decisions import alternatives
from solvers.railway.situation import DEPARTURE, NO_TIME, NONE, Situation
from solvers.validation.faults import Fault, InvalidInput

_REMEDY = "If the section has that wrong, send this again with `corrects_past`."


def is_open_turn(lock: Lock) -> TypeGuard[ShortTurnLock]:
    """Whether it is a short turn that names no train to form. To choose one, `admit` runs the solver."""
    return isinstance(lock, ShortTurnLock) and lock.forms is None


def admit(desk: Desk, new: Mapping[str, Lock], before: Positions, *, corrects_past: bool) -> None:
    """Raises `InvalidInput` for those of the locks just added, by their pointers, that cannot be done."""
    after = locate_trains(desk)
    void = after.void_locks
    faults = [
        Fault(pointer=pointer, message=f"Lock ({lock.type}): {void[lock.id]}")
        for pointer, lock in new.items()
        if lock.id in void
    ]
    if faults:
        raise InvalidInput(faults)
    first = next(iter(new))
    for name in sorted({str(each.id) for each in desk.state.locks} & void.keys() - before.void_locks.keys()):
        raise invalid(first, f"Lock {name} could then no longer be carried out. {void[name]}")
    for lock in new.values():
        if is_open_turn(lock):
            _name_the_train_formed(desk, lock, after)
            after = locate_trains(desk)
    if corrects_past:
        return
    for pointer, lock in new.items():
        for train in trains_of(lock):
            if any(a and not b for a, b in zip(before.times(train), after.times(train), strict=False)):
                raise invalid(pointer, f"It is too late: {_where(desk, before, train)}. {_REMEDY}")
    hold_back(desk, before)
    was, would_be = carried_out(before.situation), carried_out(locate_trains(desk).situation)
    for measure in sorted(was - would_be):
        raise invalid(first, f"It is too late: {measure}, as reported or assumed. {_REMEDY}")
    for measure in sorted(would_be - was):
        raise invalid(first, f"It is too late: it would mean that {measure} already. {_REMEDY}")


def lift(desk: Desk, lock: Lock, before: Positions) -> list[str]:
    """Follows the removal of a lock. Returns what it has brought about, which stays so.

    Where the plan in force does not state that, the lock stays in the scenario, as a cleared incident does.
    """
    state = desk.state
    state.lift(lock)
    if not isinstance(lock, ServiceLock):
        return []
    if undone := carried_out(before.situation) - carried_out(locate_trains(desk).situation):
        is_replaced = register.place_of(state.locks, lock.id) is not None
        state.carried_out.append(lock.model_copy(update={"id": None} if is_replaced else {}))
    return sorted(undone)


def hold_back(desk: Desk, before: Positions) -> None:
    """Keeps the section from assuming that a train has already made a move which was only now decided."""
    if (now := desk.state.now) is None:
        return
    runs, held = desk.runs(), set[tuple[str, int]]()
    while moves := set(_first_new_moves(before, locate_trains(desk))) - held:
        for train, event in moves:
            desk.records.of(runs[train]).hold_back(event, now)
        held |= moves


def carried_out(situation: Situation) -> set[str]:
    """The changes to the service that are past, as reported or assumed. Each is a clause."""
    if (service := situation.service) is None:
        return set()
    calls, planned = situation.calls, {turn[:2] for turn in situation.turnarounds}
    has_left = calls.fixed[:, DEPARTURE] != NO_TIME
    entered = np.roll(has_left, 1) & service.made
    added = np.isin(np.arange(len(has_left)), list(situation.added_stops))
    foreseen = situation.worked_to.service or situation.planned_service

    def clause(call: int, what: str) -> str:
        return f"{situation.train_of(call).id} {what} {situation.station_of(call).name}"

    kinds = {
        "has skipped": service.skipped & has_left,
        "has made an extra stop at": added & calls.begun,
        "has taken another line to": entered & (service.line != calls.line),
        "has left for": entered & ~foreseen.made,
    }
    found = {clause(call, what) for what, rows in kinds.items() for call in np.flatnonzero(rows).tolist()}
    for end, start, *_ in service.turnarounds:
        if has_left[start] and (end, start) not in planned:
            unit = "a spare" if end == NONE else f"the unit of {situation.train_of(end).id}"
            found.add(clause(start, f"has left with {unit} from"))
    return found


def _first_new_moves(before: Positions, after: Positions) -> Iterator[tuple[str, int]]:
    """By train and event: where each stretch of the past begins that only `after` has."""
    for train in after.rows.keys() & before.rows.keys():
        is_new = [bool(b and not a) for a, b in zip(before.times(train), after.times(train), strict=True)]
        yield from ((train, n) for n, new in enumerate(is_new) if new and not (n and is_new[n - 1]))


def _name_the_train_formed(desk: Desk, lock: ShortTurnLock, positions: Positions) -> None:
    """Writes the choice into the lock, so that it is the same train when the turn is made.

    It is the first that leaves no trains blocking each other. If all do, the proposal will say so.
    """
    situation = positions.situation
    first = next(each for each in situation.decisions if each.name == lock.id)
    ways = (first, *alternatives(situation, replace(first, calls=first.calls[:1])))

    def form(start: int) -> None:
        lock.forms = situation.train_of(start).id
        if (visit := situation.visit_of(start)) != lock.forms_visit:
            lock.forms_visit = visit

    for start in dict.fromkeys(way.calls[-1] for way in ways):
        form(start)
        if locate_trains(desk).void_locks.keys() <= positions.void_locks.keys() and not is_deadlocked(desk):
            break
    else:
        form(start := first.calls[-1])
    desk.notes.append(f"{lock.train} forms {lock.forms} at {situation.station_of(start).name}.")
    if start != first.calls[-1]:
        desk.notes.append(
            f"If it formed {situation.train_of(first.calls[-1]).id}, trains would block each other."
        )


def _where(desk: Desk, positions: Positions, train: str) -> str:
    event = positions.last_event(train) or 0
    is_reported = (record := desk.records.load().get(train)) and record.times[event]
    verb = "is reported to have" if is_reported else "is taken to have"
    station = positions.situation.station_of(positions.rows[train][event // 2])
    return f"{train} {verb} {('reached', 'left')[event % 2]} {station.name}"
