"""Reads matrices of trains and stations, with either down the side."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

from app.formats.timetables.cells import decimal_mark, folded, is_blank, km_in, name_in, plain
from app.formats.timetables.choices import Choices
from app.formats.timetables.clock import TimeReader
from app.formats.timetables.draft import Draft, DraftCall, DraftStation, DraftTrain, Moment
from app.formats.timetables.report import BadTrain, BadValue, Notes, Unreadable, counted
from app.formats.timetables.tables.calls import in_running_order, note_unit
from app.formats.timetables.tables.grids import Grid, Row
from app.formats.timetables.tables.headers import read_header, role_of
from app.formats.timetables.tables.matrix_shape import (
    EVENTS,
    TWO_TIMES,
    Matrix,
    cell_at,
    event_of,
    find_matrix,
    heads_another,
    holds_time,
    is_marks,
    is_words,
)
from solvers.railway.faults import quoted

_MARKED = re.compile(
    r"(.+?)(?:[ _(-]+(arr(?:ival)?|dep(?:arture)?)|[ _(-]*(到达?|出?发))\.?\)?", re.IGNORECASE
)
_TITLES = re.compile(
    r"(?<![a-z])(?:(arr(?:iv[a-z]+)?)|dep(?:art[a-z]*)?)(?![a-z])|(到达|到站)|出发|发车", re.I
)


class Label(NamedTuple):
    """What one row or column of the matrix holds."""

    position: int
    name: str
    event: str | None


class _Time(NamedTuple):
    event: str | None
    cell: object
    place: str


def _labels(
    names: Sequence[object], marks: Sequence[object], skipped: set[int], choices: Choices
) -> list[Label]:
    """Leaves out what is about the trains or stations, such as their km. Raises `BadValue`."""
    labels: list[Label] = []
    # A station's own name may end as a mark does, so one alone is none.
    marked_names = sum(bool(_MARKED.fullmatch(plain(cell))) for cell in names) > 1
    for index, (cell, mark) in enumerate(zip_longest(names, marks)):
        own_mark = event_of(cell) if len(plain(cell)) > 1 or not plain(cell).isascii() else None
        if index in skipped or (plain(cell) and role_of(cell, choices.columns) and not own_mark):
            continue
        name, event = ("", own_mark) if own_mark else (name_in(cell), event_of(mark))
        if not event and marked_names and (found := _MARKED.fullmatch(name)):
            name, event = found[1], event_of(found[2] or found[3])
        if not name and labels and labels[-1].position == index - 1:  # the second half of a merged cell
            name = labels[-1].name
        if name:
            labels.append(Label(index, name, event))
    return labels


class MatrixReader:
    """Reads all the matrices of an import together, since arrivals and departures may have one each."""

    def __init__(self, draft: Draft, choices: Choices, notes: Notes) -> None:
        self._draft, self._choices, self._notes = draft, choices, notes
        self._parts: dict[str, dict[tuple[str, int], list[tuple[_Time, TimeReader]]]] = {}
        self._names: dict[str, str] = {}
        self._readers: list[tuple[TimeReader, str]] = []

    def add(self, matrix: Matrix) -> None:
        """One sheet may hold several, one under another, as for down trains and up trains."""
        grid = matrix.grid
        starts = [n for n in range(matrix.start + 2, len(grid.rows)) if heads_another(matrix, n)]
        for start, end in pairwise([0, *starts, len(grid.rows)]):
            part = Grid(grid.name, grid.title, grid.rows[start:end])
            if block := find_matrix(part, self._choices) if start else replace(matrix, grid=part):
                self._add_block(block)
            elif any(holds_time(cell) for _, row in part.rows for cell in row):
                text = "The times under this header make no matrix."
                self._notes.fault("table", text, grid.place(part.rows[0][0]))

    def _add_block(self, matrix: Matrix) -> None:
        grid, choices = matrix.grid, self._choices
        top, body = grid.rows[matrix.start][1], grid.rows[(matrix.marks or matrix.start) + 1 :]
        beside = {
            n: [cell_at(row, n) for _, row in body] for n in (matrix.side + 1, matrix.side - 1) if n >= 0
        }
        marked = [n for n, column in beside.items() if is_marks(column)]
        try:
            second = grid.rows[matrix.marks][1] if matrix.marks else ()
            across = _labels(top, second, {matrix.side, *marked, *matrix.remarks}, choices)
            filled = [[cell_at(row, label.position) for label in across] for _, row in body]
            words = {
                n for n, row in enumerate(filled) if is_words([cell for cell in row if not is_blank(cell)])
            }
            names = [cell_at(row, matrix.side) for _, row in body]
            # A row of words is a remark, unless it is a train's, whose slips must be named.
            words = {n for n in words if not re.search(r"\d", plain(names[n]))}
            down = _labels(names, beside[marked[0]] if marked else (), words, choices)
        except BadValue as error:
            raise Unreadable(f"{grid.name}: {error}.") from None
        cells = {cell_at(body[row.position][1], column.position) for row in down for column in across}
        times = TimeReader(cells, choices.time_unit, choices.day)
        trains_down = self._trains_go_down(matrix, down, across)
        title = _TITLES.findall(grid.title)
        sheet_event = EVENTS[not any(title[0])] if len(title) == 1 else None
        # Only a sheet of arrivals and one of departures make one train together.
        family = "" if sheet_event else grid.name
        trains, stations = (down, across) if trains_down else (across, down)
        visits = _visits(stations)
        for train, number in zip(trains, _namesakes(trains), strict=True):
            key = f"{family}\0{folded(train.name)}\0{number}"
            self._names.setdefault(key, train.name)
            part = self._parts.setdefault(key, {})
            for station, visit in zip(stations, visits, strict=True):
                row, column = (train, station) if trains_down else (station, train)
                line, row_cells = body[row.position]
                found = part.setdefault(visit, [])
                if not is_blank(cell := cell_at(row_cells, column.position)):
                    place = f"{grid.place(line)}, column {column.position + 1}"
                    found.append((_Time(station.event or train.event or sheet_event, cell, place), times))
        self._readers.append((times, grid.name))
        read = {label.position for label in down}
        for index, (line, _) in enumerate(body):
            if index not in read and any(map(holds_time, filled[index])):
                text = f"A row of times under {quoted(plain(names[index]))}, which names no station or train."
                self._notes.add("left_out", "row", text, grid.place(line))
        timed = {visit for part in self._parts.values() for visit, found in part.items() if found}
        order = [name for name, _ in dict.fromkeys(visits)]
        self._draft.station_orders.append(order if trains_down else _without_remarks(order, timed))
        if not trains_down:
            self._read_km(matrix, body, stations)
        sizes = counted(len({train.name for train in trains}), "train"), counted(len(order), "station")
        self._notes.add("read", "file", f"A matrix of {sizes[0]} and {sizes[1]}.", grid.name)

    def finish(self) -> None:
        for key, part in self._parts.items():
            name = self._names[key]
            try:
                calls = [call for (station, _), found in part.items() if (call := _call(station, found))]
            except BadTrain as error:
                self._notes.bad_train(name, error)
                continue
            if calls:
                self._draft.trains.append(DraftTrain(name, calls[0].place, in_running_order(calls)))
        for times, place in self._readers:
            note_unit(times, place, self._choices, self._notes)

    def _trains_go_down(self, matrix: Matrix, down: list[Label], across: list[Label]) -> bool:
        def numbered(labels: list[Label]) -> float:
            return sum(bool(re.search(r"\d", label.name)) for label in labels) / max(len(labels), 1)

        # "Train" in the corner may head the column below it, or name the row beside it.
        if abs(lead := numbered(down) - numbered(across)) > 0.5:
            return lead > 0
        corner = matrix.grid.rows[matrix.start][1][matrix.side]
        if role := role_of(corner, self._choices.columns):
            return role[0] == "train"
        raise Unreadable(
            f"{matrix.grid.name}: it cannot be told whether the rows are trains or stations. "
            'Head the first column "train" or "station".'
        )

    def _read_km(self, matrix: Matrix, body: list[Row], stations: list[Label]) -> None:
        header = read_header(matrix.grid.rows[matrix.start][1], self._choices.columns)
        mark = decimal_mark(header.cell(row, "km") for _, row in body)
        for station in stations:
            number, row = body[station.position]
            try:
                if (km := km_in(header.cell(row, "km"), mark, header.km_scale)) is not None:
                    self._draft.stations.setdefault(station.name, DraftStation()).km = km
            except BadValue as error:
                self._notes.fault("km", f"The km post: {error}.", matrix.grid.place(number))


def _visits(stations: list[Label]) -> list[tuple[str, int]]:
    """A station twice running is one call. Listed again further on, it is another."""
    visits: list[tuple[str, int]] = []
    counts: dict[str, int] = {}
    for station in stations:
        if not visits or visits[-1][0] != station.name:
            counts[station.name] = counts.get(station.name, 0) + 1
        visits.append((station.name, counts[station.name]))
    return visits


def _namesakes(trains: list[Label]) -> list[int]:
    """A number twice running is one train's two events. Listed again further on, it is another train."""
    numbers, counts = list[int](), Counter[tuple[str, str | None]]()
    for before, train in zip([None, *trains], trains, strict=False):
        if before is None or before[1:] != train[1:]:
            counts[train[1:]] += 1
        numbers.append(counts[train[1:]])
    return numbers


