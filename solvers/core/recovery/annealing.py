"""One thread's annealing over the units: destroy, repair, retime, and accept or roll back."""

import numpy as np

from solvers.core.budget import UNLIMITED
from solvers.core.circulation import Chains, Circulation
from solvers.core.insertion.label_search import Workspace
from solvers.core.preprocessing import Preprocessed
from solvers.core.problem import NEVER, NONE, Numbers, Record, Records
from solvers.core.recovery.chains import chains_of, empty_workspace, is_used, load_chains
from solvers.core.recovery.cutting import cut_windows, has_forbidden_order, keeps_demands, set_head
from solvers.core.recovery.horizon import Horizon
from solvers.core.recovery.lookups import Lookups
from solvers.core.recovery.losses import Losses, draw_loss, list_losses, new_losses
from solvers.core.recovery.moves import MOVE, Scratch, draw_moves, insertion_params, new_scratch
from solvers.core.recovery.removal import choose_units
from solvers.core.recovery.routing import route_unit
from solvers.core.schedule.bookkeeping import roll_back
from solvers.core.schedule.retiming import ANY_TRACK, FEW_VISITS, retime
from solvers.core.schedule.state import Schedule, copy_schedule, score
from solvers.core.search.annealing import Incumbent, commit_move, incumbent_of, is_accepted
from solvers.jit import kernel, spliced

_BATCH_MOVES, _BATCH_WORK, _WORK_OF_A_MOVE = 200, 50_000, 100  # a batch takes about 15 ms
# Over the first half of the forced moves, the temperature and the greatest push rise by these factors.
_FORCED_MOVES, _FORCED_HEAT, _FORCED_PUSH = 60, 1e4, 30
_OVERSHOOT = 20  # prizes by which the value may pass its limit, until the other units have been retimed
_FURTHER_PRIZES = 3  # that a unit may win besides those of the runs that were cut


class Annealer:
    def __init__(
        self,
        horizon: Horizon,
        circulation: Circulation,
        tables: Preprocessed,
        lookups: Lookups,
        random: np.random.Generator,
    ) -> None:
        self._horizon, self._circulation, self._lookups, self._random = horizon, circulation, lookups, random
        self.workspace, self.moves = empty_workspace(horizon.problem, circulation, tables), 0
        self._scratch, self._losses = new_scratch(circulation), new_losses(circulation)
        self._best = incumbent_of(self.workspace.schedule)

    @property
    def value(self) -> int:
        return score(self.workspace.schedule)[0]

    def forget_best(self) -> None:
        self._best = incumbent_of(self.workspace.schedule)

    def best_or(self, other: Chains) -> Chains:
        """The best solution since the start, or `other` if that is no worse."""
        best = self._best.score[0]
        return chains_of(self._best) if (best["value"], best["changes"]) < other.score else other

    def excess_costs(self) -> Numbers:
        """Of the trains that have any: their cost, with that of their lost runs, above their cost alone."""
        slots, alone = self._circulation.slots, self.workspace.tables.cost_alone
        events = self.workspace.schedule.events[: len(slots)]
        costs = np.where(events["operation"] == NONE, slots["lost"], events["cost"])
        excess = np.bincount(slots["train"], costs, len(alone)) - alone
        return np.asarray(excess[excess > 0])

    def start_from(self, chains: Chains) -> bool:
        """Restarts from these chains. False, with the schedule empty, if no times fit their orders."""
        loaded = load_chains(self.workspace.problem, self._circulation, self.workspace.schedule, chains)
        self.forget_best()
        return loaded

    def copy_from(self, other: "Annealer") -> None:
        copy_schedule(other.workspace.schedule, self.workspace.schedule)
        self._scratch.marks["cut_in"] = self._scratch.pools["listed_in"] = 0  # the changes are numbered anew

    def run_batch(self, max_moves: int, temperature: float, *given: Records, length: float = 1.0) -> Records:
        """Replays the `given` moves, then tries its own. Returns those of its own that changed the value."""
        own = self._draw(np.full(min(max_moves, int(length * _BATCH_MOVES)), temperature))
        moves = np.concatenate((*given, own), dtype=MOVE)
        first = len(moves) - len(own)
        has_changed = self._run(moves, NONE, int(length * _BATCH_WORK))[first:]
        self.moves += len(has_changed)
        return moves[first : first + len(has_changed)][has_changed]

    def force(self, slot: int) -> None:
        """Routes the slot's unit anew, by the first move that works. Each may cost more, and push further.

        Even a very costly way out is taken, since the deadlock only tightens as the horizon moves on.
        """
        rise = np.linspace(0, 2, _FORCED_MOVES).clip(max=1)
        moves = self._draw(self._lookups.prize * _FORCED_HEAT**rise)
        moves["max_push"] *= _FORCED_PUSH**rise
        behind_s = self._horizon.time - self._circulation.slots["planned"][slot]
        moves["settling"] += behind_s / self._lookups.patience
        self._run(moves, slot, UNLIMITED)

    def _draw(self, temperatures: Records) -> Records:
        """Each move's threshold is drawn beforehand, as in `core.search.annealing`."""
        moves = draw_moves(self._random, len(temperatures), self._horizon.time != NEVER)
        moves["threshold"] = temperatures * self._random.exponential(size=len(moves))
        return moves

    def _run(self, moves: Records, focus: int, work: int) -> Records:
        self._scratch.route["horizon"], has_changed = self._horizon.time, np.zeros(len(moves), np.bool_)
        shared = self.workspace, self._circulation, self._lookups, self._scratch, self._losses
        return has_changed[: _anneal(*shared, self._best, focus, work, moves, has_changed)]


