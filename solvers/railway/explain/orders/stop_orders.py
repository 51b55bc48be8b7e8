"""Orders to stop at once, for trains that face an opposing train or an obstruction.

They follow from where the trains are, so every plan of a situation has the same ones.
"""

from solvers.railway.explain.alerts import Hazards
from solvers.railway.explain.alerts.incidents import Caught, obstruction_of
from solvers.railway.explain.orders.comparison import SAME_HOLD_S
from solvers.railway.schema.orders import Order
from solvers.railway.schema.phrases import instant, listing, next_minute, until_end
from solvers.railway.schema.result import PlanDocument
from solvers.railway.situation import ARRIVAL, NO_TIME, Plan, Situation


def stop_orders(situation: Situation, in_force: PlanDocument | None = None) -> list[Order]:
    """The stop orders, at most one for each train. Only the order for a held train has an `until`."""
    if situation.now == NO_TIME:
        return []
    hazards = Hazards(situation)
    orders = [_order(hazards, run) for run in hazards.runs_to_stop]
    given = {(train.id, train.stopped_after) for train in in_force.trains} if in_force else set()
    for order in orders:
        if order.until is None:
            order.new = (order.train, _calls_left(situation, order)) not in given
        order.status = "new" if order.new else "unchanged"
    return orders


def with_stops_marked(situation: Situation, stops: list[Order], plan: PlanDocument) -> PlanDocument:
    """Marks the trains that are stopped until further notice, which the plan's times cannot show."""
    marks = {stop.train: _calls_left(situation, stop) for stop in stops if stop.until is None}
    trains = [
        train.model_copy(update={"stopped_after": marks[train.id]}) if train.id in marks else train
        for train in plan.trains
    ]
    return plan.model_copy(update={"trains": trains})


def _calls_left(situation: Situation, stop: Order) -> int:
    call = _call_of(situation, stop)
    return call - situation.train_of(call).calls.start + 1


def _call_of(situation: Situation, order: Order) -> int:
    train = next(train for train in situation.trains if train.id == order.train)
    return situation.call_at(train, order.station, order.visit)


def unreleased(situation: Situation) -> dict[str, Order]:
    """By train, the stop orders with no end. A plan's times do not authorise such a train to move."""
    return {order.train: order for order in stop_orders(situation) if order.until is None}


def num_stops(situation: Situation) -> int:
    may_have_any = (
        situation.blockages or situation.service or any(segment.single for segment in situation.segments)
    )
    return len(Hazards(situation).runs_to_stop) if situation.now != NO_TIME and may_have_any else 0


def with_stop_orders(
    situation: Situation, plan: Plan, stops: list[Order], orders: list[Order]
) -> list[Order]:
    """The stop orders, followed by the plan's. Those for a stopped train say that they apply only later."""
    waiting = {stop.train: _stopped_part(situation, plan, stop) for stop in stops if stop.until is None}
    return [stop.model_copy() for stop in stops] + [
        order.model_copy(update={"text": f"{order.text} This applies once {order.train} may move again."})
        if order.train in waiting and _call_of(situation, order) in waiting[order.train]
        else order
        for order in orders
    ]


def _stopped_part(situation: Situation, plan: Plan, stop: Order) -> range:
    """The calls that the stopped unit makes as this train. Other units may work the rest of it meanwhile."""
    service, first = plan.service or situation.planned_service, _call_of(situation, stop)
    handed_over, last = {turn.start for turn in service.turnarounds}, first + 1
    while last not in handed_over and last + 1 < len(service.made) and service.made[last + 1]:
        last += 1
    return range(first, last + 1)


def _order(hazards: Hazards, run: int) -> Order:
    """The stop order for a run. It is filed under the call that the train last left, which has no other."""
    progress = hazards.progress
    situation, calls = progress.situation, progress.calls
    train, way = progress.train(run), progress.way(run)
    opposing = [progress.train(sum(pair) - run) for pair in hazards.head_on if run in pair]
    caught = [each for each in hazards.caught if each.run == run]
    is_held = not opposing and all(each.held for each in caught)
    last = max((each.blockage for each in caught), key=lambda blockage: blockage.end) if is_held else None

    if opposing:
        verb = "is" if len(opposing) == 1 else "are"
        text = (
            f"Stop {train} at once, and have it report its position: {listing(opposing)} {verb} coming the "
            f"other way on the single line {way}. Let no other train onto it."
        )
    elif last:
        until = until_end(next_minute(last.end), last.end_source, situation.zone)
        short_of = obstruction_of(caught[0].blockage)
        text = f"Stop {train} on {way}, short of {short_of}, and hold it there {until}."
    else:
        blockage = next(each.blockage for each in caught if not each.held)
        verb = "is" if calls.fixed[run, ARRIVAL] == NO_TIME else "may still be"
        text = (
            f"Stop {train} at once, and have it report its position: it {verb} on {way}, which has been "
            f"blocked since {progress.clock(blockage.start)}, and may have {obstruction_of(blockage)} ahead."
        )
    now = instant(situation.now, situation.zone)
    return Order(
        kind="stop_and_report",
        due=now,
        train=train,
        station=situation.station_of(run - 1).id,
        visit=progress.amended.original.visit_of(progress.amended.rows[run - 1]),
        until=instant(last.end, situation.zone) if last else None,
        short_until=None,
        reason="precedence" if opposing else "blockage",
        waits_for=[],
        goes_before=[],
        leaves_without=[],
        instead_of=None,
        track=None,
        planned_track=None,
        stand=None,
        text=text,
        decide_by=now,
        until_further_notice=last is None or last.end_source == "assumed",
        new=not (is_held and _is_in_force(situation, caught)),
        urgent=True,
    )


def _is_in_force(situation: Situation, holds: list[Caught]) -> bool:
    """Whether the plan in force already keeps the train on the line for as long."""
    run, end = holds[0].run, max(each.blockage.end for each in holds)
    calls = situation.calls
    held_s = sum(each.blockage.end - each.blockage.start for each in holds)
    leaves = max(end, calls.fixed[run - 1].max() + calls.min_run_s[run] + held_s)
    was = situation.worked_to.times[run, ARRIVAL]
    return bool(was > calls.planned[run, ARRIVAL] and was >= leaves - SAME_HOLD_S)
