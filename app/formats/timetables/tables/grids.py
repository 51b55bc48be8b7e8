"""A CSV file or a sheet of a workbook, as numbered rows of cells."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from app.formats.timetables import limits
from app.formats.timetables.cells import plain
from app.formats.timetables.report import Notes, TooMuch, Unreadable

Row = tuple[int, Sequence[object]]

HEAD_ROWS = 50  # a header is looked for among so many


class Grid:
    """Only its head is read, until something wants the rest."""

    def __init__(self, name: str, title: str, rows: Iterable[Row]) -> None:
        self.name, self.title = name, title
        self._rest = iter(rows)
        self.head = list(islice(self._rest, HEAD_ROWS))
        if any(len(cells) > limits.MAX_COLUMNS for _, cells in self.head):
            raise TooMuch(f"{name} has more than {limits.MAX_COLUMNS:,} columns.")

    @cached_property
    def rows(self) -> list[Row]:
        rows, num_cells = list(self.head), 0
        for row in self._rest:
            rows.append(row)
            num_cells += len(row[1])
            if num_cells > limits.MAX_CELLS:
                raise TooMuch(f"{self.name} has more than {limits.MAX_CELLS:,} cells.")
        return rows

    def place(self, number: int) -> str:
        return f"{self.name}, row {number}"


def sheets_of(name: str, data: bytes, notes: Notes) -> list[Grid]:
    """The sheets that are not hidden, with the values that formulas last had."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not wanted
            workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise _damaged(name, error) from None
    for sheet in workbook.worksheets:
        if sheet not in sheets:
            notes.add("left_out", "hidden_sheet", "It is hidden.", f"{name}, sheet {sheet.title}")
    places = [f"{name}, sheet {sheet.title}" for sheet in sheets]
    return [
        Grid(place, sheet.title, _rows(place, sheet)) for place, sheet in zip(places, sheets, strict=True)
    ]


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    number = 0
    try:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = enumerate(sheet.iter_rows(values_only=True), 1)
        while number <= limits.MAX_ROWS:
            with warnings.catch_warnings(action="ignore"):
                batch = list(islice(rows, HEAD_ROWS))
            if not batch:
                return
            number = batch[-1][0]
            yield from (row for row in batch if any(cell is not None and plain(cell) for cell in row[1]))
    except Exception as error:
        raise _damaged(name, error) from None
    raise TooMuch(f"{name} has more than {limits.MAX_ROWS:,} rows.")


def _damaged(name: str, error: Exception) -> Unreadable:
    return Unreadable(f"{name} cannot be read as an Excel workbook ({str(error)[:200] or 'it is damaged'}).")
