"""The main loop of the adaptive large neighbourhood search, with its acceptance test and cooling schedule.

Acceptance is by simulated annealing (Kirkpatrick et al., 1983). The cooling schedule works in relative
temperatures: multiples of `typical_loss`, so that it does not depend on the scale of the costs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.insertion.label_search import Workspace
from solvers.core.problem import Indices, Numbers, Record, Records, record
from solvers.core.schedule.bookkeeping import commit, roll_back
from solvers.core.schedule.state import Schedule
from solvers.core.search.adaptive_weights import draw_parameters, update_weights
from solvers.core.search.destroy_repair import Waits, choose_trains, destroy_and_repair, record_wait
from solvers.jit import inlined, kernel, routine

_WORK_OF_A_MOVE = 50  # a fixed overhead
# For the weights, a gain is divided by the temperature, capped and flattened, so one lucky move counts
# little.
_MAX_GAIN, _FLATTENING = 10.0, 0.3

BEST_SCORE = record(("value", np.int64), ("changes", np.int64), ("num_stale", np.int64))


class Incumbent(NamedTuple):
    """The best schedule so far. Only changed events are copied into it, not the whole day."""

    score: Records  # one row
    operations: Indices  # by event
    moments: Numbers
    following: Indices
    stale: Indices  # the events that have changed since
    is_stale: NDArray[np.bool_]


def incumbent_of(schedule: Schedule) -> Incumbent:
    events, score = schedule.events, np.zeros(1, BEST_SCORE)
    score["value"], score["changes"] = schedule.totals["value"], schedule.totals["changes"]
    stale, is_stale = np.zeros(len(events), np.int32), np.zeros(len(events), bool)
    return Incumbent(
        score, events["operation"].copy(), events["moment"].copy(), events["next"].copy(), stale, is_stale
    )


class Batch(NamedTuple):
    """A batch of moves at one temperature. It ends at `num_moves` or `work`, whichever comes first."""

    num_moves: int
    work: int
    temperature: float
    seed: int


@inlined
def acceptance_threshold(temperature: float) -> int:
    """By how much a move may raise the value: the Metropolis criterion, with the random number drawn first.

    A rise of d is within the threshold with probability exp(-d / temperature). Knowing the threshold in
    advance lets the repair give up as soon as the move cannot be accepted.
    """
    return int(temperature * np.random.exponential())


@inlined
def is_accepted(schedule: Schedule, move: Record) -> bool:
    """The acceptance test of simulated annealing. At an equal value, a move may not add changes."""
    totals = schedule.totals[0]
    if totals.value == totals.saved_value:
        return bool(totals.changes <= totals.saved_changes)
    return bool(totals.value <= totals.saved_value + move.threshold)


@kernel
def anneal(
    workspace: Workspace,
    waits: Waits,
    weights: Records,
    best: Incumbent,
    batch: Batch,
    moves: Records,
    num_given: int,
) -> tuple[int, int]:
    """Runs a batch of ALNS iterations (Shaw, 1998; Ropke and Pisinger, 2006).

    Each iteration draws a move, destroys and repairs, accepts or rolls back, and updates the weights. The
    first `num_given` of `moves` come from another chain, and are replayed first.

    Returns how many moves of its own it tried, and how many of those changed the value. The latter are left
    in `moves`.
    """
    schedule, totals = workspace.schedule, workspace.schedule.totals[0]
    row, num_kept, until = 0, 0, totals.work + batch.work
    while row < num_given or (
        row - num_given < batch.num_moves and totals.work < until and num_kept < len(moves)
    ):
        value, work = totals.value, totals.work
        move = moves[row if row < num_given else num_kept]
        if row >= num_given:
            np.random.seed(batch.seed + row)
            draw_parameters(weights, move)
            choose_trains(schedule, workspace.tables.cost_alone, waits, move)
            move.threshold = acceptance_threshold(batch.temperature)
            move.seed = np.random.randint(1 << 31)
        if destroy_and_repair(workspace, move) and is_accepted(schedule, move):
            _accept(schedule, waits, best)
        else:
            roll_back(schedule)
        totals.work += _WORK_OF_A_MOVE
        if row >= num_given:
            gain = max(0, value - totals.value) / max(1.0, batch.temperature)
            update_weights(weights, min(gain, _MAX_GAIN) ** _FLATTENING, totals.work - work)
            num_kept += totals.value != value
        row += 1
    return row - num_given, num_kept


@routine
def _accept(schedule: Schedule, waits: Waits, best: Incumbent) -> None:
    for row in range(schedule.totals[0].num_saved_events):
        record_wait(schedule, waits, schedule.saved_event_ids[row])
    commit_move(schedule, best)


@inlined
def commit_move(schedule: Schedule, best: Incumbent) -> None:
    """Commits the move, and updates the incumbent."""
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
            best.following[event], best.is_stale[event] = schedule.events[event].next, False
        score.value, score.changes, score.num_stale = totals.value, totals.changes, 0


MIN_TEMPERATURE, MAX_TEMPERATURE, _END_TEMPERATURE = 0.03, 2.0, 0.01
_TEMPERATURE_PER_MOVE = 0.08
# The order of the trains is decided in the warm phase. The last fifth only removes small losses.
_WARM_SHARE, _WARM_FALL, _MIN_WARM = 0.8, 6, 0.02


def moves_per_pair(num_moves: float, num_hindered: int) -> float:
    """The size of a budget relative to the problem. Sorting a queue takes quadratically many moves."""
    return num_moves / max(1, num_hindered) ** 2


def start_temperature(num_moves: float, num_hindered: int) -> float:
    """Relative. It rises with the budget, since a short search cannot recover from a hot start."""
    return min(
        max(_TEMPERATURE_PER_MOVE * moves_per_pair(num_moves, num_hindered), MIN_TEMPERATURE), MAX_TEMPERATURE
    )


def typical_loss(losses: Numbers) -> float:
    """The mean loss, capped by the median so that one very costly train does not overheat the search."""
    return float(min(losses.mean(), 3 * np.median(losses))) if len(losses) else 0.0


def cooled(relative: float, progress: float) -> float:
    """The relative temperature at `progress`, from 0 to 1: geometric cooling in two phases."""
    levels = np.log([relative, max(relative / _WARM_FALL, _MIN_WARM), _END_TEMPERATURE])
    return float(np.exp(np.interp(progress, [0, _WARM_SHARE, 1], levels)))
