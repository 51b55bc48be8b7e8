"""Rewrites a scenario so that a plan's measures are its timetable: each part of a train becomes a train."""

from collections import Counter
from collections.abc import Iterator
from itertools import count, groupby, pairwise
from typing import Any, NamedTuple

from app.formats.exports.checked_plan import CheckedPlan, Visit, parts_of
from solvers.railway.situation import ARRIVAL, DEPARTURE, NO_TIME, NONE, WRONG_LINE

Json = dict[str, Any]

_EVENT_FIELDS = (
    ("arrival", "arrival_weight", "min_run_s", "line", "min_dwell_s"),
    ("departure", "departure_weight", "min_dwell_s"),
)
_TAKEN = ("cancel", "run", "line", "short_turn", "skip_stop", "add_stop", "turnaround")  # kinds of lock


class _Place(NamedTuple):
    """A call of the old timetable, in the new one."""

    train: str
    visit: int
    times: tuple[int | None, int | None]


class Parts:
    def __init__(self, plan: CheckedPlan, taken_ids: set[str]) -> None:
        self._plan = plan
        self.of_train: dict[
            str, dict[str, list[Visit]]
        ] = {}  # by the old id, then the new; none if cancelled
        self._cut: set[str] = set()
        self._rows: dict[tuple[str, str, int], int] = {}
        self._places: dict[int, _Place] = {}
        for train, visits in plan.trains():
            parts = parts_of(visits)
            others = (name for n in count(2) if (name := f"{train.id[:190]} ({n})") not in taken_ids)
            self.of_train[train.id] = {next(others) if n else train.id: part for n, part in enumerate(parts)}
            self._cut |= {train.id} if parts != [visits] else set()
            for number, visit in _numbered(visits):
                self._rows[train.id, visit.source.station, number] = visit.row
            for name, part in self.of_train[train.id].items():
                self._places |= {
                    visit.row: _Place(name, number, visit.times) for number, visit in _numbered(part)
                }

    def cut(self, given: Json, calls: dict[int, Json]) -> Iterator[Json]:
        """The train's parts. `calls` has all its calls by row, with the plan's times."""
        for index, (name, part) in enumerate(self.of_train[given["id"]].items()):
            train: Json = given | {"id": name, "calls": [calls[visit.row] for visit in part]}
            if given["id"] not in self._cut:
                yield train
                continue
            for event, end in ((ARRIVAL, 0), (DEPARTURE, -1)):
                for field in _EVENT_FIELDS[event] if part[end].times[event] is None else ():
                    train["calls"][end].pop(field, None)
            if duties := given.get("duties"):
                moved = (
                    self._renamed(duty | {"train": given["id"]}, "train", "visit", ARRIVAL) for duty in duties
                )
                train["duties"] = [duty for duty in moved if duty and duty.pop("train") == name]
            lost = [call for row, call in calls.items() if row not in self._places]
            yield train if index else train | _with_unserved(given, lost)

    def turnarounds(self) -> list[Json]:
        """A spare, or a unit that its own train does not use, becomes its new train's own unit."""
        plan, found = self._plan, []
        planned = {(turn.end, turn.start) for turn in plan.situation.turnarounds if turn.via_sidings}
        for turn in plan.next_trains.values():
            names = {"from_train": self._places[turn.end].train, "to_train": self._places[turn.start].train}
            flags = {
                "via_sidings": turn.via_sidings or (turn.end, turn.start) in planned,
                "inferred": plan.source_of(turn) == "inferred",
            }
            found.append(
                names | {"min_s": turn.min_s} | {name: True for name, is_set in flags.items() if is_set}
            )
        return found

    def stations(self, given: list[Json]) -> list[Json]:
        """The stations with the spares that are left, those that a cancellation has freed among them."""
        situation, stations = self._plan.situation, []
        running = {train.fleet for train in situation.trains if self.of_train[train.id]}
        starts = [turn.start for turn in self._plan.service.turnarounds if turn.end == NONE]
        taken = Counter((situation.station_of(start).id, situation.train_of(start).fleet) for start in starts)
        for source, station in zip(given, situation.stations, strict=True):
            left = {fleet: n - taken[station.id, fleet] for fleet, n in station.spares if fleet in running}
            stations.append(source | {"spares": left} if left or source.get("spares") else source)
        return stations

    def connections(self, given: list[Json]) -> list[Json]:
        """Those whose two events still happen. A train that a `cancellation` left out is not in the plan."""
        running = (link for link in given if {link["from_train"], link["to_train"]} <= self.of_train.keys())
        arriving = (self._renamed(link, "from_train", "from_visit", ARRIVAL) for link in running)
        leaving = (self._renamed(link, "to_train", "to_visit", DEPARTURE) for link in arriving if link)
        return [link for link in leaving if link]

    def actuals(self, given: list[Json]) -> list[Json]:
        return [moved for actual in given if (moved := self._renamed(actual, "train", "visit", None))]

    def locks(self, given: list[Json]) -> list[Json]:
        """The locks that the new timetable does not make needless, and one for each wrong-line stretch."""
        kept = []
        for lock in (lock for lock in given if lock["type"] not in _TAKEN):
            if "train" in lock:
                kept.append(
                    self._renamed(lock, "train", "visit", DEPARTURE if lock["type"] == "hold" else None)
                )
            elif self._cut.isdisjoint((lock.get("first"), lock.get("second"))):
                kept.append(lock)
        return [*filter(None, kept), *self._wrong_line_locks()]

    def blockage(self, given: Json) -> Json:
        """Names, for each train on the segment, the part of it that is there."""
        ends = {given["from"], given["to"]}

        def on_it(train: str) -> list[str]:
            if train not in self._cut:
                return [train]
            hops = {
                name: pairwise(visit.source.station for visit in part)
                for name, part in self.of_train[train].items()
            }
            return [name for name, way in hops.items() if any(set(hop) == ends for hop in way)]

        lists = (field for field in ("held", "beyond") if given.get(field))
        return given | {field: [name for train in given[field] for name in on_it(train)] for field in lists}

    def _wrong_line_locks(self) -> Iterator[Json]:
        for part in (part for parts in self.of_train.values() for part in parts.values()):
            for line, group in groupby(pairwise(part), key=lambda run: run[1].line):
                runs = list(group)
                start, end = runs[0][0], runs[-1][1]
                if line == WRONG_LINE and self._plan.situation.calls.fixed[end.row, ARRIVAL] == NO_TIME:
                    lock: Json = {"type": "line", "train": self._places[start.row].train, "line": "wrong"}
                    for side, visit in (("from", start), ("to", end)):
                        lock |= {side: visit.source.station, f"{side}_visit": self._places[visit.row].visit}
                    yield lock

    def _renamed(self, entry: Json, train: str, visit: str, event: int | None) -> Json | None:
        """Renames the call that the fields `train` and `visit` name. None if the call or event is lost."""
        if entry[train] not in self._cut:
            return entry
        place = self._places.get(self._rows[entry[train], entry["station"], entry.get(visit) or 1])
        if place is None or (event is not None and place.times[event] is None):
            return None
        return entry | {train: place.train, visit: place.visit}


def _numbered(visits: list[Visit]) -> Iterator[tuple[int, Visit]]:
    so_far = Counter[str]()
    for visit in visits:
        so_far[visit.source.station] += 1
        yield so_far[visit.source.station], visit


def _with_unserved(train: Json, lost: list[Json]) -> Json:
    """The train's feed names with its lost stops, which later trip updates must still give as skipped."""

    def noted(trip: Json, stops: list[Json]) -> Json:
        stops = [{"stop_id": stop["stop_id"], "sequence": stop["sequence"]} for stop in stops]
        return trip | {"unserved_stops": [*(trip.get("unserved_stops") or ()), *stops]} if stops else trip

    fields: Json = {}
    if own := train.get("feed_trip"):
        fields["feed_trip"] = noted(own, [call["feed_stop"] for call in lost if call.get("feed_stop")])
    coupled = [stop for call in lost for stop in call.get("coupled_stops") or ()]
    if trips := train.get("coupled_trips"):
        fields["coupled_trips"] = [
            noted(trip, [stop for stop in coupled if stop["trip_id"] == trip["trip_id"]]) for trip in trips
        ]
    return fields
