"""The calls at which a plan needs an order, as arrays. Counting orders takes this and no words."""

from typing import NamedTuple

import numpy as np

from solvers.railway.checker.runs import Runs
from solvers.railway.checker.traffic import Traffic
from solvers.railway.orders.precedence import Move, Precedences, precedences
from solvers.railway.orders.waits import Waits, waits
from solvers.railway.situation import ARRIVAL, DEPARTURE, NONE, Flags, Ints, Plan, Situation


class Decisions(NamedTuple):
    calls: Ints  # one order each, by when it falls due
    due: Ints  # of each of `calls`
    precedences: Precedences
    told: Ints  # for each precedence, the one of its two calls whose order states it
    unawaited: dict[int, list[int]]  # by call, the feeders' calls that it is to leave without
    # The rest have a row for every call of the plan.
    waits: Waits
    held: Flags
    stand_added: Flags
    stand_dropped: Flags
    track_changed: Flags


def find_decisions(situation: Situation, plan: Plan) -> Decisions:
    traffic = Traffic(situation, plan)
    calls, runs = situation.calls, Runs(traffic)
    pairs, waiting = precedences(traffic, runs), waits(traffic, runs)

    was_to_stand = (
        calls.stop | ~traffic.exists.all(axis=1) | (calls.planned[:, DEPARTURE] > calls.planned[:, ARRIVAL])
    )
    added = ~was_to_stand & traffic.stands & waiting.waits
    dropped = was_to_stand & ~traffic.stands & traffic.open[:, DEPARTURE]
    track_changed = (calls.planned_track != NONE) & (plan.track != calls.planned_track) & ~traffic.begun

    # The order that moves an overtake or a meet also ends the wait where it was planned.
    moved_away = np.isin(traffic.rows, pairs.instead_of)
    outside = waiting.approaches
    ordered = waiting.needs_order | outside.held | added | (dropped & ~moved_away) | track_changed
    unawaited = _unawaited(traffic)
    ordered[list(unawaited)] = True
    told = _whom_to_tell(pairs, ordered)
    gives_way = np.isin(traffic.rows, told[told == pairs.second])
    held = waiting.needs_order | added | (gives_way & waiting.waits)

    due = np.where(held, np.minimum(waiting.ready, traffic.end), traffic.end)
    due = np.where(added | dropped | track_changed, np.minimum(due, traffic.begin), due)
    due = np.where(outside.held, np.minimum(due, outside.ready), due)
    np.minimum.at(due, told, pairs.due)
    due = np.maximum(due, situation.now)
    ordered[told] = True
    rows = np.flatnonzero(ordered)
    rows = rows[np.lexsort((traffic.end[rows], due[rows]))]
    return Decisions(rows, due[rows], pairs, told, unawaited, waiting, held, added, dropped, track_changed)


def _unawaited(traffic: Traffic) -> dict[int, list[int]]:
    feeders: dict[int, list[int]] = {}
    for link in traffic.situation.connections:
        made = traffic.times[link.feeder, ARRIVAL] + link.min_s
        if traffic.open[link.onward, DEPARTURE] and traffic.times[link.onward, DEPARTURE] < made:
            feeders.setdefault(link.onward, []).append(link.feeder)
    return feeders


def _whom_to_tell(pairs: Precedences, ordered: Flags) -> Ints:
    """Each precedence joins an order that is given anyway, else the one that takes in more of them.

    So one train let ahead of five is one order, and so is one train that drops behind five.
    """
    share = np.bincount(np.concatenate([pairs.first, pairs.second]), minlength=len(ordered))
    share[ordered] = len(pairs.first) + 1
    # Between equals, the order goes to the train that has to act.
    waits = np.isin(pairs.move, (Move.OVERTAKE, Move.MEET)) | ordered[pairs.second]
    return np.where(share[pairs.second] + waits > share[pairs.first], pairs.second, pairs.first)
