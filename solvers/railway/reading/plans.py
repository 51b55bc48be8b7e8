"""Converts a plan between its document and its arrays."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from hashlib import blake2b
from itertools import islice, zip_longest

import numpy as np

from solvers.railway.amendments import happens, same_service
from solvers.railway.past.reports import sources
from solvers.railway.schema.phrases import instant
from solvers.railway.schema.plan import Breach, Conflict, Place, PlanTurnaround
from solvers.railway.schema.result import PlanCall, PlanDocument, PlanTrain
from solvers.railway.situation import (
    ARRIVAL,
    DEPARTURE,
    MAIN_LINE,
    NO_TIME,
    NONE,
    RELIEF_LINE,
    WRONG_LINE,
    Ints,
    Plan,
    Service,
    Situation,
    Train,
    Turnaround,
)

# A time further than this from the timetable's is a slip, and may be one that no calendar can show.
MAX_SHIFT_S = 10 * 366 * 86400
_LINES = {"main": MAIN_LINE, "relief": RELIEF_LINE}
_LINE_NAMES = {line: name for name, line in _LINES.items()}


class WrongShape(Exception):
    """The document does not have the timetable's trains, calls and events, which is a breach of R1."""

    def __init__(self, conflicts: list[Conflict]) -> None:
        super().__init__(conflicts[0].text)
        self.conflicts = conflicts


