"""The plan as an Excel workbook: its times, orders, summary, alerts, stock workings and lost service."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any
from zoneinfo import ZoneInfo

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.formatting.rule import CellIsRule, FormulaRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from app.formats.exports.checked_plan import CheckedPlan
from app.formats.exports.service_sheets import LOSS_COLUMNS, WORKING_COLUMNS, Show, loss_rows, working_rows
from app.formats.exports.table import COLUMNS, rows_of
from solvers.railway.checker import lateness
from solvers.railway.explain.alerts import find_alerts
from solvers.railway.explain.measures import losses
from solvers.railway.explain.orders import decisions_to_give
from solvers.railway.explain.orders.grouping import decisions_of, end_of_horizon
from solvers.railway.explain.orders.stop_orders import stop_orders, with_stop_orders
from solvers.railway.explain.orders.wording import word_orders
from solvers.railway.schema.options import ObjectiveName
from solvers.railway.situation import NO_TIME

Item = tuple[str, object]

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ORDER_COLUMNS = ("due", "train", "station", "action", "until", "instruction", "plan_status")
_DECISION_COLUMNS = ("decide", "decide_by", "decision")
_ALERT_COLUMNS = ("since", "alert", "trains", "station", "to", "text", "plan_status")
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
_LATE = PatternFill(bgColor="FCE4D6")
_LOST = Font(color="808080", strike=True)
_UNDER_ITS_TITLE = Alignment(horizontal="left")
_WIDEST = 110


def as_workbook(plan: CheckedPlan) -> bytes:
    workbook, show = Workbook(write_only=True), cache(partial(cell_time, zone=plan.situation.zone))
    rows, given, alerts = list(rows_of(plan, show)), list(_orders(plan, show)), list(_alerts(plan, show))
    of_the_service = {
        name: (columns, found)
        for name, columns, found in (
            ("Stock workings", WORKING_COLUMNS, list(working_rows(plan, show))),
            ("Lost service", LOSS_COLUMNS, list(loss_rows(plan, show))),
        )
        if found
    }
    names = "Timetable", "Orders", "Summary", "Alerts", *of_the_service
    sheets = [workbook.create_sheet(name) for name in names]
    timetable = workbook["Timetable"]
    if plan.label:
        workbook.properties.title = plan.label.caption
        for sheet in sheets:
            sheet.oddHeader.center.text = plan.label.caption  # on every printed page
    for name in ("arrival_delay_s", "departure_delay_s"):
        letter = get_column_letter(COLUMNS.index(name) + 1)
        rule = CellIsRule(operator="greaterThan", formula=["0"], fill=_LATE)  # type: ignore[no-untyped-call]
        timetable.conditional_formatting.add(f"{letter}2:{letter}{len(rows) + 2}", rule)
    is_lost = f'${get_column_letter(COLUMNS.index("call_status") + 1)}2="lost"'
    rule = FormulaRule(formula=[is_lost], font=_LOST)  # type: ignore[no-untyped-call]
    timetable.conditional_formatting.add(f"A2:{get_column_letter(len(COLUMNS))}{len(rows) + 2}", rule)
    fill_sheet(timetable, COLUMNS, rows, frozen="C2")
    fill_sheet(workbook["Orders"], (*_ORDER_COLUMNS, *_DECISION_COLUMNS), given)
    fill_sheet(workbook["Summary"], ("item", "value"), _summary(plan, show, len(given), len(alerts)))
    fill_sheet(workbook["Alerts"], _ALERT_COLUMNS, alerts)
    for name, (columns, found) in of_the_service.items():
        fill_sheet(workbook[name], columns, found)
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def _orders(plan: CheckedPlan, show: Show) -> Iterator[Sequence[object]]:
    """Decision by decision, so that those to be taken now come first."""
    situation = plan.situation
    given = word_orders(situation, plan.plan, decisions_to_give(situation, plan.plan))
    orders = with_stop_orders(situation, plan.plan, stop_orders(situation), given.by_due())
    by_id = {order.id: order for order in orders}
    horizon = end_of_horizon(situation, orders, plan.scenario.options.horizon_s)
    for decision in decisions_of(orders, given.headings, horizon):
        when, heading = (
            "now" if decision.decide_now else "outlook",
            decision.text if len(decision.trains) > 1 else None,
        )
        for order in map(by_id.__getitem__, decision.orders):
            due, until, by = (
                t and show(int(t.timestamp())) for t in (order.due, order.until, order.decide_by)
            )
            yield (
                due,
                order.train,
                order.station,
                order.kind,
                until,
                order.text,
                plan.status,
                when,
                by,
                heading,
            )


def _alerts(plan: CheckedPlan, show: Show) -> Iterator[Sequence[object]]:
    for alert in find_alerts(plan.situation):
        since, place = show(int(alert.since.timestamp())), alert.place
        ends = (place.station, place.to) if place else (None, None)
        yield since, alert.kind, ", ".join(alert.trains), *ends, alert.text, plan.status


def cell_time(time: int, zone: ZoneInfo) -> datetime | str:
    """Excel's times have no UTC offset, so a time in the hour that the clocks repeat is written as text."""
    moment = datetime.fromtimestamp(time, zone)
    repeats = moment.replace(fold=1 - moment.fold).utcoffset() != moment.utcoffset()
    return moment.isoformat() if repeats else moment.replace(tzinfo=None)


