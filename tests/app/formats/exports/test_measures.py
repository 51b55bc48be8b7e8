"""Plans with measures, portions and lines in each format, and back again."""

import csv
import io
import json

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor
from openpyxl import load_workbook

from app.checking import check_document
from app.formats.exports import ExportFormat, export_plan
from tests.support.build import cancellation, connection, railway, train
from tests.support.railways.results import FIRE, TURNED, line, plan_with
from tests.support.railways.stock import random_railway
from tests.support.solving import solved
from tests.support.timetables.invented import DATE, LINE, WINGS, feed_of, trip
from tests.support.timetables.samples import imported, instants, message, turns_of, update

CSV, XLSX, GTFS_RT, SCENARIO = ExportFormat


def turned(format):
    scenario = line(FIRE)
    return export_plan(scenario, plan_with(scenario, **TURNED), format)


def trips_in(data):
    """By trip: `CANCELED`, or each stop with its last time in Oslo, or `-` if it is skipped."""

    def shown(stop):
        minutes = (stop.departure.time or stop.arrival.time) // 60 + 60
        is_skipped = stop.schedule_relationship == stop.SKIPPED
        return stop.stop_id + ("-" if is_skipped else f" {minutes // 60 % 24}:{minutes % 60:02}")

    updates = [entity.trip_update for entity in FeedMessage.FromString(data).entity]
    assert len({each.trip.trip_id for each in updates}) == len(updates)
    return {
        each.trip.trip_id: "CANCELED"
        if each.trip.schedule_relationship == TripDescriptor.CANCELED
        else ", ".join(map(shown, each.stop_time_update))
        for each in updates
    }


def test_the_table_has_lost_calls_and_each_units_next_train():
    rows = [
        row for row in csv.DictReader(io.StringIO(turned(CSV).decode("utf-8-sig"))) if row["train"] == "1"
    ]
    assert [
        (r["call_status"], r["departure"][11:16], r["next_train"], r["next_train_source"]) for r in rows
    ] == [
        ("runs", "08:00", "", ""),
        ("ends early", "", "4", "unplanned"),
        ("lost", "", "", ""),
        ("starts late", "08:16", "", ""),
        ("runs", "", "2", "planned"),
    ]
    assert all(row["planned_arrival"] for row in rows[1:])
    assert rows[2]["arrival_source"] == ""


def test_the_workbook_has_the_stock_workings_and_the_lost_service():
    book = load_workbook(io.BytesIO(turned(XLSX)))
    legs = [
        (row[3], row[4], row[5], row[7], row[9]) for row in book["Stock workings"].values if row[0] == "1"
    ]
    assert legs[:3] == [
        ("1", "part", "A", "B", None),
        ("4", "part", "B", "A", "unplanned"),
        ("5", "all", "A", "E", "planned"),
    ]
    assert [(*row[:3], row[4]) for row in list(book["Lost service"].values)[1:]] == [
        ("1", "part cancelled", "B", "D"),
        ("4", "part cancelled", "D", "B"),
    ]
    assert dict(book["Summary"].values)["Trains run in part"] == 2


def test_each_part_comes_back_as_a_train_with_its_turnarounds():
    new = json.loads(turned(SCENARIO))
    ways = {
        train["id"]: "".join(call["station"] for call in train["calls"])
        for train in new["timetable"]["trains"]
    }
    assert [ways[name] for name in ("1", "1 (2)", "4", "4 (2)")] == ["AB", "DE", "ED", "BA"]
    turns = {(turn["from_train"], turn["to_train"]) for turn in new["timetable"]["turnarounds"]}
    assert turns >= {("1", "4 (2)"), ("4", "1 (2)"), ("1 (2)", "2"), ("4 (2)", "5")}
    for format in (CSV, XLSX):
        back = imported(turned(format), strict=True)
        assert instants(back.scenario) == instants(new)
        assert {(t["from_train"], t["to_train"]) for t in back.scenario["timetable"]["turnarounds"]} == turns


