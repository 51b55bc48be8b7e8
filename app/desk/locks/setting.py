"""Setting and removing locks."""

from itertools import pairwise

from app.desk.locks import decisions
from app.desk.past import locate_trains
from app.desk.proposals.queueing import propose
from app.desk.schema.answers import LocksReceipt
from app.desk.schema.refusals import Refused, invalid, pointing_to
from app.desk.schema.requests import LocksCreate, Timed
from app.desk.section import register
from app.desk.section.clock import move_clock
from app.desk.section.desk import Desk
from app.desk.section.state import as_given, trains_of
from app.desk.section.wording import in_words
from solvers.railway.schema.locks import (
    Lock,
    OrderLock,
    ServiceLock,
    ShortTurnLock,
    SingleLineLock,
    TrackLock,
)
from solvers.railway.schema.phrases import listing
from solvers.validation.faults import hint, quoted


def locks_of(request: LocksCreate) -> dict[str, Lock]:
    """The request's locks, by their JSON pointers."""
    listed = {f"/locks/{number}": lock for number, lock in enumerate(request.locks)}
    return listed if request.lock is None else {"/lock": request.lock} | listed


def needs_solver(request: LocksCreate) -> bool:
    """If so, load it first, so that the section is not locked meanwhile."""
    return any(map(decisions.is_open_turn, locks_of(request).values()))


def set_locks(desk: Desk, request: LocksCreate, seen: int | None) -> LocksReceipt:
    if not (given := locks_of(request)):
        raise invalid("/lock", "`lock` is missing. Give one, or several as `locks`.")
    for each in given.values():
        register.refuse_if_changed(desk, desk.state.locks, each.id, seen)
    move_clock(desk, request)
    places, added, changed = add_locks(desk, given, corrects_past=request.corrects_past)
    is_repeat = not changed
    desk.revision += not is_repeat
    for each in changed:
        register.mark_changed(desk, each)
    with pointing_to(places):
        job_id = propose(desk, "reports" if is_repeat else "change")
    if is_repeat:
        desk.notes.append("The section was already locked so. Its revision has not moved.")
    desk.notes += [
        f"{each.id} has no effect: {train} is already past it, as reported or assumed."
        for each in added
        if (train := _already_past(desk, each))
    ]
    register.say_which_run(desk, *(train for each in added for train in trains_of(each)))
    verb = "repeated" if is_repeat else "set"
    text = " ".join(f"{each.id} was {verb}: {in_words(desk, each)}." for each in added)
    desk.record("locked", text, job_id, locks=[as_given(each) for each in added])
    return LocksReceipt(**desk.receipt(), job_id=job_id, lock_ids=[str(each.id) for each in added])


def remove_lock(desk: Desk, lock_id: str, request: Timed, seen: int | None) -> LocksReceipt:
    locks = desk.state.locks
    if (place := register.place_of(locks, lock_id)) is None:
        ending = hint(lock_id, [str(each.id) for each in locks])
        raise Refused("lock_not_found", f"No lock has the id {quoted(lock_id)}{ending}")
    register.refuse_if_changed(desk, locks, lock_id, seen)
    move_clock(desk, request)
    before = locate_trains(desk)
    removed = locks.pop(place)
    register.forget(desk, removed)
    desk.revision += 1
    if stays := decisions.lift(desk, removed, before):
        desk.notes.append(f"What has been carried out stays so: {listing(stays)}.")
        desk.notes.append(f"Proposals keep to {lock_id} until one of them is accepted.")
    if isinstance(removed, ServiceLock):
        decisions.hold_back(desk, before)
    job_id = propose(desk, "change")
    text = f"{lock_id} was removed. It had said: {in_words(desk, removed)}."
    desk.record("unlocked", text, job_id, locks=[as_given(removed)])
    return LocksReceipt(**desk.receipt(), job_id=job_id, lock_ids=[lock_id])


def add_locks(
    desk: Desk, given: dict[str, Lock], *, corrects_past: bool, prefix: str = "L"
) -> tuple[dict[str, str], list[Lock], list[Lock]]:
    """Puts locks, given by their pointers, among the section's. Raises `InvalidInput`.

    Returns their pointers by their places in the scenario, the locks as stored, and those that are news.
    """
    state, before = desk.state, locate_trains(desk)
    places, added, changed, replaced = {}, [], {}, list[Lock]()
    for pointer, each in given.items():
        place, old = register.put(desk, state.locks, _as_repeat(desk, each), prefix)
        places[f"/locks/{place}"] = pointer
        added.append(lock := state.locks[place])
        if (namesake := register.place_of(state.carried_out, lock.id)) is not None:
            state.carried_out[namesake].id = None
        if not register.is_same(lock, old):
            changed[pointer] = lock
            replaced += filter(None, [old])
        if pointer in changed and isinstance(lock, SingleLineLock):  # it changes no train by itself
            state.reconsider_plan()
    with pointing_to(places):
        locate_trains(desk)
    for old in replaced:
        if corrects_past:
            state.lift(old)
        else:
            decisions.lift(desk, old, before)
    if any(isinstance(lock, ServiceLock) for lock in (*changed.values(), *replaced)):
        decisions.admit(desk, changed, before, corrects_past=corrects_past)
    return places, added, list(changed.values())


def _as_repeat(desk: Desk, lock: Lock) -> Lock:
    """A short turn that names no train to form is the one that the section has for that call, if any."""
    if decisions.is_open_turn(lock):
        call = lock.train, lock.station, lock.visit
        for each in desk.state.locks:
            if isinstance(each, ShortTurnLock) and (each.train, each.station, each.visit) == call:
                return each if lock.id in (None, each.id) else lock
    return lock


def _already_past(desk: Desk, lock: Lock) -> str | None:
    """The train that has already passed the lock's place, if any. The lock then has no effect."""
    if isinstance(lock, ServiceLock):
        return None  # it would have been refused
    runs, positions = desk.runs(), locate_trains(desk)

    def times(train: str, call: int) -> list[int | None]:
        return [positions.time(train, event) for event in (2 * call, 2 * call + 1)]

    if isinstance(lock, OrderLock):
        for train, visit in ((lock.first, lock.first_visit), (lock.second, lock.second_visit)):
            ways = pairwise(call.station for call in runs[train].calls)
            entries = [call for call, ends in enumerate(ways) if set(ends) == {lock.from_, lock.to}]
            if times(train, entries[visit - 1])[1]:
                return train
        return None
    arrival, departure = times(lock.train, runs[lock.train].call_at[lock.station, lock.visit])
    return lock.train if departure or (arrival and isinstance(lock, TrackLock)) else None