def _without_remarks(order: list[str], timed: set[tuple[str, int]]) -> list[str]:
    """Rows above the first time and below the last are no stations."""
    served = [index for index, name in enumerate(order) if (name, 1) in timed]
    return order[served[0] : served[-1] + 1] if served else []


def _call(station: str, found: list[tuple[_Time, TimeReader]]) -> DraftCall | None:
    events: dict[str, Moment] = {}
    unmarked: list[Moment] = []
    for (event, cell, place), times in found:
        two = TWO_TIMES.fullmatch(plain(cell)) if isinstance(cell, str) else None
        try:
            for kind, part in zip(EVENTS, two.groups(), strict=True) if two else [(event, cell)]:
                moment = times.read(part)
                if moment and not kind:
                    unmarked.append(moment)
                elif moment and kind and events.setdefault(kind, moment) != moment:
                    raise BadValue(f"it has two times of {kind} at {station}; is the train listed twice?")
        except BadValue as error:
            raise BadTrain(place, str(error)) from None
    if len(unmarked) > 2:
        raise BadTrain(found[-1][0].place, f"it has {len(unmarked)} times at {station}")
    if unmarked:
        # Read upwards the departure comes first, so go by the clock.
        ends = in_running_order([DraftCall(station, moment, moment, "") for moment in unmarked])
        arrival, departure = events.get("arrival", ends[0].arrival), events.get("departure", ends[-1].arrival)
        return DraftCall(
            station, arrival, departure, found[0][0].place, one_time=len(ends) + len(events) == 1
        )
    if not events:
        return None
    return DraftCall(station, events.get("arrival"), events.get("departure"), found[0][0].place)