@pytest.mark.parametrize("seed", range(8))
def test_any_recovery_comes_back_as_a_scenario_free_of_conflicts(seed):
    scenario = random_railway(seed)
    result = solved(scenario, "auto", max_iterations=30, outside=False)
    new = json.loads(export_plan(scenario, result, SCENARIO))
    assert [conflict.text for conflict in check_document(new).conflicts] == []
    cancelled = {each["train"] for each in new["disruptions"] if each["type"] == "cancellation"}
    assert not any("fleet" in train for train in new["timetable"]["trains"] if train["id"] in cancelled)
    running = {name: calls for name, calls in instants(new).items() if name not in cancelled}
    assert instants(imported(export_plan(scenario, result, CSV), strict=True).scenario) == running


def test_a_guess_is_exported_as_one():
    feed = feed_of({"in": trip("A 08:00, B 08:20"), "out": trip("B 08:40, A 09:00")}, LINE)
    scenario = imported(feed, date=DATE).scenario
    result = solved(scenario, "keep_order")
    assert turns_of(imported(export_plan(scenario, result, CSV))) == "in>out?"
    assert json.loads(export_plan(scenario, result, SCENARIO))["timetable"]["turnarounds"][0]["inferred"]


def skips(*stops):
    return [{"stop_id": stop, "schedule_relationship": "SKIPPED"} for stop in stops]


FRONT, REAR = "A 8:00, B 8:11, C 8:24, D 8:35", "A 8:00, B 8:11, C 8:28, M 8:40"
LATE = {"stop_sequence": 1, "departure": {"delay": 600}}


@pytest.mark.parametrize(
    ("updates", "front", "rear"),
    [
        ([], FRONT, REAR),
        ([update("rear", LATE)], "A 8:10, B 8:21, C 8:34, D 8:45", "A 8:10, B 8:21, C 8:38, M 8:50"),
        ([update("rear", schedule_relationship="CANCELED")], FRONT, "A 8:00, B 8:11, C 8:20, M-"),
        ([update("front", schedule_relationship="CANCELED")], "A 8:00, B 8:11, C 8:20, D-", REAR),
        ([update(name, schedule_relationship="CANCELED") for name in WINGS], "CANCELED", "CANCELED"),
        ([update("front", *skips("B"))], FRONT, REAR),
        (
            [update(name, *skips("B")) for name in WINGS],
            *(way.replace("B 8:11", "B-") for way in (FRONT, REAR)),
        ),
    ],
)
def test_coupled_trips_take_updates_and_give_them_as_whole_trips(updates, front, rear):
    feed = feed_of({name: trip(text) for name, text in WINGS.items()}, LINE | {"M": (12, 4)})
    scenario = imported(feed, date=DATE, realtime=message(50, *updates)).scenario
    result = solved(scenario, "keep_order", outside=False)
    assert trips_in(export_plan(scenario, result, GTFS_RT)) == {"front": front, "rear": rear}


@pytest.mark.parametrize(
    ("updates", "down", "up"),
    [
        ({"down": "CD"}, "A 8:00, B 8:10, C-, D-", "D 8:40, C 8:50, B 9:00, A 9:10"),
        ({"up": "DC"}, "A 8:00, B 8:10, C 8:20, D 8:30", "D-, C-, B 9:00, A 9:10"),
        ({"down": "CD", "up": "DC"}, "A 8:00, B 8:10, C-, D-", "D-, C-, B 9:00, A 9:10"),
    ],
)
def test_a_shortened_trip_does_not_run_beyond_its_new_end_even_in_a_new_scenario(updates, down, up):
    trips = {"down": "A 08:00, B 08:10, C 08:20, D 08:30", "up": "D 08:40, C 08:50, B 09:00, A 09:10"}
    said = message(50, *(update(name, *skips(*stops)) for name, stops in updates.items()))
    scenario = imported(feed_of({n: trip(t) for n, t in trips.items()}, LINE), realtime=said).scenario
    result = solved(scenario, "keep_order", outside=False)
    assert result["totals"]["plan"]["lost"]["part_trains"] == len(updates)
    new = json.loads(export_plan(scenario, result, SCENARIO))
    for source, plan in ((scenario, result), (new, solved(new, "keep_order", outside=False))):
        assert trips_in(export_plan(source, plan, GTFS_RT)) == {"down": down, "up": up}


