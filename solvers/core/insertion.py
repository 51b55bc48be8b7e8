"""Inserts one train among the others, by position rather than by time.

A label is one way to reach an operation: in one gap, at one time and cost. The train may take a gap that is
too short, and pays an estimate for how far it pushes the others past their slack. Its positions never go
back along its route, so the result cannot deadlock.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.compiled import inlined, routine, spliced
from solvers.core.gaps import GAP, LAST_POSITION, PUSH, Manner, find_gap
from solvers.core.operations import (
    least_duration,
    open_start,
    start_cost,
    start_needed,
    toll_due,
    worthwhile_wait,
)
from solvers.core.outlook import Outlook
from solvers.core.pressure import Pressure
from solvers.core.problem import NEVER, Problem, Record, Records, record
from solvers.core.schedule import NOBODY, Schedule, position_of
from solvers.core.trains import join_by_position, start_event

WIDEST_BEAM = 120
# A label is dropped once this share of its estimates, less an allowance for mere preferences, is over budget.
_TRUST, _PREFERENCES = 0.5, 30
_HARMLESS_HOLD_PRICE = 0.5  # a second, for what it may cost the train at earlier events

LABEL = np.dtype(
    [
        ("worth", np.float64),  # its cost, and what its lateness is likely to cost yet; less is better
        ("cost", np.float64),  # the train's own, and the estimates
        ("own_cost", np.int64),
        ("position", np.int64),
        ("first_exit", np.int64),
        ("last_exit", np.int64),
        ("end_push", PUSH),
        ("operation", np.int32),
        ("parent", np.int32),
        ("time", np.int32),
        ("ready_exit", np.int32),
        ("not_before", np.int32),
        ("leeway", np.int32),  # how much later it could start without touching another train
        ("tolled", np.bool_),
        # The last two trains that it pushed, and what it paid: each is paid for once, at its dearest push.
        ("pushed", np.int32),
        ("paid", np.float32),
        ("pushed_earlier", np.int32),
        ("paid_earlier", np.float32),
    ],
    align=True,
)

# By operation of the train that is being inserted.
STAGE = record(
    ("labels_from", np.int32), ("labels_to", np.int32), ("soonest", np.int64), ("latest", np.int64)
)

_ROOT, _TRIED, _BEST, _FIRST_FREE = 0, 1, 2, 3  # rows of `labels`


class Workbench(NamedTuple):
    labels: Records
    stages: Records
    sources: Records  # the labels from which the current operation can be reached
    gap: Records  # one row


def new_workbench(problem: Problem, outlook: Outlook) -> Workbench:
    most = int(np.diff(problem.first_operation).max(initial=0))
    fan_in = int(
        (outlook.prospects["predecessors_to"] - outlook.prospects["predecessors_from"]).max(initial=0)
    )
    labels = np.zeros(_FIRST_FREE + most * WIDEST_BEAM, LABEL)
    root = labels[_ROOT]
    root["operation"] = root["parent"] = root["pushed"] = root["pushed_earlier"] = NOBODY
    root["end_push"]["train"] = NOBODY
    root["end_push"]["touches"] = root["end_push"]["limit"] = NEVER
    root["first_exit"], root["last_exit"] = 1, LAST_POSITION
    return Workbench(
        labels, np.zeros(most, STAGE), np.zeros(1 + fan_in * WIDEST_BEAM, np.int32), np.zeros(1, GAP)
    )


@routine
def roam_freely(problem: Problem, bench: Workbench, train: int) -> None:
    for number in range(problem.first_operation[train + 1] - problem.first_operation[train]):
        bench.stages[number].soonest, bench.stages[number].latest = 0, NEVER


@routine
def insert_train(
    problem: Problem,
    outlook: Outlook,
    schedule: Schedule,
    pressure: Pressure,
    bench: Workbench,
    manner: Manner,
    train: int,
    budget: int,
) -> bool:
    """Adds the train, untimed, within the bench's corridor. False if every way seems over `budget`."""
    pressure.counts[0].insertion += 1
    base, labels, free, best = problem.first_operation[train], bench.labels, _FIRST_FREE, NOBODY
    for index in range(base, problem.first_operation[train + 1]):
        stage, operation = bench.stages[index - base], problem.operations[index]
        stage.labels_from = stage.labels_to = free
        num_sources = _gather_sources(outlook, bench, base, index)
        if num_sources > 0:
            _label_operation(
                problem, outlook, schedule, pressure, bench, manner, index, stage, num_sources, budget
            )
        free = stage.labels_to
        if operation.successors_from == operation.successors_to:
            for label in range(stage.labels_from, stage.labels_to):
                if best == NOBODY or labels[label].cost < labels[best].cost:
                    best = label
    if best == NOBODY:
        return False
    _lay_route(problem, schedule, labels, train, best)
    return True