class PlanWriter:
    """Writes the plans of one situation. It caches each train, as few change from one plan to the next."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._stations = np.array([each.id for each in situation.stations], object)[situation.calls.station]
        self._tracks = np.array([*(track.id for track in situation.tracks), None], object)  # `NONE` is last
        self._sources = sources(situation)
        self._last_table: Ints | None = None
        self._trains: dict[int, PlanTrain] = {}
        self._planned = situation.planned_service
        four_tracks = np.array([segment.has_relief_lines for segment in situation.segments] + [False])
        self._has_choice = four_tracks[situation.calls.segment]
        self._turnaround = cache(self._write_turnaround)

    def write(self, plan: Plan) -> PlanDocument:
        service, train_of = plan.service or self._planned, self._situation.calls.train
        named = service.made & (self._has_choice | (service.line == WRONG_LINE))
        table = np.column_stack([self._table(plan), service.skipped, np.where(named, service.line, NONE)])
        last = self._last_table
        changed = np.unique(train_of if last is None else train_of[(table != last).any(axis=1)])
        rows = np.flatnonzero(np.isin(train_of, changed))
        calls, self._last_table = self._calls(rows, table[rows]), table
        for index in changed.tolist():
            train = self._situation.trains[index]
            self._trains[index] = PlanTrain(id=train.id, calls=list(islice(calls, len(train.calls))))
        turnarounds = [self._turnaround(turn) for turn in service.turnarounds]
        has_stock = turnarounds or self._planned.turnarounds
        return PlanDocument(trains=[*self._trains.values()], turnarounds=turnarounds if has_stock else None)

    def digest(self, plan: Plan) -> str:
        digest, service = blake2b(self._table(plan).tobytes(), digest_size=8), plan.service
        if service and not same_service(service, self._planned):
            for part in service.skipped, service.line * service.made, service.turnarounds:
                digest.update(np.array(part, dtype=np.int64).tobytes())
        return digest.hexdigest()

    def _table(self, plan: Plan) -> Ints:
        times = np.where(self._situation.calls.planned == NO_TIME, NO_TIME, plan.times)
        return np.column_stack([times, plan.track])

    def _calls(self, rows: Ints, table: Ints) -> Iterator[PlanCall]:
        """Each column is looked up at once, since a day has thousands of calls."""
        times, places = np.unique(table[:, :2].ravel(), return_inverse=True)
        zone = self._situation.zone
        instants = np.fromiter((None if t == NO_TIME else instant(t, zone) for t in times.tolist()), object)
        events, told = instants[places].reshape(-1, 2), self._sources[rows]
        told[table[:, :2] == NO_TIME] = None
        columns = self._stations[rows], *events.T, self._tracks[table[:, 2]], *told.T, *table[:, 3:].T
        for station, arrival, departure, track, arrived, departed, skipped, line in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            fields = {
                "station": station,
                "arrival": arrival,
                "departure": departure,
                "track": track,
                "arrival_source": arrived,
                "departure_source": departed,
                "skipped": True if skipped else None,
                "wrong_line": True if line == WRONG_LINE else None,
                "line": _LINE_NAMES.get(line),
            }
            yield PlanCall.unchecked(fields)

    def _write_turnaround(self, turn: Turnaround) -> PlanTurnaround:
        situation, is_spare = self._situation, turn.end == NONE
        return PlanTurnaround(
            from_train=None if is_spare else situation.train_of(turn.end).id,
            to_train=situation.train_of(turn.start).id,
            station=self._stations[turn.start],
            from_visit=1 if is_spare else situation.visit_of(turn.end),
            to_visit=situation.visit_of(turn.start),
            via_sidings=bool(turn.via_sidings),
        )


def read_plan(situation: Situation, document: PlanDocument) -> Plan:
    """Raises `WrongShape`. A track that its station does not list is read as none, for R8 to find."""
    if conflicts := list(_wrong_trains(situation, document)):
        raise WrongShape(conflicts)
    given = {train.id: train.calls for train in document.trains}
    calls = [call for train in situation.trains for call in given[train.id]]
    tracks = {
        (situation.stations[track.station].id, track.id): index
        for index, track in enumerate(situation.tracks)
    }
    listed = [[NO_TIME if t is None else int(t.timestamp()) for t in (c.arrival, c.departure)] for c in calls]
    times, planned = np.array(listed, dtype=np.int64).reshape(-1, 2), situation.planned_service
    lines = [line_of(call, NONE) for call in calls]
    line = np.array(lines, dtype=np.int64)
    service = Service(
        made=planned.made & (times[:, ARRIVAL] != NO_TIME) & np.roll(times[:, DEPARTURE] != NO_TIME, 1),
        skipped=np.array([bool(call.skipped) for call in calls], dtype=bool),
        line=np.where(line == NONE, planned.line, line),
        turnarounds=read_turnarounds(situation, document.turnarounds),
    )
    if conflicts := list(_half_runs(situation, service, times)):
        raise WrongShape(conflicts)
    return Plan(
        times=times,
        track=np.array(
            [tracks.get((call.station, call.track or ""), NONE) for call in calls], dtype=np.int64
        ),
        service=None if same_service(service, planned) and WRONG_LINE not in lines else service,
    )


def line_of(call: PlanCall, otherwise: int) -> int:
    """The line of the run that leads to the call, where the plan names one."""
    return WRONG_LINE if call.wrong_line else _LINES.get(call.line or "", otherwise)


def read_turnarounds(situation: Situation, listed: list[PlanTurnaround] | None) -> tuple[Turnaround, ...]:
    """Raises `WrongShape` if one names a call that the timetable lacks."""
    if listed is None:
        return situation.turnarounds
    trains = {train.id: train for train in situation.trains}
    stations = [situation.stations[station].id for station in situation.calls.station.tolist()]
    min_s = {(turn.end, turn.start): turn.min_s for turn in situation.turnarounds}
    turnarounds, conflicts = [], []

    def call_of(train: str | None, station: str, visit: int) -> int:
        if train is None:
            return NONE
        visits = (
            [call for call in trains[train].calls if stations[call] == station] if train in trains else []
        )
        if visit <= len(visits):
            return visits[visit - 1]
        why = "has no such call" if train in trains else "is not in the plan"
        where = station if visit == 1 else f"{station} (visit {visit})"
        conflicts.append(_conflict(train, station, f"A turnaround at {where} names {train}, which {why}."))
        return NONE

    for turn in listed:
        end = call_of(turn.from_train, turn.station, turn.from_visit or 1)
        if (start := call_of(turn.to_train, turn.station, turn.to_visit or 1)) != NONE:
            least_s = min_s.get((end, start), situation.station_of(start).turn_s or 0)
            turnarounds.append(Turnaround(end, start, least_s, bool(turn.via_sidings)))
    if conflicts:
        raise WrongShape(conflicts)
    return tuple(sorted(turnarounds, key=lambda turn: turn.start))


def _half_runs(situation: Situation, service: Service, times: Ints) -> Iterator[Conflict]:
    """For each train, the first event that is missing though the other event of its run happens."""
    calls, given = situation.calls, times != NO_TIME
    stray = given & ~happens(calls, service.made)
    # A run is begun by either of its events, or by one to or from a neighbouring section.
    first, last = calls.segment == NONE, np.roll(calls.segment == NONE, -1)
    begun = service.made | stray[:, ARRIVAL] | (last & stray[:, DEPARTURE])
    begun |= np.roll(stray[:, DEPARTURE] | (first & stray[:, ARRIVAL]), 1)
    rows, events = np.nonzero(happens(calls, begun & ~first) & ~given)
    for n in np.unique(calls.train[rows], return_index=True)[1].tolist():
        train, station = situation.train_of(rows[n]).id, situation.station_of(rows[n]).id
        yield _conflict(
            train, station, f"{train}'s {('arrival', 'departure')[events[n]]} at {station} is missing."
        )


def _wrong_trains(situation: Situation, document: PlanDocument) -> Iterator[Conflict]:
    listed = Counter(train.id for train in document.trains)
    given = {train.id: train.calls for train in document.trains}
    for train in situation.trains:
        if listed[train.id] == 0:
            yield _conflict(train.id, None, f"{train.id} is missing from the plan.")
        elif listed[train.id] > 1:
            yield _conflict(train.id, None, f"{train.id} is in the plan {listed[train.id]} times.")
        elif wrong := next(_wrong_calls(situation, train, given[train.id]), None):
            yield _conflict(train.id, *wrong)
    running, cancelled = {train.id for train in situation.trains}, set(situation.cancelled)
    for name in listed:
        if name not in running:
            why = "is cancelled" if name in cancelled else "is not in the timetable"
            yield _conflict(name, None, f"{name} is in the plan, but {why}.")


def _wrong_calls(situation: Situation, train: Train, calls: list[PlanCall]) -> Iterator[tuple[str, str]]:
    """The station and a sentence for each call that is not the timetable's."""
    rows = slice(train.calls.start, train.calls.stop)
    stations = [situation.stations[station].id for station in situation.calls.station[rows].tolist()]
    for number, (due, call) in enumerate(zip_longest(stations, calls), start=1):
        if call is None:
            yield due, f"{train.id} lacks its call {number}, at {due}."
        elif call.station != due:
            expected = f"it at {due}" if due else f"only {len(stations)} calls"
            yield (
                call.station,
                f"{train.id}'s call {number} is at {call.station}, but the timetable has {expected}.",
            )
    for call, planned in zip(calls, situation.calls.planned[rows].tolist(), strict=False):
        if call.track is not None and call.arrival is None and call.departure is None:
            yield call.station, f"{train.id} has a track at {call.station}, but no time there."
        for event, time, due in zip(
            ("arrival", "departure"), (call.arrival, call.departure), planned, strict=True
        ):
            if fault := _wrong_time(time, due):
                yield call.station, f"{train.id}'s {event} at {call.station} {fault}."


def _wrong_time(time: datetime | None, planned: int) -> str | None:
    if time is None:
        return None
    if planned == NO_TIME:
        return "is not in the timetable"
    if time.microsecond:
        return "is not a whole second"
    if abs(time.timestamp() - planned) > MAX_SHIFT_S:
        return f"is in the year {time.year}, far from the timetable's"
    return None


def _conflict(train: str, station: str | None, text: str) -> Conflict:
    place = None if station is None else Place(station=station, to=None, track=None)
    breach = Breach(rule="R1", trains=[train], place=place, start=None, end=None, short_s=None, text=text)
    return Conflict(
        **breach.model_dump(exclude={"rule"}),
        rules=["R1"],
        inherited=False,
        num_breaches=1,
        breaches=[breach],
    )