def test_a_trip_that_runs_in_two_parts_stays_one_trip():
    trips = {"down": "A 08:00, B 08:10, C 08:20, D 08:30, E 08:40"}
    stations = "station,turn_s,sidings,spares\nB,300,yes,\nD,300,,1"
    scenario = imported(feed_of({"down": trip(trips["down"])}, LINE), date=DATE, stations=stations).scenario
    scenario["locks"] = [
        {"type": "cancel", "train": "down", "from": "B", "to": "D"},
        {"type": "turnaround", "to_train": "down", "station": "D"},
    ]
    new = json.loads(export_plan(scenario, solved(scenario, "keep_order", outside=False), SCENARIO))
    assert (new["locks"], new["network"]["stations"][3]["spares"]) == ([], {"r": 0})
    exported = export_plan(new, solved(new, "keep_order"), GTFS_RT)
    assert trips_in(exported) == {"down": "A 8:00, B 8:10, C-, D 8:30, E 8:40"}


def test_a_trip_with_an_added_stop_is_written_as_a_replacement():
    trips = {"slow": "A 07:00, B 07:10, C 07:20, D 07:30", "fast": "A 08:00, C 08:16, D 08:26"}
    scenario = imported(feed_of({n: trip(t) for n, t in trips.items()}, LINE), date=DATE).scenario
    scenario["locks"] = [{"type": "add_stop", "train": "fast", "station": "B"}]
    exported = export_plan(scenario, solved(scenario, "keep_order", outside=False), GTFS_RT)
    updates = {each.id: each.trip_update for each in FeedMessage.FromString(exported).entity}
    assert updates["slow"].trip.schedule_relationship == TripDescriptor.SCHEDULED
    assert updates["fast"].trip.schedule_relationship == TripDescriptor.REPLACEMENT
    stops = updates["fast"].stop_time_update
    assert [(stop.stop_sequence, stop.stop_id) for stop in stops] == list(enumerate("ABCD", 1))


def test_an_imported_portion_is_given_up_with_its_train():
    feed = feed_of({name: trip(text) for name, text in WINGS.items()}, LINE | {"M": (12, 4)})
    scenario = imported(feed, date=DATE).scenario | {"locks": [{"type": "cancel", "train": "front"}]}
    exported = export_plan(scenario, solved(scenario, "keep_order", outside=False), GTFS_RT)
    assert trips_in(exported) == {"front": "CANCELED", "rear": "CANCELED"}


def test_a_portion_that_took_a_spare_has_its_own_unit_in_a_new_scenario():
    scenario = railway(
        train("Main", "A 8:00, B 8:10-8:12, C 8:22", fleet="emu"),
        train("Tail", "B 8:16, D 8:26", fleet="emu"),
        line="ABC BD",
        stations={"B": {"turn_s": 120, "spares": {"emu": 1}}},
        connections=[connection("Main", "Tail", "B", 3, portion=True)],
        disruptions=[cancellation("Main")],
        locks=[{"type": "turnaround", "to_train": "Tail"}],
        options={"recovery": {}},
    )
    new = json.loads(export_plan(scenario, solved(scenario, "keep_order", outside=False), SCENARIO))
    assert (new["timetable"]["connections"], new["network"]["stations"][1]["spares"]) == ([], {"emu": 0})
    assert check_document(new).conflicts == []
