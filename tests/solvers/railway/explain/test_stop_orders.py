"""Trains inside a blockage or running towards each other: their times, their orders and their advice."""

import pytest

from app.cli.common.summary import of_result
from benchmarks.driving.advice import advice_for
from solvers.advice.schema import NoSuchRun
from solvers.railway.explain.causes.explanation import Explanation
from solvers.railway.fronts.front import OpenFront
from solvers.railway.reading import parse_scenario, read_situation
from solvers.railway.reading.plans import read_plan
from solvers.railway.schema.result import PlanDocument, Result
from solvers.solve import solve
from solvers.validation.faults import InvalidInput
from tests.support.build import blockage, delay, railway, reported, train
from tests.support.railways.shifts import DOWN, SINGLE, UP, blocked_shift, shift_at
from tests.support.solving import SOLVERS, solved

HEAD_ON = shift_at("8:15", "1 B -8:12, 2 C -8:14", DOWN, UP, segments=SINGLE, complete=True)


def arrival_at_c(result, name="1"):
    (calls,) = (each["calls"] for each in result["plan"]["trains"] if each["id"] == name)
    (call,) = (each for each in calls if each["station"] == "C")
    return call["arrival"][11:19], call["arrival_source"]


def stops(result):
    return [order["train"] for order in result["orders"] if order["kind"] == "stop_and_report"]


def with_posts(document, *posts):
    for station, km in zip(document["network"]["stations"], posts, strict=True):
        station["km"] = km
    return document


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_train_whose_side_is_unknown_keeps_its_times_but_must_stop(solver):
    result = solved(blocked_shift("8:15", complete=True), solver, lead_s=0)
    (order,) = result["orders"]
    assert (order["kind"], order["train"], order["station"]) == ("stop_and_report", "1", "B")
    assert (order["urgent"], order["due"][11:16], order["until"], order["lock"]) == (True, "08:15", None, [])
    assert (arrival_at_c(result), result["objectives"]["changes"]) == (("08:22:00", "planned"), 1)


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("now", ["8:13", "8:15", "8:59"])
def test_a_train_with_the_obstruction_ahead_is_held_however_late_that_is_told(now, complete):
    result = solved(blocked_shift(now, km=36, complete=complete), "keep_order")
    assert arrival_at_c(result) == ("09:08:00", "planned")
    assert [(order["text"], order["urgent"]) for order in result["orders"]] == [
        ("Stop 1 on B\N{EN DASH}C, short of the obstruction at km 36, and hold it there until 09:00.", True)
    ]


@pytest.mark.parametrize(
    ("document", "name", "arrival", "stopped"),
    [
        (blocked_shift("8:15", km=23), "1", "08:22:00", []),
        (blocked_shift("8:15", km=36, beyond=["1"]), "1", "08:22:00", []),
        (blocked_shift("8:15", km=21, held=["1"]), "1", "09:08:00", ["1"]),
        (blocked_shift("8:15", km=23.5), "1", "08:22:00", ["1"]),
        (blocked_shift("8:15", "", km=36), "1", "09:08:00", ["1"]),
        (blocked_shift("8:40", "1 B -8:12, 1 D 8:34-", km=36), "1", "08:22:00", []),
        (blocked_shift("9:20", km=36), "1", "09:08:00", []),
        (with_posts(blocked_shift("8:15", km=24), 60, 40, 20, 0), "1", "09:08:00", ["1"]),
        (with_posts(blocked_shift("8:15", km=39), 60, 40, 20, 0), "1", "08:22:00", []),
        (
            blocked_shift("8:15", "U D -8:01", train("U", "D 8:01, C 8:12, B 8:22"), km=24),
            "U",
            "08:12:00",
            ["U"],
        ),
    ],
    ids=[
        "past",
        "beyond",
        "held",
        "near",
        "assumed",
        "got through",
        "over",
        "falling",
        "falling, past",
        "up",
    ],
)
def test_which_side_of_the_obstruction_a_train_is_on(document, name, arrival, stopped):
    result = solved(document, "keep_order")
    assert (arrival_at_c(result, name)[0], stops(result)) == (arrival, stopped)


@pytest.mark.parametrize(("now", "source"), [("8:21", "planned"), ("9:30", "assumed")])
def test_a_held_train_that_could_make_up_time_still_waits_for_the_line_to_open(now, source):
    quick = train("1", "B 8:12, C 8:22")
    quick["calls"][1]["min_run_s"] = 400
    result = solved(blocked_shift(now, "1 B -8:12", quick, start="8:20", km=38), "keep_order")
    assert arrival_at_c(result) == ("09:00:40", source)  # the last tenth of its least run is left


@pytest.mark.parametrize(
    ("document", "field", "says"),
    [
        (blocked_shift("8:15", km=41.5), "km", "km 41.5 is not between B (km 20) and C (km 40)"),
        (railway(DOWN, line="ABCD", disruptions=[blockage("BC", "8:14", "9:00", km=3)]), "km", "km post"),
        (blocked_shift("8:15", held=["1"], beyond=["1"]), "beyond/0", "cannot be both"),
        (blocked_shift("8:15", beyond=["7"]), "beyond/0", "is not a train"),
        (
            shift_at("8:15", "", DOWN, disruptions=[blockage("BC", "8:14", "9:00") | {"end": None}]),
            "end",
            "is missing",
        ),
    ],
)
def test_a_blockage_that_cannot_be_placed_is_refused(document, field, says):
    with pytest.raises(InvalidInput) as refusal:
        parse_scenario(document)
    (fault,) = refusal.value.faults
    assert (fault.pointer, says in fault.message) == (f"/disruptions/0/{field}", True)


