"""The search's move: take out a few trains that wait for each other, insert them again, and judge by annealing."""

from typing import NamedTuple

import numpy as np

from solvers.core.compiled import inlined, kernel, routine, spliced
from solvers.core.gaps import Manner
from solvers.core.insertion import insert_train, roam_freely
from solvers.core.journal import commit, roll_back
from solvers.core.pressure import survey
from solvers.core.problem import NEVER, Indices, Numbers, Records, record
from solvers.core.schedule import NOBODY, Schedule, end_event, seconds
from solvers.core.timing import ANY_TRACK, HASTY, NO_LIMIT, retime
from solvers.core.trains import remove_train
from solvers.core.workshop import Workshop

MOST_REMOVED = 8

STANDING = record(
    ("value", np.int64),  # of the best schedule so far
    ("changes", np.int64),
    ("num_stale", np.int64),
    ("typical_loss", np.float64),  # the mean logarithm of recent losses, which sets the temperature
)


class Annealer(NamedTuple):
    standing: Records  # one row
    best_operations: Indices  # by event slot
    best_moments: Numbers
    stale: Indices  # the slots that have changed since the best was noted
    is_stale: Indices
    removed: Indices
    former_operations: Indices  # by event slot, for the removed trains
    former_times: Indices
    knobs: Records
    stats: Records


def new_annealer(schedule: Schedule) -> Annealer:
    events, standing = schedule.events, np.zeros(1, STANDING)
    standing["value"], standing["changes"] = schedule.totals["value"], schedule.totals["changes"]
    return Annealer(
        standing=standing,
        best_operations=events["operation"].copy(),
        best_moments=events["moment"].copy(),
        stale=np.zeros(len(events), np.int32),
        is_stale=np.zeros(len(events), np.int32),
        removed=np.zeros(MOST_REMOVED, np.int32),
        former_operations=np.zeros(len(events), np.int32),
        former_times=np.zeros(len(events), np.int32),
        knobs=KNOBS.copy(),
        stats=np.zeros((32, 4)),
    )


KNOBS = np.zeros(40)
KNOBS[:16] = [6, 300, 4800, 300, 20000, 0.1, 8, 0.5, 4, 30, 0.3, 1, 3, 0.9, 1, 30]


@kernel
def anneal(shop: Workshop, annealer: Annealer, num_moves: int, heat: float, seed: int) -> None:
    """Tries that many moves. `heat` is the temperature, as a share of a typical loss."""
    np.random.seed(seed)
    problem, _, schedule, pressure, _ = shop
    totals, standing = schedule.totals[0], annealer.standing[0]
    surveyed = False
    for _ in range(num_moves):
        if (
            not surveyed
            and totals.work - pressure.counts[0].surveyed_at > len(schedule.events) * annealer.knobs[12]
        ):
            survey(problem, schedule, pressure)
            surveyed = True
        value, changes = totals.value, totals.changes
        limit = value + int(-heat * np.exp(standing.typical_loss) * np.log(1.0 - np.random.random()))
        count = _choose_trains(shop, annealer)
        work = totals.work
        complete = _reinsert(shop, annealer, count, limit)
        annealer.stats[count, 0] += 1
        annealer.stats[count, 1] += totals.work - work
        if totals.value > value:
            standing.typical_loss += (np.log(totals.value - value) - standing.typical_loss) / 20
        if complete and (totals.value != value or totals.changes <= changes + annealer.knobs[16]):
            annealer.stats[count, 2] += totals.value < value
            annealer.stats[count, 3] += 1
            _accept(schedule, annealer)
            surveyed = False
        else:
            roll_back(schedule)


@inlined
def _between(low: float, high: float) -> float:
    """A draw whose logarithm is uniform."""
    return float(low * (high / low) ** np.random.random())


