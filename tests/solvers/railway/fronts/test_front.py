"""Making, storing and opening a front, from plans written by hand."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from solvers.railway.amendments import happens, same_service
from solvers.railway.explain.report import InvalidPlan
from solvers.railway.fronts.front import OpenFront, StoredFront, make_front, trade_off
from solvers.railway.fronts.plans import StoredPlans
from solvers.railway.reading import parse_scenario, read_situation
from solvers.railway.reading.plans import read_plan
from solvers.railway.schema.result import PlanDocument, SearchSummary, Weighing
from solvers.railway.situation import NO_TIME, NONE, WRONG_LINE, Plan, Service, Turnaround
from solvers.solve import solve
from tests.support.build import delay, plan_of, railway, tracks, train
from tests.support.railways.stock import random_railway

# X is ready 5 min late, just as Y is due out. One of them follows the other by 3 min.
X_FIRST = {"X": "A 8:05, B 8:15 #1", "Y": "A 8:08, B 8:18 #2"}  # 2 * (5 + 2) min
Y_FIRST = {"X": "A 8:09, B 8:19 #2"}  # 2 * 9 min
IDLE = {"X": "A 8:20, B 8:30 #1"}
WEIGHING = Weighing(
    weights={"delay": 0.5, "late_trains": 0.5},
    low={"delay": 600, "late_trains": 1},
    scale={"delay": 240, "late_trains": 2},
)


def two_trains(**of_x):
    return railway(
        train("X", "A 8:00, B 8:10 #1", **of_x),
        train("Y", "A 8:06, B 8:16 #1"),
        line="AB",
        stations={"B": {"tracks": tracks(1, 2)}},
        disruptions=[delay("X", "A", 5)],
        options={"front": ["delay", "late_trains"]},
    )


def front_of(document, *changes):
    scenario = parse_scenario(document)
    situation = read_situation(scenario)
    keep_order, *plans = (
        read_plan(situation, PlanDocument(**plan_of(document, **each))) for each in (X_FIRST, *changes)
    )
    search = SearchSummary(iterations=1, first_plan_s=0, elapsed_s=0, ended="finished")
    return make_front(
        scenario, situation, plans, keep_order=keep_order, lower_bound=600, search=search, weighing=WEIGHING
    )


def values(front):
    return [tuple(point.values.values()) for point in front.document().points]


def test_dominated_and_equal_plans_are_dropped_and_of_equals_the_one_with_fewer_orders_stays():
    on_its_own_track = {"X": "A 8:09, B 8:19 #1"}
    front = front_of(two_trains(), IDLE, Y_FIRST, X_FIRST, on_its_own_track, X_FIRST)
    assert values(front) == [(840, 2), (1080, 1)]
    assert OpenFront(front, parse_scenario(two_trains())).result("p2").plan.trains[0].calls[1].track == "1"


def test_a_plan_that_breaks_a_rule_is_refused():
    with pytest.raises(InvalidPlan):
        front_of(two_trains(), X_FIRST, {"X": "A 8:05, B 8:15 #2"})


def test_no_point_overruns_a_crew_where_another_does_not():
    tired = two_trains(duties=[{"sign_on": "07:00", "station": "B", "max_s": 76 * 60}])
    assert values(front_of(tired, X_FIRST, Y_FIRST)) == [(840, 2)]


def test_weights_may_later_fall_on_a_measure_that_had_none():
    ranking = front_of(two_trains(), X_FIRST, Y_FIRST).ranked({"origin_delay": 1})
    assert [point.measures["origin_delay"] for point in ranking.points] == [420, 540]


def test_version_1_opens_whole():
    """As a release stored it. Never edit this text: users' databases hold the like."""
    stored = b"""{"version": 1, "objectives": ["delay", "late_trains"],
      "measures": [{"delay": 840, "late_trains": 2}, {"delay": 1080, "late_trains": 1}],
      "plans": {"deviations": [{"train": "X", "steps": [1, 300, 3, 0], "tracks": {}},
                               {"train": "Y", "steps": [1, 120, 3, 0], "tracks": {"1": "2"}},
                               {"train": "X", "steps": [1, 540, 3, 0], "tracks": {"1": "2"}}],
                "plans": [[0, 1], [2], [0, 1]]},
      "weights": {"delay": 0.5, "late_trains": 0.5}, "low": {"delay": 600, "late_trains": 1},
      "scale": {"delay": 240, "late_trains": 2}, "lower_bound": 600,
      "search": {"iterations": 1, "first_plan_s": 0, "elapsed_s": 0, "ended": "finished"}}"""
    front, document = StoredFront.from_bytes(stored), two_trains()
    assert front.plans == front_of(document, X_FIRST, Y_FIRST).plans
    assert [(point.id, point.score) for point in front.document().points] == [("p1", 0.75), ("p2", 1)]
    for point, changes in ((None, X_FIRST), ("p2", Y_FIRST)):
        result = OpenFront(front, parse_scenario(document)).result(point)
        sources = {"trains": {"__all__": {"calls": {"__all__": {"arrival_source", "departure_source"}}}}}
        expected = PlanDocument(**plan_of(document, **changes))
        assert result.plan.model_dump(exclude=sources) == expected.model_dump(exclude=sources)
        assert (result.totals.keep_order.value, result.objective.lower_bound) == (840, 600)


