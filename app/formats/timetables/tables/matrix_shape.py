"""Tells whether a table is a matrix of trains and stations, and where its headers and times are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from app.formats.timetables.cells import folded, is_blank, plain
from app.formats.timetables.choices import Choices
from app.formats.timetables.clock import NO_TIME, is_number, looks_like_time
from app.formats.timetables.tables.grids import Grid
from app.formats.timetables.tables.headers import read_header, role_of
from app.formats.timetables.tables.stations import FACTS

EVENTS = ("arrival", "departure")
TWO_TIMES = re.compile(r"(\d\d?:\d\d(?::\d\d)?|-{2,}|\.{2,}) ?[-/~ \u2013] ?(\d\d?:\d\d(?::\d\d)?|-{2,})")
_TRAIN_NUMBER = re.compile(r"[A-Za-z]{0,4} ?\d[\w/()]*")


@dataclass
class Matrix:
    grid: Grid
    start: int  # the header's index in the grid
    side: int  # the column of the labels
    marks: int | None  # the index of a second header row, which says arrival or departure
    remarks: set[int]  # the columns that hold words


def find_matrix(grid: Grid, choices: Choices) -> Matrix | None:
    for start, (_, row) in enumerate(grid.head[:-1]):
        header = read_header(row, choices.columns)
        if header.has("train", "station"):
            return None
        if not header.has_any("train", "station") and plain(row[0]):
            continue
        side = header.columns.get("train", header.columns.get("station", 0))
        others = [n for n in range(len(row)) if plain(row[n]) and n not in header.columns.values()]
        if any(looks_like_time(row[n]) for n in others):
            continue
        second = [cell for n, cell in enumerate(grid.head[start + 1][1]) if n != side]
        marks = start + 1 if is_marks(second) else None
        below = [cells for _, cells in grid.head[(marks or start) + 1 :]]
        columns = {n: [cell for cells in below if not is_blank(cell := cell_at(cells, n))] for n in others}
        remarks = {n for n, column in columns.items() if is_words(column)}
        cells = [cell for n, column in columns.items() if n not in remarks for cell in column]
        num_labels, num_times = len(others) - len(remarks), sum(map(holds_time, cells))
        # One name on row after row, beside a column of words, is a list of calls under unknown headers.
        names = [name for cells in below if (name := plain(cell_at(cells, side)))]
        listed = len(set(names)) < len(names) and any(not is_marks(columns[n]) for n in remarks)
        if not cells or (listed and num_labels <= 2):
            continue
        numbered = all(_TRAIN_NUMBER.fullmatch(plain(row[n])) for n in others if n not in remarks)
        if num_times > len(cells) / 2 and (num_labels > 1 or (numbered and header.has("station"))):
            return Matrix(grid, start, side, marks, remarks)
        in_numbers = sum(map(is_number, cells)) > 0.9 * len(cells) and num_labels > len(header.columns)
        if in_numbers and (header.has("train") or numbered or header.units.get("station")):
            return Matrix(grid, start, side, marks, remarks)
        if header.has("station") and header.has_any(*FACTS):
            return None  # a station table, whose rows may well hold the word "station"
    return None


def heads_another(matrix: Matrix, index: int) -> bool:
    """The same corner, with other names beside it."""
    top, row = matrix.grid.rows[matrix.start][1], matrix.grid.rows[index][1]
    corner = folded(plain(cell_at(top, matrix.side)))
    if row == top or folded(plain(cell_at(row, matrix.side))) != corner or any(map(holds_time, row)):
        return False
    names = [plain(cell) for cell in row[matrix.side + 1 :] if not is_blank(cell)]
    if corner:
        return bool(names) and not is_marks(names)
    # Beside an empty corner, bare numbers may be the second half of a station's times.
    in_clock_times = any(holds_time(cell) for _, cells in matrix.grid.head for cell in cells)
    return in_clock_times and bool(names) and all(map(_TRAIN_NUMBER.fullmatch, names))


def is_words(column: list[object]) -> bool:
    """Not times, nor slips in typing them, nor the words that stand for a pass."""
    texts = [plain(cell).lower() for cell in column]
    return any(text not in NO_TIME for text in texts) and not any(
        holds_time(cell) or text[:1].isdigit() for cell, text in zip(column, texts, strict=True)
    )


def cell_at(cells: Sequence[object], index: int) -> object:
    return cells[index] if index < len(cells) else None


def holds_time(cell: object) -> bool:
    return looks_like_time(cell) or (isinstance(cell, str) and bool(TWO_TIMES.fullmatch(plain(cell))))


def event_of(cell: object) -> str | None:
    if not isinstance(cell, str) or len(cell) > 20 or ":" in cell:
        return None
    short = {"a": "arrival", "d": "departure"}.get(plain(cell).lower().rstrip("."))
    role = short or (role_of(cell, {}) or ("",))[0]
    return role if role in EVENTS else None


def is_marks(cells: Sequence[object]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return len(filled) > 1 and sum(bool(event_of(cell)) for cell in filled) > 0.7 * len(filled)
