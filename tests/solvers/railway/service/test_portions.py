"""A portion's unit comes with the train from which it divides."""

import pytest

from app.checking import check_document
from solvers.railway.explain.alerts.units import trains_without_a_unit
from tests.support.build import blockage, cancellation, connection, railway, reported, train
from tests.support.railways.stock import random_railway
from tests.support.solving import faults_in, situation_of, solved

CANCEL = {"type": "cancel", "train": "Main"}
RECOVERY = {"recovery": {"cancelled_s": 600}}


def dividing(spares=0, link=None, **fields):
    """Main leaves Tail at B. Tail is worth ten times as much, so it would pay to run it alone."""
    return railway(
        train("Main", "A 8:00, B 8:10-8:12, C 8:22", fleet="emu"),
        train("Tail", "B 8:16, D 8:26", fleet="emu", weight=10),
        line="ABC BD",
        stations={"B": {"turn_s": 120, "sidings": True, "spares": {"emu": spares}}},
        connections=[connection("Main", "Tail", "B", 3, portion=True) | (link or {})],
        **fields,
    )


def running(scenario, solver):
    plan = solved(scenario, solver, max_iterations=100, outside=False)["plan"]
    return {each["id"] for each in plan["trains"] if any(call["departure"] for call in each["calls"])}


@pytest.mark.parametrize("solver", ["auto", "exact"])
@pytest.mark.parametrize(("end", "expected"), [("8:05", {"Main", "Tail"}), ("12:00", set())])
def test_a_search_never_runs_a_portion_without_its_train(solver, end, expected):
    scenario = dividing(disruptions=[blockage("AB", "7:50", end)], options=RECOVERY)
    assert running(scenario, solver) == expected


@pytest.mark.parametrize("fields", [{"locks": [CANCEL]}, {"disruptions": [cancellation("Main")]}])
@pytest.mark.parametrize(("spares", "expected"), [(0, set()), (1, {"Tail"})])
def test_a_portion_whose_train_is_cancelled_needs_another_unit(fields, spares, expected):
    scenario = dividing(spares, options=RECOVERY, **fields)
    assert running(scenario, "keep_order") == set()
    assert running(scenario, "auto") == expected
    [alert] = trains_without_a_unit(situation_of(scenario))
    assert alert.text.startswith("Tail is due to leave B at 08:16, and has no unit: Main,")


def test_a_dispatcher_can_give_it_a_spare():
    locks = [CANCEL, {"type": "turnaround", "to_train": "Tail"}]
    assert running(dividing(1, locks=locks), "keep_order") == {"Tail"}


def test_a_portion_that_is_reported_to_have_left_had_a_unit():
    past = reported("8:17", ("Tail", "B", {"departure": "08:16"}))
    assert running(dividing(locks=[CANCEL], options=RECOVERY, **past), "auto") == {"Tail"}


def test_a_search_brings_both_back_when_the_line_is_clear():
    options = {"recovery": {"cancelled_s": 600}, "min_gain_s": 0}
    plan = solved(dividing(locks=[CANCEL]), "keep_order", outside=False)["plan"]
    assert running(dividing(plan_in_force=plan, options=options), "auto") == {"Main", "Tail"}


def test_the_checker_refuses_a_portion_that_runs_alone():
    plan = solved(dividing(link={"portion": False}, locks=[CANCEL]), "keep_order", outside=False)["plan"]
    conflicts = check_document(dividing(options=RECOVERY, plan=plan)).conflicts
    assert [conflict.text for conflict in conflicts] == ["Tail has no unit to leave B with at 08:16."]


@pytest.mark.parametrize("position", [0, 1])
@pytest.mark.parametrize(("cancelled", "expected"), [("Main", {"Early"}), ("Early", {"Main", "Tail"})])
def test_of_two_portions_that_join_the_later_gives_the_unit(position, cancelled, expected):
    for fields in ({"locks": [CANCEL | {"train": cancelled}]}, {"disruptions": [cancellation(cancelled)]}):
        scenario = dividing(options=RECOVERY, **fields)
        scenario["timetable"]["trains"].append(train("Early", "D 7:50, B 8:00-8:02, C 8:12", fleet="emu"))
        scenario["timetable"]["connections"].insert(
            position, connection("Early", "Tail", "B", 3, portion=True)
        )
        assert running(scenario, "keep_order") == expected


def test_a_portion_cannot_be_told_to_leave_without_waiting():
    [(pointer, _)] = faults_in(dividing(link={"max_wait_s": 60}))
    assert pointer == "/timetable/connections/0/max_wait_s"


def test_a_train_that_comes_from_elsewhere_is_no_portion():
    scenario = dividing()
    scenario["timetable"]["trains"][1] = train("Tail", "C 8:00, B 8:10-8:16, D 8:26", fleet="emu")
    [(pointer, message)] = faults_in(scenario)
    assert pointer == "/timetable/connections/0/portion"
    assert message.endswith("a `portion` starts where it is detached, but Tail arrives here.")


@pytest.mark.parametrize("seed", range(3))
def test_on_a_random_railway_a_portion_never_leaves_before_its_train_has_come(seed):
    scenario = random_railway(seed, num_units=2, num_trips=2, four_tracks=False, disruptions=["blockage"])
    trains = scenario["timetable"]["trains"]
    main, station = trains[1]["id"], trains[1]["calls"][-2]["station"]
    calls = [{"station": station, "departure": "10:00"}, {"station": "A", "arrival": "10:10"}]
    trains.append({"id": "Tail", "fleet": "emu", "weight": 3, "calls": calls})
    scenario["timetable"]["connections"] = [connection(main, "Tail", station, 3, portion=True)]
    for locks in ([], [{"type": "cancel", "train": trains[0]["id"]}]):
        plan = solved(scenario | {"locks": locks}, "auto", max_iterations=60, outside=False)["plan"]
        came, left = plan["trains"][1]["calls"][-2]["arrival"], plan["trains"][-1]["calls"][0]["departure"]
        is_formed = any(turn["to_train"] == "Tail" for turn in plan["turnarounds"])
        assert not left or is_formed or (came and came < left)
