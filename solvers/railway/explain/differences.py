"""A plan compared with the plan in force: what a dispatcher who accepts it has to change."""

from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.railway.explain.drift import service_differs
from solvers.railway.explain.lost_service import extents
from solvers.railway.explain.orders.comparison import OrderComparison
from solvers.railway.explain.orders.decisions import Decisions
from solvers.railway.explain.orders.grouping import decisions_of, end_of_horizon, subject_of_change
from solvers.railway.explain.orders.service_changes import ranges, service_of
from solvers.railway.explain.orders.service_wording import ServiceWording
from solvers.railway.explain.orders.stop_orders import with_stop_orders
from solvers.railway.explain.orders.withdrawals import withdrawal
from solvers.railway.explain.orders.wording import Orders, word_orders
from solvers.railway.schema.options import Options
from solvers.railway.schema.orders import Decision, Differences, MovedTrain, Order, Status, TrackMove
from solvers.railway.schema.phrases import counted, duration, listing
from solvers.railway.schema.result import Result
from solvers.railway.schema.workings import Extent
from solvers.railway.situation import NO_TIME, NONE, Flags, Ints, Plan, Situation, Train


class Instructions(NamedTuple):
    """The parts of a result that say what a dispatcher must do."""

    orders: list[Order]
    decisions: list[Decision]
    horizon: datetime | None
    differences: Differences | None


