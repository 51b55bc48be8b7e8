"""Simulated annealing over the move of `reinsertion`, which remembers the best schedule that it has seen."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.compiled import kernel, routine
from solvers.core.journal import commit, roll_back
from solvers.core.pressure import survey
from solvers.core.problem import Indices, Numbers, Records, record
from solvers.core.reinsertion import Move, choose_trains, reinsert
from solvers.core.schedule import Schedule
from solvers.core.tactics import NUM_REMOVED, PRICING, SURVEYED_AFRESH, draw, drawn, learn
from solvers.core.workshop import Workshop

_WORK_BETWEEN_SURVEYS = 0.5  # for each event, which keeps surveys to a small share of the time on any day
_WORK_OF_A_MOVE = 50  # however little it does

BEST_SCORE = record(("value", np.int64), ("changes", np.int64), ("num_stale", np.int64))


class Best(NamedTuple):
    """Brought up to date from the events that have changed, so that a gain costs no copy of the whole day."""

    score: Records  # one row
    operations: Indices  # by event
    moments: Numbers
    stale: Indices  # the events that have changed since
    is_stale: NDArray[np.bool_]


def best_of(schedule: Schedule) -> Best:
    events, score = schedule.events, np.zeros(1, BEST_SCORE)
    score["value"], score["changes"] = schedule.totals["value"], schedule.totals["changes"]
    stale, is_stale = np.zeros(len(events), np.int32), np.zeros(len(events), bool)
    return Best(score, events["operation"].copy(), events["moment"].copy(), stale, is_stale)


@kernel
def anneal(
    shop: Workshop, move: Move, dials: Records, best: Best, num_moves: int, temperature: float, seed: int
) -> None:
    np.random.seed(seed)
    problem, _, schedule, pressure, _ = shop
    totals, counts = schedule.totals[0], pressure.counts[0]
    for _ in range(num_moves):
        if counts.is_outdated and totals.work >= counts.surveyed_at + _WORK_BETWEEN_SURVEYS * len(
            schedule.events
        ):
            survey(problem, schedule, pressure)
        value, changes, work = totals.value, totals.changes, totals.work
        limit = value + int(temperature * np.random.exponential())
        draw(dials)
        count = choose_trains(shop, move, int(drawn(dials, NUM_REMOVED)))
        within_limit = reinsert(shop, move, dials, count, limit)
        if within_limit and (totals.value != value or totals.changes <= changes):
            _accept(schedule, best)
            counts.is_outdated = True
        else:
            roll_back(schedule)
        if drawn(dials, PRICING) == SURVEYED_AFRESH:  # that survey was of a schedule with trains missing
            survey(problem, schedule, pressure)
        learn(dials, totals.value < value, totals.work - work + _WORK_OF_A_MOVE)


@routine
def _accept(schedule: Schedule, best: Best) -> None:
    totals, score = schedule.totals[0], best.score[0]
    for row in range(totals.num_saved_events):
        event = schedule.saved_event_ids[row]
        if not best.is_stale[event]:
            best.is_stale[event], best.stale[score.num_stale] = True, event
            score.num_stale += 1
    commit(schedule)
    if (totals.value, totals.changes) < (score.value, score.changes):
        for row in range(score.num_stale):
            event = best.stale[row]
            best.operations[event] = schedule.events[event].operation
            best.moments[event] = schedule.events[event].moment
            best.is_stale[event] = False
        score.value, score.changes, score.num_stale = totals.value, totals.changes, 0