def test_a_front_that_the_last_release_stored_opens_with_the_same_plans():
    """The file holds what that release stored and served for the example `blockage`. Never remake it."""
    old = json.loads(gzip.decompress((Path(__file__).parent / "version_1.json.gz").read_bytes()))
    front = StoredFront.from_bytes(old["points"].encode())
    document = front.document().model_dump(mode="json")
    for highlight in (*document["highlights"], *old["front"]["highlights"]):
        assert highlight.pop("text")  # its wording may change
    assert document == old["front"] | {"choice": None}
    assert front.ranked({"lost_service": 0.5, "late_trains": 0.5}).recommended == "p3"
    opened = OpenFront(StoredFront.from_bytes(front.to_bytes()), parse_scenario(old["scenario"]))
    assert opened.scenario.options.limits is None  # that release had none
    for point, served in old["plans"].items():
        result = opened.result(point)
        assert (result.plan_digest, result.plan.model_dump(mode="json")) == (served["digest"], served["plan"])
        assert {order.decision for order in result.orders} == {each.id for each in result.decisions}


@pytest.mark.parametrize("seed", range(5))
def test_any_service_comes_back_exactly(seed):
    situation, rng = read_situation(parse_scenario(random_railway(seed))), np.random.default_rng(seed)
    calls, planned = situation.calls, situation.planned_service
    size = len(calls.train)
    made = planned.made & (rng.random(size) < 0.7)
    turnarounds = [turn._replace(end=int(rng.integers(NONE, size))) for turn in planned.turnarounds[1:]]
    service = Service(
        made,
        rng.random(size) < 0.2,
        np.where(made & (rng.random(size) < 0.2), WRONG_LINE, planned.line),
        tuple(sorted([*turnarounds, Turnaround(NONE, 1, 420, True)], key=lambda turn: turn.start)),
    )
    events = happens(calls, made)
    times = np.where(events, calls.planned + rng.integers(0, 2, events.shape), NO_TIME)
    plan = Plan(times, np.where(events.any(axis=1), calls.planned_track, NONE), service)
    stored = StoredPlans.of(situation, [plan, Plan(calls.planned, calls.planned_track)])
    stored = StoredPlans.model_validate_json(stored.model_dump_json())
    again = stored.plan(situation, 0)
    assert (again.times.tolist(), again.track.tolist()) == (plan.times.tolist(), plan.track.tolist())
    assert same_service(again.service, service) and stored.plan(situation, 1).service is None


def test_any_times_and_tracks_come_back_exactly_and_an_unchanged_train_costs_nothing():
    trains = [train(f"T{n}", f"A {n}:00-{n}:02, B {n}:10 #1, C {n}:20") for n in range(1, 9)]
    situation = read_situation(parse_scenario(railway(*trains, stations={"B": {"tracks": tracks(1, 2)}})))
    calls, rng = situation.calls, np.random.default_rng(0)
    plans = [
        Plan(
            np.where(
                calls.planned == NO_TIME, NO_TIME, calls.planned + rng.integers(-1, 2, calls.planned.shape)
            ),
            np.where(calls.planned_track == NONE, NONE, rng.integers(NONE, 2, len(calls.train))),
        )
        for _ in range(20)
    ]
    plans += [Plan(calls.planned, calls.planned_track), plans[0]]
    stored = StoredPlans.model_validate_json(StoredPlans.of(situation, plans).model_dump_json())
    for number, plan in enumerate(plans):
        again = stored.plan(situation, number)
        assert (again.times.tolist(), again.track.tolist()) == (plan.times.tolist(), plan.track.tolist())
    assert stored.plans[-2:] == [[], stored.plans[0]]


def test_a_trade_off_is_told_in_each_objectives_own_unit():
    assert trade_off({"changes": 2, "passenger_delay": 90_000}, {"delay": 7500.4, "origin_delay": 90}) == (
        "2 fewer changes and 1,500 passenger-minutes less passenger delay, "
        "for 125 min more delay and 1 min 30 s more origin delay."
    )


def test_a_stored_front_keeps_the_report_of_its_solver():
    document, fronts = two_trains(), []
    document["options"] |= {"solver": "ordinal", "max_iterations": 10, "time_limit_s": 120}
    scenario = parse_scenario(document)
    report = solve(scenario, on_front=fronts.append).ordinal
    assert report is not None
    assert OpenFront(StoredFront.from_bytes(fronts[0].to_bytes()), scenario).result("p1").ordinal == report