class Comparer:
    """Words the orders of a situation's plans, and sets them against those in force."""

    def __init__(self, situation: Situation, options: Options, stops: list[Order]) -> None:
        self._situation, self._options, self._stops = situation, options, stops
        self._comparison = OrderComparison(situation, options.open_ended)

    def instructions(self, plan: Plan, decisions: Decisions) -> Instructions:
        situation, lead_s = self._situation, self._options.lead_s
        given = word_orders(situation, plan, decisions)
        withdrawn = [] if self._comparison.in_force is None else self._compare(plan, decisions, given)
        if lead_s and situation.now != NO_TIME:
            for order in given.by_due():
                order.urgent = order.new and order.due.timestamp() < situation.now + lead_s
        orders = with_stop_orders(situation, plan, self._stops, given.by_due())
        horizon = end_of_horizon(situation, [*orders, *withdrawn], self._options.horizon_s)
        grouped, differences = decisions_of(orders, given.headings, horizon, withdrawn), None
        if situation.in_force is not None:
            differences = _differences(grouped, orders, withdrawn, self._moved_trains(plan))
        return Instructions(orders, [d for d in grouped if d.status != "withdrawn"], horizon, differences)

    def _compare(self, plan: Plan, decisions: Decisions, given: Orders) -> list[Order]:
        """Sets `new` and `status` on the orders that are `given`, and returns those that are withdrawn."""
        situation, comparison = self._situation, self._comparison
        lapses, was = comparison.lapses(plan, decisions), situation.worked_to
        new, is_other = (comparison.new(plan, decisions, retimed=each) for each in (True, False))
        is_other[[lapse.call for lapse in lapses]] = True  # what is left of an order is given afresh
        moves = (situation.calls.to_come & (plan.times // 60 != was.times // 60)).any(axis=1)
        by_call = dict(zip(decisions.calls.tolist(), given.of_calls, strict=True))
        for call, order in by_call.items():
            order.new, order.status = bool(new[call]), _status(is_other[call], moves[call])
        new_changes = set(comparison.new_changes(decisions))
        for change, order in zip(decisions.changes, given.of_changes, strict=True):
            order.new = change in new_changes
            order.status = _status(order.new, moves[change.calls].any())

        wording, withdrawn = ServiceWording(situation, was), []
        for change in comparison.withdrawn_changes(decisions):
            withdrawn.append(wording.withdrawal(change))
            withdrawn[-1].decision = subject_of_change(situation, change).id
        withdrawn += [
            withdrawal(situation, plan, self._in_force[lapse.call], lapse, by_call.get(lapse.call))
            for lapse in lapses
        ]
        stopped = {stop.train for stop in self._stops}  # a hold is not withdrawn from a train that must stop
        kept = (order for order in withdrawn if not (order.short_until and order.train in stopped))
        return sorted(kept, key=lambda order: order.due)

    @cached_property
    def _in_force(self) -> dict[int, Order]:
        """The orders in force, by call."""
        situation, comparison = self._situation, self._comparison
        assert comparison.in_force is not None
        given = word_orders(
            situation, situation.worked_to, comparison.in_force, comparison.given_until_further_notice
        )
        return dict(zip(comparison.in_force.calls.tolist(), given.of_calls, strict=True))

    def _moved_trains(self, plan: Plan) -> list[MovedTrain]:
        situation, was = self._situation, self._situation.worked_to
        in_both = (plan.times != NO_TIME) & (was.times != NO_TIME)
        shift_s = np.where(situation.calls.to_come & in_both, plan.times - was.times, 0)
        rerouted = ~situation.calls.begun & (was.track != NONE) & (plan.track != NONE)
        rerouted &= plan.track != was.track
        differs, runs = (
            shift_s.any(axis=1) | rerouted | service_differs(situation, plan),
            extents(situation, plan),
        )
        service = _ServiceDifferences(situation, plan)
        moved = [
            self._moved(situation.trains[n], plan, shift_s, rerouted, differs, service, runs[n])
            for n in np.unique(situation.calls.train[differs]).tolist()
        ]
        return sorted(moved, key=lambda each: -abs(each.max_shift_s))

    def _moved(
        self,
        train: Train,
        plan: Plan,
        shift_s: Ints,
        rerouted: Flags,
        differs: Flags,
        service: "_ServiceDifferences",
        runs: Extent,
    ) -> MovedTrain:
        situation, rows = self._situation, slice(train.calls.start, train.calls.stop)
        stations = [situation.stations[at] for at in situation.calls.station[rows].tolist()]
        shifts_s, events = shift_s[rows].ravel(), np.flatnonzero(plan.times[rows] != NO_TIME)
        last = int(events.max(initial=0))
        final_s, most_s = int(shifts_s[last]), int(shifts_s[abs(shifts_s).argmax()])
        first = stations[int(differs[rows].argmax())]
        tracks, clauses, places = [], service.clauses(train), []
        for call in np.flatnonzero(rerouted[rows]).tolist():
            now, was = (situation.tracks[each.track[rows][call]].id for each in (plan, situation.worked_to))
            visit = situation.visit_of(train.calls[call])
            tracks.append(TrackMove(station=stations[call].id, visit=visit, track=now, was=was))
            places.append(stations[call].name)
        if final_s:
            clauses.append(f"reaches {stations[last // 2].name} {_shift(final_s)}")
        elif most_s:
            clauses.append(
                f"runs up to {_shift(most_s)} from {first.name}{', and ends as before' * (not clauses)}"
            )
        if len(tracks) == 1:
            clauses.append(f"uses track {tracks[0].track} instead of {tracks[0].was} at {places[0]}")
        elif tracks:
            clauses.append(f"uses other tracks at {listing(places)}")
        return MovedTrain(
            train=train.id,
            station=first.id,
            final_shift_s=final_s,
            max_shift_s=most_s,
            tracks=tracks,
            text=f"{train.id} {'; it '.join(clauses)}.",
            runs=runs,
        )


class _ServiceDifferences:
    """Says how each train's runs, stops, lines and unit differ from those of the plan in force."""

    def __init__(self, situation: Situation, plan: Plan) -> None:
        self._situation = situation
        self._own, self._was = service_of(situation, plan), service_of(situation, situation.worked_to)
        self._differs = service_differs(situation, plan)
        self._units = [{turn.start: turn.end for turn in each.turnarounds} for each in (self._own, self._was)]

    def clauses(self, train: Train) -> list[str]:
        own, was, rows = self._own, self._was, slice(train.calls.start, train.calls.stop)
        if not self._differs[rows].any():
            return []
        if not own.made[rows].any():
            return ["is cancelled"]
        names = [self._situation.station_of(call).name for call in train.calls]
        made, was_made, skipped, was_skipped = (
            own.made[rows],
            was.made[rows],
            own.skipped[rows],
            was.skipped[rows],
        )
        clauses = [
            f"{verb} from {names[first - 1]} to {names[last]}"
            for verb, runs in (
                ("is cancelled", was_made & ~made),
                ("is reinstated", made & ~was_made),
                ("takes another line", made & was_made & (own.line[rows] != was.line[rows])),
            )
            for first, last in ranges(runs)
        ]
        for verb, stops in (
            ("skips", skipped & ~was_skipped),
            ("stops again at", was_skipped & ~skipped & made),
        ):
            if stops.any():
                clauses.append(f"{verb} {listing([names[call] for call in np.flatnonzero(stops)])}")
        for call, name, leaves in zip(train.calls, names, made[1:] & was_made[1:], strict=False):
            if leaves and self._units[0].get(call) != self._units[1].get(call):
                clauses.append(f"has another unit from {name}")
        return clauses


def _status(is_other: object, moves: object) -> Status:
    return "new" if is_other else "revised" if moves else "unchanged"


def as_in_force(result: Result) -> Result:
    """The result once its plan is in force. Only its orders to stop may still be new."""
    settled = {"status": "unchanged", "urgent": False}
    orders = [
        each if each.kind == "stop_and_report" else each.model_copy(update=settled | {"new": False})
        for each in result.orders
    ]
    standing = {order.id for order in orders}
    decisions = [
        each
        if each.kind == "stop_and_report"
        else each.model_copy(update=settled | {"orders": [o for o in each.orders if o in standing]})
        for each in result.decisions
    ]
    differences = _differences(decisions, orders, [], [])
    return result.model_copy(update={"orders": orders, "decisions": decisions, "differences": differences})


def _differences(
    decisions: list[Decision], orders: list[Order], withdrawn: list[Order], trains: list[MovedTrain]
) -> Differences:
    changed = [each for each in decisions if each.status in ("new", "withdrawn")]
    return Differences(
        needs_person=bool(changed),
        decisions=changed,
        new_orders=[order for order in orders if order.new],
        withdrawn_orders=withdrawn,
        trains=trains,
        text=_summed_up(changed, trains),
    )


def _shift(seconds: int) -> str:
    return f"{duration(abs(seconds))} {'later' if seconds > 0 else 'earlier'}"


def _summed_up(changed: list[Decision], trains: list[MovedTrain]) -> str:
    if not (changed or trains):
        return "The plan in force stands."
    num_now = sum(each.decide_now for each in changed)
    text = f"{counted(num_now, 'decision')} to take now" if num_now else "Nothing to decide now"
    if num_urgent := sum(each.urgent for each in changed):
        text += f" ({num_urgent} urgent)"
    if num_later := len(changed) - num_now:
        text += f", and {counted(num_later, 'decision')} later"
    if trains:
        text += (
            f"; {len(trains)} train{' changes its' if len(trains) == 1 else 's change their'} times or tracks"
        )
    return text + "."