@kernel
def _anneal(
    workspace: Workspace,
    circulation: Circulation,
    lookups: Lookups,
    scratch: Scratch,
    losses: Losses,
    best: Incumbent,
    focus: int,
    work: int,
    moves: Records,
    has_changed: Records,
) -> int:
    """Makes moves until that much work is done, and returns their number.

    With a `focus`, all start from that slot, and the first that is accepted is the last.
    """
    schedule, totals = workspace.schedule, workspace.schedule.totals[0]
    until = totals.work + work
    if focus == NONE:
        list_losses(workspace.tables, circulation, schedule, lookups, scratch.route[0].horizon, losses)
    for row in range(len(moves)):
        move, value = moves[row], totals.value
        if move.num_units == 0:
            if totals.work > until:
                return row
            np.random.seed(move.seed)
            first_slot = draw_loss(circulation, losses) if focus == NONE else focus
            choose_units(circulation, schedule, lookups, scratch, first_slot, move)
        totals.work += _WORK_OF_A_MOVE
        if _destroy_and_repair(workspace, circulation, lookups, scratch, move) and is_accepted(
            schedule, move
        ):
            commit_move(schedule, best)
            has_changed[row] = totals.value != value
            if focus != NONE:
                return row + 1
        else:
            roll_back(schedule)
    return len(moves)


@spliced
def _destroy_and_repair(
    workspace: Workspace, circulation: Circulation, lookups: Lookups, scratch: Scratch, move: Record
) -> bool:
    """Makes the move, uncommitted. False as soon as it fails, or is unlikely to stay within its threshold."""
    problem, schedule, totals = workspace.problem, workspace.schedule, workspace.schedule.totals[0]
    np.random.seed(move.seed + 1)
    pieces = scratch.pieces[: move.num_units]
    for piece in range(len(pieces)):
        anchor = move.anchors[piece]
        if not (
            is_used(schedule, anchor) and set_head(circulation, schedule, scratch, piece, anchor, move.start)
        ):
            return False  # it was chosen in another schedule
    cut_windows(problem, circulation, schedule, scratch, move)
    params = insertion_params(move, lookups)
    limit = totals.saved_value + move.threshold + int(_OVERSHOOT * lookups.prize)
    for piece in range(len(pieces)):
        budget = (
            limit - totals.value + int(_FURTHER_PRIZES * lookups.prize) + _prizes_left(circulation, schedule)
        )
        if not route_unit(workspace, circulation, lookups, scratch, move, params, piece, budget):
            return False
        aim = move.aims[piece]
        if aim != NONE and pieces[aim].tail != NONE and not pieces[aim].is_joined:
            return False
    for each in pieces:
        if each.tail != NONE and not each.is_joined:
            return False
    if totals.value > limit or not keeps_demands(circulation, schedule, lookups.conditional):
        return False
    if has_forbidden_order(problem, schedule, len(circulation.slots)):
        return False
    return retime(problem, schedule, limit, FEW_VISITS, ANY_TRACK)


@spliced
def _prizes_left(circulation: Circulation, schedule: Schedule) -> int:
    """Of the runs that the move has cut, and that no unit has yet taken."""
    prizes = 0
    for index in schedule.saved_event_ids[: schedule.totals[0].num_saved_events]:
        if index < len(circulation.slots) and not is_used(schedule, index):
            prizes += circulation.slots[index].lost
    return prizes