@inlined
def _gather_sources(outlook: Outlook, bench: Workbench, base: int, index: int) -> int:
    prospect, count = outlook.prospects[index], 0
    if prospect.predecessors_from == prospect.predecessors_to:
        bench.sources[0] = _ROOT
        return 1
    for arc in range(prospect.predecessors_from, prospect.predecessors_to):
        stage = bench.stages[outlook.predecessors[arc] - base]
        for label in range(stage.labels_from, stage.labels_to):
            bench.sources[count] = label
            count += 1
    return count


@spliced
def _label_operation(
    problem: Problem,
    outlook: Outlook,
    schedule: Schedule,
    pressure: Pressure,
    bench: Workbench,
    manner: Manner,
    index: int,
    stage: Record,
    num_sources: int,
    budget: int,
) -> None:
    """Tries each gap in turn, and keeps the best way into each of the best gaps."""
    operation, prospect = problem.operations[index], outlook.prospects[index]
    labels, gap = bench.labels, bench.gap[0]
    position, last_position, last_ready, cheapest, least_own = LAST_POSITION, 0, 0, np.inf, budget
    for row in range(num_sources):
        source = labels[bench.sources[row]]
        ready = open_start(problem, operation, max(source.ready_exit, operation.earliest), 0)
        looks_back_to = position_of(max(ready - manner.max_push, min(ready, stage.soonest) - 1))
        position = min(position, max(source.first_exit, min(source.last_exit, looks_back_to)))
        last_position, last_ready = max(last_position, source.last_exit), max(last_ready, ready)
        cheapest, least_own = min(cheapest, source.cost), min(least_own, source.own_cost)
    if operation.fixed:
        position = last_position = position_of(operation.earliest)
    else:
        position = max(position, position_of(outlook.now))

    haste, spare_gaps, worst = manner.haste * max(prospect.weight, outlook.unit), manner.beam, NOBODY
    while position <= last_position and spare_gaps > 0:
        if not find_gap(problem, outlook, schedule, pressure, manner, operation, position, gap):
            return
        if gap.first > last_position or gap.ready > operation.latest:
            return
        if least_own + prospect.floor_rate * gap.ready + prospect.floor_base > budget:
            return
        if stage.labels_to > stage.labels_from and gap.ready > stage.latest:
            return
        if worst != NOBODY and cheapest + haste * (gap.ready - prospect.soonest) > labels[worst].worth:
            return
        labels[_BEST].worth = np.inf
        schedule.totals[0].work += num_sources // 4
        for row in range(num_sources):
            if _extend(problem, outlook, labels, manner, bench.sources[row], index, gap, haste, budget):
                if operation.needs_from == operation.needs_to:  # with one gap only, each way in is kept
                    worst = _keep(labels, stage, manner.beam, _TRIED, worst)
                elif labels[_TRIED].worth < labels[_BEST].worth:
                    labels[_BEST] = labels[_TRIED]
        if labels[_BEST].worth < np.inf:
            noise = manner.noise * outlook.unit * np.random.random()
            labels[_BEST].cost += noise
            labels[_BEST].worth += noise
            worst = _keep(labels, stage, manner.beam, _BEST, worst)
            spare_gaps -= gap.ready >= last_ready
        position = gap.last + 2