def _summary(plan: CheckedPlan, show: Show, num_orders: int, num_alerts: int) -> list[Item]:
    situation = plan.situation
    items = [
        ("Plan", plan.label and plan.label.caption),
        ("Network", plan.scenario.network.name),
        ("Time zone", situation.zone.key),
        ("Now", None if situation.now == NO_TIME else show(situation.now)),
        ("Alerts", num_alerts),
        *_figures(plan, num_orders),
    ]
    return [(name, value) for name, value in items if isinstance(value, str | int | float | datetime)]


def fill_sheet(
    sheet: Any, header: Sequence[str], rows: Sequence[Sequence[object]], frozen: str = "A2"
) -> None:
    for number, name in enumerate(header):
        width = max([len(name) + 3, *(_width(row[number]) for row in rows[:2000])])
        sheet.column_dimensions[get_column_letter(number + 1)].width = min(width + 2, _WIDEST)
    sheet.freeze_panes = frozen
    # One page wide, so that no printed page has times without their trains.
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"
    titles = [WriteOnlyCell(sheet, name) for name in header]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)
    for row in rows:
        sheet.append(list(_cells(sheet, row)))


def _width(value: object) -> int:
    return 0 if value is None else sum(1 + (ord(letter) > 0x2E7F) for letter in str(value))


def _cells(sheet: Any, row: Iterable[object]) -> Iterator[object]:
    for value in row:
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value))
            cell.data_type = "s"  # openpyxl would take "=…" for a formula, and "#N/A" for an error
            yield cell
        elif isinstance(value, datetime):
            cell = WriteOnlyCell(sheet, value)
            cell.number_format, cell.alignment = _TIME_FORMAT, _UNDER_ITS_TITLE
            yield cell
        else:
            yield value


_IN_SECONDS: dict[ObjectiveName, str] = {
    "delay": "Weighted delay",
    "origin_delay": "Delay at origins",
    "terminal_delay": "Delay at termini",
    "passenger_delay": "Passenger delay",
    "transfer_delay": "Transfer delay",
    "travel_time": "Travel time",
    "worst_delay": "Worst delay",
}
_OTHER_UNITS: dict[ObjectiveName, str] = {
    "late_trains": "trains",
    "changes": "orders",
    "lost_service": "calls",
    "energy": "kWh",
    "weighted": "score",
}


def _figures(plan: CheckedPlan, num_orders: int) -> Iterator[Item]:
    """The key figures: those of the console in minutes, then the solver's in the API's units, or None."""
    situation, verdict, result = plan.situation, plan.verdict, plan.result
    objective, measures = situation.objective, verdict.objectives or {}
    value = verdict.objective.value if verdict.objective else _within(result, "objective", "value")
    unaided = _within(result, "totals", "keep_order", "value")
    final_s = _final_delays_s(plan)

    if name := _IN_SECONDS.get(objective):
        yield f"{name} (min)", _minutes(value)
        yield f"{name} with no action (min)", _minutes(unaided)
    yield "Trains", len(final_s)
    yield "Late trains", measures.get("late_trains")
    yield "Late trains with no action", _within(result, "totals", "keep_order", "late_trains")
    yield "Worst final delay (min)", max(final_s, default=0) // 60  # as on the graph, cut down
    yield "Total final delay (min)", _minutes(sum(final_s))
    if any((lost := losses(situation, plan.plan))[:3]):
        yield "Trains not run", lost.trains
        yield "Trains run in part", lost.part_trains
        yield "Stops lost", lost.calls
        yield "Train-kilometres lost", lost.train_km
    yield "Orders", num_orders
    yield "Against the plan in force", _within(result, "differences", "text")
    yield from (("Cancelled", train) for train in situation.cancelled)
    yield from (("Broken connection", broken.text) for broken in verdict.broken_connections)
    yield from (("Crew overrun", overrun.text) for overrun in verdict.crew_overruns)

    unit = _OTHER_UNITS.get(objective, "s")
    yield "Solver", result.get("solver")
    yield "Status", result.get("status")
    yield "Objective", objective
    yield f"Value ({unit})", value
    yield f"Lower bound ({unit})", _within(result, "objective", "lower_bound")
    yield f"Value with no action ({unit})", unaided


def _final_delays_s(plan: CheckedPlan) -> list[int]:
    """The delay of each train that runs, at the last event that it makes."""
    late, happens = lateness(plan.situation, plan.plan).ravel(), (plan.plan.times != NO_TIME).ravel()
    events = (slice(2 * train.calls.start, 2 * train.calls.stop) for train in plan.situation.trains)
    return [int(late[own][happens[own]][-1]) for own in events if happens[own].any()]


def _minutes(seconds: object) -> int | None:
    """Rounds to minutes, half up as the console does. `round` would round a half to even."""
    return int((seconds + 30) // 60) if isinstance(seconds, int | float) else None


def _within(document: object, *keys: str) -> object:
    """Looks up a nested value, which a result read from a file may lack."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document