@routine
def _choose_trains(shop: Workshop, annealer: Annealer) -> int:
    """Lists trains that are tied by waits, in a random order. Gives how many."""
    events, waiting, removed = shop.schedule.events, shop.pressure.waiting, annealer.removed
    num_waiting = shop.pressure.counts[0].num_waiting
    removed[0] = np.random.randint(len(shop.outlook.alone))
    if num_waiting > 0 and np.random.random() < annealer.knobs[13]:
        event = events[waiting[np.random.randint(num_waiting)]]
        removed[0] = (
            event.train if event.cause == NOBODY or np.random.random() < 0.5 else events[event.cause].train
        )
    count, wanted = 1, int(_between(1, annealer.knobs[0] + 1))
    while count < wanted:
        num_near = 0
        for row in range(num_waiting):
            event = events[waiting[row]]
            if event.cause == NOBODY:
                continue
            follower, leader = event.train, events[event.cause].train
            has_follower, has_leader = _is_among(removed, count, follower), _is_among(removed, count, leader)
            if has_follower != has_leader:
                num_near += 1
                if np.random.random() * num_near < 1:
                    removed[count] = leader if has_follower else follower
        if num_near == 0:
            break
        count += 1
    for place in range(count - 1, 0, -1):
        other = np.random.randint(place + 1)
        removed[place], removed[other] = removed[other], removed[place]
    return count


@inlined
def _is_among(trains: Indices, count: int, train: int) -> bool:
    for place in range(count):  # noqa: SIM110 (numba compiles no generator)
        if trains[place] == train:
            return True
    return False


@spliced
def _reinsert(shop: Workshop, annealer: Annealer, count: int, limit: int) -> bool:
    problem, outlook, schedule, pressure, bench = shop
    owed = 0  # the least that the trains still out will cost
    for place in range(count):
        train = annealer.removed[place]
        for event in range(schedule.first_event[train], schedule.first_event[train + 1]):
            annealer.former_operations[event] = schedule.events[event].operation
            annealer.former_times[event] = seconds(schedule.events[event].moment)
        remove_train(problem, schedule, train)
        owed += outlook.alone[train]
    if not retime(problem, schedule, NO_LIMIT, HASTY, ANY_TRACK):
        return False
    for place in range(count):
        train, manner = annealer.removed[place], _draw_manner(annealer.knobs)
        owed -= outlook.alone[train]
        _set_corridor(shop, annealer, train, manner.stray)
        budget = limit - owed - schedule.totals[0].value
        if not insert_train(problem, outlook, schedule, pressure, bench, manner, train, budget):
            return False
        if not retime(problem, schedule, limit - owed, HASTY, ANY_TRACK):
            return False
    return True


@inlined
def _draw_manner(knobs) -> Manner:
    return Manner(
        beam=int(_between(knobs[8], knobs[9])),
        max_push=int(_between(knobs[1], knobs[2])),
        stray=int(_between(knobs[3], knobs[4])),
        push_price=_between(knobs[5], knobs[6]),
        knock_on=1.0 if np.random.random() < knobs[7] else 0.0,
        haste=_between(knobs[10], knobs[11]),
        hold_price=_between(knobs[14], knobs[15]),
        change_price=2.0,
        noise=0.25,
        may_wait=np.random.random() < 0.5,
        first_come=False,
    )


@routine
def _set_corridor(shop: Workshop, annealer: Annealer, train: int, stray: int) -> None:
    """Keeps each operation near the time that the train's former path would give it."""
    problem, prospects, schedule = shop.problem, shop.outlook.prospects, shop.schedule
    base, former, times = problem.first_operation[train], annealer.former_operations, annealer.former_times
    before = after = schedule.first_event[train]
    for index in range(base, problem.first_operation[train + 1]):
        while (
            former[after] < index
            and after + 1 < schedule.first_event[train + 1]
            and former[after + 1] != NOBODY
        ):
            before, after = after, after + 1
        by_before = times[before] + prospects[former[before]].remaining - prospects[index].remaining
        by_after = times[after] + prospects[former[after]].remaining - prospects[index].remaining
        stage = shop.bench.stages[index - base]
        stage.soonest, stage.latest = min(by_before, by_after) - stray, max(by_before, by_after) + stray


@routine
def _accept(schedule: Schedule, annealer: Annealer) -> None:
    totals, standing = schedule.totals[0], annealer.standing[0]
    for row in range(totals.num_saved_events):
        slot = schedule.saved_event_ids[row]
        if not annealer.is_stale[slot]:
            annealer.is_stale[slot], annealer.stale[standing.num_stale] = True, slot
            standing.num_stale += 1
    commit(schedule)
    if (totals.value, totals.changes) < (standing.value, standing.changes):
        for row in range(standing.num_stale):
            slot = annealer.stale[row]
            annealer.best_operations[slot] = schedule.events[slot].operation
            annealer.best_moments[slot] = schedule.events[slot].moment
            annealer.is_stale[slot] = False
        standing.value, standing.changes, standing.num_stale = totals.value, totals.changes, 0
