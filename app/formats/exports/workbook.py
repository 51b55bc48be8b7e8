"""The plan as an Excel workbook: planned against adjusted times, the orders, and a summary."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any
from zoneinfo import ZoneInfo

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from app.formats.exports.checked import CheckedPlan
from app.formats.exports.table import COLUMNS, rows_of
from solvers.railway.orders import orders
from solvers.railway.situation import NO_TIME

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ORDER_COLUMNS = ("due", "train", "station", "action", "until", "instruction")
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
_LATE = PatternFill(bgColor="FCE4D6")
_WIDEST = 110


def as_workbook(plan: CheckedPlan) -> bytes:
    workbook, show = Workbook(write_only=True), cache(partial(_cell_time, zone=plan.situation.zone))
    rows = list(rows_of(plan, show))
    timetable = workbook.create_sheet("Timetable")
    for name in ("arrival_delay_s", "departure_delay_s"):
        letter = get_column_letter(COLUMNS.index(name) + 1)
        rule = CellIsRule(operator="greaterThan", formula=["0"], fill=_LATE)  # type: ignore[no-untyped-call]
        timetable.conditional_formatting.add(f"{letter}2:{letter}{len(rows) + 2}", rule)
    _fill(timetable, COLUMNS, rows, frozen="C2")
    given = [
        [
            show(int(o.due.timestamp())),
            o.train,
            o.station,
            o.kind,
            o.until and show(int(o.until.timestamp())),
            o.text,
        ]
        for o in orders(plan.situation, plan.plan)
    ]
    _fill(workbook.create_sheet("Orders"), _ORDER_COLUMNS, given)
    _fill(workbook.create_sheet("Summary"), ("item", "value"), list(_summary(plan, len(given))))
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def _cell_time(time: int, zone: ZoneInfo) -> datetime | str:
    """Excel's times have no offset, so one in the hour that the clocks repeat is written out."""
    moment = datetime.fromtimestamp(time, zone)
    repeats = moment.replace(fold=1 - moment.fold).utcoffset() != moment.utcoffset()
    return moment.isoformat() if repeats else moment.replace(tzinfo=None)


def _summary(plan: CheckedPlan, num_orders: int) -> Iterator[Sequence[object]]:
    situation, verdict = plan.situation, plan.verdict
    final = [
        max(
            0,
            (visits[-1].times[1] or visits[-1].times[0] or 0)
            - (visits[-1].planned[1] or visits[-1].planned[0] or 0),
        )
        for _, visits in plan.trains()
    ]
    about = {
        "Network": plan.scenario.network.name,
        "Time zone": situation.zone.key,
        "Now": None if situation.now == NO_TIME else _cell_time(situation.now, situation.zone),
        "Solver": plan.result.get("solver"),
        "Status": plan.result.get("status"),
        "Objective": situation.objective,
        "Value": verdict.objective.value if verdict.objective else _within(plan.result, "objective", "value"),
        "Lower bound": _within(plan.result, "objective", "lower_bound"),
        "Value if nobody acts": _within(plan.result, "totals", "keep_order", "value"),
        "Trains": len(final),
        "Trains late at their last call": sum(seconds > 0 for seconds in final),
        "Total delay at last calls (s)": sum(final),
        "Greatest delay at a last call (s)": max(final, default=0),
        "Orders": num_orders,
    }
    yield from (
        [name, value] for name, value in about.items() if isinstance(value, str | int | float | datetime)
    )
    if isinstance(differences := _within(plan.result, "differences", "text"), str):
        yield ["Against the plan in force", differences]
    yield from (["Cancelled", train] for train in situation.cancelled)
    yield from (["Broken connection", broken.text] for broken in verdict.broken_connections)
    yield from (["Crew overrun", overrun.text] for overrun in verdict.crew_overruns)


def _within(document: object, *keys: str) -> object:
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _fill(sheet: Any, header: Sequence[str], rows: Sequence[Sequence[object]], frozen: str = "A2") -> None:
    for number, name in enumerate(header):
        width = max([len(name) + 3, *(_width(row[number]) for row in rows[:2000])])
        sheet.column_dimensions[get_column_letter(number + 1)].width = min(width + 2, _WIDEST)
    sheet.freeze_panes = frozen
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
            cell.number_format = _TIME_FORMAT
            yield cell
        else:
            yield value