@pytest.mark.parametrize("solver", SOLVERS)
def test_opposing_trains_are_stopped_and_no_plan_is_optimal(solver):
    result = solved(HEAD_ON, solver)
    assert [(order["train"], order["urgent"]) for order in result["orders"][:2]] == [("1", True), ("2", True)]
    assert (stops(result), result["status"]) == (["1", "2"], "feasible")
    assert result["search"]["ended"] != "proof"


def test_nor_is_a_point_of_a_front():
    scenario, fronts = (
        parse_scenario(HEAD_ON | {"options": {"front": ["delay", "changes"], "max_iterations": 50}}),
        [],
    )
    solve(scenario, on_front=fronts.append)
    for point in fronts[0].document().points:
        result = OpenFront(fronts[0], scenario).result(point.id)
        assert (result.status, point.values["changes"]) == ("feasible", len(result.orders))
        assert [order.kind for order in result.orders[:2]] == ["stop_and_report"] * 2


def test_entering_a_blocked_line_is_a_breach_but_being_caught_on_it_is_not():
    assert solved(blocked_shift("8:15"), "auto")["status"] == "optimal"
    assert solved(blocked_shift("8:15", start="8:10"), "auto")["status"] == "feasible"


def test_the_orders_for_another_unit_under_a_stopped_trains_number_do_not_wait():
    document = railway(
        train("1", "A 8:00, B 8:10-8:11, C 8:20-8:21, D 8:30", fleet="emu"),
        line="ABCD",
        stations={name: {"turn_s": 120, "sidings": True, "spares": {"emu": 1}} for name in "BC"},
        disruptions=[blockage("AB", "8:04", "10:00")],
        locks=[
            {"type": "cancel", "train": "1", "from": "B", "to": "C"},
            {"type": "turnaround", "to_train": "1", "station": "C"},
        ],
        options={"recovery": {"cancelled_s": 600}},
        **reported("8:05", ("1", "A", {"departure": "08:00"})),
    )
    orders = solved(document, "keep_order", outside=False)["orders"]
    waits = {order["station"]: order["text"].endswith("once 1 may move again.") for order in orders}
    assert waits == {"A": False, "B": True, "C": False}


def test_a_stopped_trains_other_orders_wait_for_its_release():
    document = blocked_shift("8:15", "1 B -8:12", DOWN, train("F", "D 8:00, C 8:10"))
    document["disruptions"].append(delay("F", "C", 30, "arrival"))
    document["timetable"]["connections"] = [{"from_train": "F", "to_train": "1", "station": "C", "min_s": 60}]
    stop, hold = solved(document, "keep_order")["orders"]
    assert (stop["kind"], hold["kind"]) == ("stop_and_report", "hold")
    assert hold["text"].endswith("This applies once 1 may move again.")


def test_an_order_to_stop_is_new_until_the_plan_in_force_holds_the_train():
    def differences(in_force, **fields):
        result = solved(blocked_shift("8:20", **fields) | {"plan_in_force": in_force}, "auto")
        assert result["orders"][0]["urgent"]
        return result["differences"]

    first = differences({"trains": []}, km=36)
    assert first["text"].startswith("1 decision to take now (1 urgent)")
    held = solved(blocked_shift("8:15", km=36), "auto")["plan"]
    assert differences(held, km=36)["text"] == "The plan in force stands."
    unplaced = differences(held)
    assert ([order["kind"] for order in unplaced["new_orders"]], unplaced["withdrawn_orders"]) == (
        ["stop_and_report"],
        [],
    )


def advice(document):
    plan = Result.model_validate(solved(document, "keep_order"))
    return next(iter(advice_for(parse_scenario(document), plan, ["1"])))


def test_a_train_whose_side_is_unknown_gets_no_advice():
    with pytest.raises(NoSuchRun, match="must not run on"):
        advice(blocked_shift("8:15"))


def test_advice_stands_a_held_train_short_of_the_obstruction():
    """The segment is 10 km long, and a train that keeps its time would be 50 m short at the start."""
    given = advice(blocked_shift("8:13", km=36.1, start="8:20", end_source="assumed"))
    (stand, *_) = (each for each in given.instructions if each.action == "stand")
    assert stand.from_m <= 8050 - 200
    assert stand.text.endswith("until further notice (the plan assumes 09:00).")


def test_saving_energy_leaves_a_stopped_train_alone():
    waits = train("1", "B 8:12, C 8:22~8:32, D 8:42")

    def retimed(**fields):
        document = blocked_shift("8:13", "1 B -8:12", waits, start="8:13", **fields)
        return [
            each["train"] for each in solved(document, "keep_order", save_energy=True)["energy"]["trains"]
        ]

    assert (retimed(beyond=["1"]), retimed()) == (["1"], [])


def story(document):
    scenario, plan = (
        parse_scenario(document),
        PlanDocument.model_validate(solved(document, "keep_order")["plan"]),
    )
    situation = read_situation(scenario)
    (late,) = Explanation(scenario, situation, read_plan(situation, plan)).why().trains
    return late.text


def test_why_promises_neither_a_run_nor_an_end_that_is_not_known():
    assert story(blocked_shift("8:20", "1 B -8:13")).startswith("Stop 1 at once")
    held = story(blocked_shift("8:20", km=36, end_source="assumed"))
    assert "held by the blockage of B\N{EN DASH}C from 08:14 until further notice" in held


def test_the_summary_opens_with_the_alerts():
    lines = of_result(Result.model_validate(solved(HEAD_ON, "keep_order"))).splitlines()
    assert lines[0] == "1 alert:"
    assert lines[1].startswith("  08:14  1 and 2 are running towards each other")