@inlined
def _extend(
    problem: Problem,
    outlook: Outlook,
    labels: Records,
    manner: Manner,
    parent: int,
    index: int,
    gap: Record,
    haste: float,
    budget: int,
) -> bool:
    """Writes the label that leads from `parent` into the gap. False if the train cannot get there."""
    source, operation, label = labels[parent], problem.operations[index], labels[_TRIED]
    position, time, cost, not_before, latest_harmless = gap.first, gap.ready, source.cost, 0, gap.ready
    if not operation.fixed:
        position = max(position, source.first_exit)
        if position > min(gap.last, source.last_exit):
            return False
        if manner.first_come and gap.next_came <= _ready_alone(problem, source, operation):
            return False
        time = max(time, source.ready_exit)
        if operation.periods_from < operation.periods_to:
            time = open_start(problem, operation, time, gap.ready_exit)
            if manner.may_wait and worthwhile_wait(problem, operation, time) > time:
                time = not_before = worthwhile_wait(problem, operation, time)
        latest_harmless = touches = min(gap.start_push.touches, source.end_push.touches)
        if parent != _ROOT:
            ended = problem.operations[source.operation]
            needed = start_needed(problem, ended, source.time, time)
            if needed > source.time:
                cost += _hold_cost(problem, outlook, manner, source, needed)
                time = max(time, needed + least_duration(problem, ended, needed, time))
            if ended.extra != NEVER:
                most = max(ended.least, ended.usual) + ended.extra
                latest_harmless = min(latest_harmless, source.time + source.leeway + most)
        latest = min(operation.latest, gap.start_push.limit, source.end_push.limit)
        if time > min(latest, touches + manner.max_push) or cost == np.inf:
            return False
    prospect = outlook.prospects[index]
    to_spare = budget - (source.own_cost + prospect.floor_rate * time + prospect.floor_base)
    if to_spare < 0:
        return False

    label.pushed, label.paid = source.pushed, source.paid
    label.pushed_earlier, label.paid_earlier = source.pushed_earlier, source.paid_earlier
    own_cost, toll = start_cost(problem, operation, time), toll_due(problem, operation, time)
    own_cost, label.tolled = own_cost + (0 if source.tolled else toll), source.tolled or toll > 0
    changes = operation.changes + gap.reversals + (0.0 if operation.suggested else 0.1)
    cost += own_cost + (manner.change_price * outlook.unit + problem.change_cost) * changes
    cost += _pay(label, source.end_push, time) + _pay(label, gap.start_push, time)
    estimates = (cost - own_cost - source.own_cost) / max(1.0, manner.push_price)
    if _TRUST * estimates > to_spare + _PREFERENCES * outlook.unit:
        return False
    label.ready_exit = max(gap.ready_exit, time + least_duration(problem, operation, time, gap.ready_exit))
    label.cost, label.own_cost = cost, source.own_cost + own_cost
    label.worth = cost + haste * (label.ready_exit - operation.least - prospect.soonest)
    label.leeway = max(0, latest_harmless - time)
    label.operation, label.parent, label.time, label.not_before = index, parent, time, not_before
    label.position, label.first_exit, label.last_exit = position, max(position, gap.first_exit), gap.last_exit
    label.end_push = gap.end_push
    return True


@inlined
def _hold_cost(problem: Problem, outlook: Outlook, manner: Manner, source: Record, start: int) -> float:
    """Of starting the previous operation later, since it may not last until the next can start."""
    ended, hold = problem.operations[source.operation], start - source.time
    cost = start_cost(problem, ended, start) - start_cost(problem, ended, source.time)
    cost += _HARMLESS_HOLD_PRICE * outlook.unit * hold
    return float(
        cost + manner.hold_price * outlook.unit * (hold - source.leeway) if hold > source.leeway else cost
    )


@inlined
def _ready_alone(problem: Problem, source: Record, operation: Record) -> int:
    own = 0 if source.operation == NOBODY else source.time + problem.operations[source.operation].least
    return int(max(own, operation.earliest))


@inlined
def _pay(label: Record, push: Record, time: int) -> float:
    if time <= push.free_until or push.train == NOBODY:
        return 0.0
    if push.train != label.pushed:
        paid = label.paid_earlier if push.train == label.pushed_earlier else 0.0
        label.pushed_earlier, label.paid_earlier = label.pushed, label.paid
        label.pushed, label.paid = push.train, paid
    more = max(0.0, push.price * (time - push.free_until) + push.toll - label.paid)
    label.paid += more
    return float(more)


@inlined
def _keep(labels: Records, stage: Record, beam: int, new: int, worst: int) -> int:
    """Files a label with its operation. Gives the worst of them once the beam is full, else `NOBODY`."""
    if worst == NOBODY:
        labels[stage.labels_to] = labels[new]
        stage.labels_to += 1
        if stage.labels_to - stage.labels_from < beam:
            return NOBODY
    elif labels[new].worth < labels[worst].worth:
        labels[worst] = labels[new]
    else:
        return worst
    worst = stage.labels_from
    for label in range(stage.labels_from + 1, stage.labels_to):
        if labels[label].worth > labels[worst].worth:
            worst = label
    return worst


@routine
def _lay_route(problem: Problem, schedule: Schedule, labels: Records, train: int, last: int) -> None:
    event, label = schedule.first_event[train], last
    while labels[label].parent != _ROOT:
        event, label = event + 1, labels[label].parent
    label = last
    while label != _ROOT:
        step = labels[label]
        start_event(problem, schedule, event, step.operation, step.position, step.not_before)
        event, label = event - 1, step.parent
    join_by_position(problem, schedule, train)
