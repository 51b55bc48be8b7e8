"""Solves in which the service may change."""

from dataclasses import replace

import pytest

from app.examples import metro, wrong_line
from solvers.core.recovery.search import ChainsResult, improve_chains
from solvers.instance import Instance
from solvers.methods.recovery import units
from solvers.railway.explain.lost_service import lost_service
from solvers.railway.fronts.front import OpenFront, StoredFront
from solvers.railway.reading import parse_scenario
from solvers.solve import NoPlan, prepare, solve
from solvers.write_up import write_result
from tests.support.build import blockage, delay, railway, reported, tracks, train
from tests.support.railways.stock import shuttle
from tests.support.solving import faults_in, solved

# T1 waits 50 min at A, and is as late at B: 6,000 s. Cancelling its two events costs 1,200 s.
LONG_WAIT = railway(
    train("T1", "A 8:00, B 8:10"),
    line="AB",
    disruptions=[blockage("AB", "7:55", "8:50")],
    options={"recovery": {"cancelled_s": 600}},
)


def plan_for(scenario, solver="auto", **options):
    return solved(scenario, solver, outside=False, **options)


def with_options(scenario, **options):
    options = scenario.get("options", {}) | {"max_iterations": 400, "time_limit_s": 120} | options
    return parse_scenario(scenario | {"options": options})


@pytest.mark.parametrize("solver", ["auto", "exact"])
def test_a_train_is_cancelled_where_waiting_costs_more_and_that_is_proven(solver):
    result = plan_for(LONG_WAIT, solver)
    assert (result["objective"]["value"], result["totals"]["keep_order"]["value"]) == (1200, 6000)
    assert (result["status"], result["search"]["ended"]) == ("optimal", "proof")
    assert [order["kind"] for order in result["orders"]] == ["cancel"]


@pytest.mark.parametrize("solver", ["keep_order", "fcfs"])
def test_a_rule_takes_no_measure_and_claims_no_bound_that_holds_only_for_waiting(solver):
    result = plan_for(LONG_WAIT, solver)
    assert (result["objective"]["value"], result["status"]) == (6000, "feasible")
    assert result["objective"]["lower_bound"] <= 1200


@pytest.mark.parametrize(
    "options",
    [
        *({"solver": s} for s in ("cfa", "firefly", "mopso", "ordinal")),
        {"solver": "exact", "front": ["delay", "lost_service"]},
    ],
)
def test_a_search_that_cannot_take_measures_refuses_them(options):
    ((pointer, message),) = faults_in(LONG_WAIT | {"options": LONG_WAIT["options"] | options})
    assert pointer == "/options/solver" and "Use `auto`" in message


@pytest.mark.parametrize("solver", ["keep_order", "fcfs", "auto", "exact", "cfa", "mopso", "ordinal"])
def test_every_solver_keeps_the_turnarounds_and_a_dispatchers_cancellation(solver):
    """1 is 40 min late, so its unit leaves as 2 at 9:05 at the soonest, less what it can make up."""
    scenario = shuttle(
        {"type": "cancel", "train": "6"}, at={"E": {"sidings": True}}, disruptions=[delay("1", "A", 40)]
    )
    trains = {
        each["id"]: each["calls"] for each in plan_for(scenario, solver, max_iterations=30)["plan"]["trains"]
    }
    assert (trains["1"][-1]["arrival"][11:16], trains["2"][0]["departure"][11:16]) == ("09:00", "09:05")
    assert not any(call["arrival"] or call["departure"] for call in trains["6"])


def test_an_undisturbed_timetable_is_not_searched():
    result = plan_for(metro.SCENARIO | {"disruptions": []})
    assert (result["status"], result["search"]["iterations"], result["orders"]) == ("optimal", 0, [])


def test_a_small_delay_is_handled_as_well_as_without_measures():
    scenario = metro.SCENARIO | {
        "disruptions": [delay("110", metro.SCENARIO["network"]["stations"][0]["id"], 4)]
    }
    values = [plan_for(scenario, **each)["objective"]["value"] for each in ({}, {"recovery": None})]
    assert 0 < values[0] <= values[1]


def test_better_plans_come_as_they_are_found_and_a_seed_repeats_the_last():
    scenario, results, progress = with_options(metro.SCENARIO, seed=3), [], []
    last = solve(scenario, on_result=results.append, on_progress=progress.append)
    values = [each.objective.value for each in (*results, last)]
    assert values == sorted(values, reverse=True) and values[0] == last.totals.keep_order.value
    assert values[-1] < values[0] / 2 and len(values) > 2
    # The polish needs none of its 40 moves if nothing can be gained on the chosen service.
    assert last.search.ended == "iteration_limit" and last.search.iterations in (360, 400)
    assert [each.iterations for each in progress] == sorted(each.iterations for each in progress)
    assert all(each.lower_bound <= values[-1] for each in progress)
    assert solve(scenario).plan_digest == last.plan_digest


def test_a_stop_keeps_the_best_plan_so_far():
    progress = []
    scenario = with_options(metro.SCENARIO, max_iterations=None)
    result = solve(scenario, on_progress=progress.append, should_stop=lambda: len(progress) > 2)
    assert result.search.ended == "stopped" and result.objective.value <= result.totals.keep_order.value


@pytest.mark.parametrize(
    "objective", ["terminal_delay", "late_trains", "lost_service", "weighted", "changes"]
)
def test_any_objective_ends_no_worse_than_if_nobody_acts_and_with_a_true_bound(objective):
    scenario = shuttle(
        disruptions=[blockage("BC", "8:00", "9:30", direction="down")], options={"recovery": {}}
    )
    result = plan_for(scenario, objective=objective, max_iterations=100)
    assert (
        result["objective"]["lower_bound"]
        <= result["objective"]["value"]
        <= result["totals"]["keep_order"]["value"]
    )
    if objective in ("terminal_delay", "weighted"):
        assert result["objective"]["value"] < result["totals"]["keep_order"]["value"] / 2


def test_saving_energy_keeps_the_measures():
    plain, eased = (plan_for(wrong_line.SCENARIO, save_energy=each) for each in (False, True))
    assert eased["objective"]["value"] == plain["objective"]["value"] and eased["energy"]["complete"]
    assert "wrong_line" in {order["kind"] for order in eased["orders"]}


def test_a_front_weighs_waiting_against_cancelling():
    """T1 waits 50 min and T2 20 min, or 23 min behind T1. Each has two calls to lose, at 600 s each."""
    document = LONG_WAIT | {
        "timetable": LONG_WAIT["timetable"]
        | {"trains": [train("T1", "A 8:00, B 8:10"), train("T2", "A 8:30, B 8:40")]}
    }
    scenario, fronts = with_options(document, front=["delay", "lost_service"]), []
    solve(scenario, on_front=fronts.append)
    opened = OpenFront(StoredFront.from_bytes(fronts[0].to_bytes()), scenario)
    points = [(point.id, *point.values.values()) for point in opened.front.document().points]
    assert points == [("p1", 2400, 4), ("p2", 3600, 2), ("p3", 8760, 0)]
    assert [
        opened.result(name).totals.plan.lost and opened.result(name).totals.plan.lost.trains
        for name, *_ in points[:2]
    ] == [2, 1]


@pytest.mark.parametrize("time_limit_s", [None, 60])
def test_a_horizon_that_the_clock_cuts_off_is_rolled_again_or_reported(monkeypatch, time_limit_s):
    """The first pass ends with no new plan, after enough moves to pass for a useful search."""
    rolls = []

    def cut_off_once(problem, circulation, start, budget, report, grow):
        rolls.append(grow)
        if len(rolls) == 1 or time_limit_s:
            return ChainsResult(start, 1500)
        found = improve_chains(problem, circulation, start, replace(budget, max_iterations=200), report, grow)
        return found._replace(iterations=5000)

    monkeypatch.setattr(units, "improve_chains", cut_off_once)
    monkeypatch.setattr(units, "_MOST_SLOTS_PROVEN", 0)
    monkeypatch.setattr(
        "solvers.methods.auto.improve", lambda _, __, start, *rest, **options: (start, 0, 1000)
    )
    result = solve(with_options(metro.SCENARIO, max_iterations=None, time_limit_s=time_limit_s))
    assert rolls[:2] == [True, True]
    assert result.search.cut_short == bool(time_limit_s)
    assert bool(result.totals.plan.lost) != bool(time_limit_s)


@pytest.mark.parametrize("alternatives", [False, True])
@pytest.mark.parametrize(("violation", "has_measures"), [(1e-6, True), (1e-3, False)])
def test_only_a_wait_on_the_open_line_gives_way_to_a_far_better_service(
    monkeypatch, alternatives, violation, has_measures
):
    """Every plan with measures is made to count as having one long wait, or as exceeding another limit."""
    rank = Instance.rank

    def with_one_more(instance, plan):
        first, *rest = rank(instance, plan)
        return first + violation * bool(lost_service(instance.situation, plan)), *rest

    monkeypatch.setattr(Instance, "rank", with_one_more)
    assert bool(solve(with_options(LONG_WAIT, alternatives=alternatives)).totals.plan.lost) == has_measures


def deadlock(**station):
    """Each train waits on the only track of a station for the other's."""
    return railway(
        train("D", "A 8:00, B 8:10-8:12, C 8:22-8:24, D 8:34"),
        train("U", "D 8:00, C 8:10-8:12, B 8:22-8:24, A 8:34"),
        line="ABCD",
        stations={name: {"tracks": tracks(1), "turn_s": 120, **station} for name in "BC"},
        segments={"BC": {"tracks": 1}},
        options={"recovery": {}},
        **reported("8:11", ("D", "B", {"arrival": "08:10"}), ("U", "C", {"arrival": "08:10"})),
    )


@pytest.mark.parametrize(
    "options", [{}, {"solver": "exact"}, {"lead_s": 60}, {"front": ["delay", "lost_service"]}]
)
def test_a_deadlock_is_broken_by_a_measure(options):
    result = plan_for(deadlock(sidings=True), **options)
    assert result["totals"]["plan"]["lost"]["part_trains"] == 1
    assert any(order["kind"] == "cancel" for order in result["orders"])


@pytest.mark.parametrize(
    ("sidings", "options"),
    [(False, {}), (True, {"recovery": {"measures": ["cancel"]}}), (True, {"solver": "keep_order"})],
)
def test_a_deadlock_that_no_allowed_measure_breaks_names_its_trains(sidings, options):
    with pytest.raises(NoPlan, match="D and U all run by waiting alone"):
        plan_for(deadlock(sidings=sidings), **options)


def test_fleets_that_differ_only_in_spelling_are_pointed_out():
    scenario = shuttle(options={"recovery": {}})
    scenario["timetable"]["trains"][0]["fleet"] = "EMU "
    said = [each["text"] for each in plan_for(scenario)["assumptions"] if each["field"] == "trains.fleet"]
    assert said == ['The fleets "EMU ", "emu" are taken to be different, so they exchange no units.']


def test_a_plan_that_is_written_up_twice_gets_each_time_its_own_bound():
    results = []
    writer = prepare(parse_scenario(LONG_WAIT), on_first=results.append).writer
    last = write_result(writer, writer.first._replace(lower_bound=6000, ended="proof"))
    assert (results[0].status, results[0].search.ended) == ("feasible", "running")
    assert (last.status, last.search.ended, last.objective.lower_bound) == ("optimal", "proof", 6000)
    assert last.plan is results[0].plan


def test_a_unit_that_arrived_on_an_unknown_track_is_not_put_on_one_that_suits_only_its_next_train():
    scenario = railway(
        train("1", "A 8:00, B 8:10"),
        train("2", "B 8:30 #2, A 8:40", passenger=False),
        line="AB",
        stations={"B": {"tracks": tracks(1) + tracks(2, platform=False)}},
        **reported("8:15", ("1", "B", {"arrival": "08:10"})),
    )
    scenario["timetable"]["turnarounds"] = [{"from_train": "1", "to_train": "2", "min_s": 300}]
    arriving, leaving = plan_for(scenario)["plan"]["trains"]
    assert arriving["calls"][-1]["track"] == leaving["calls"][0]["track"] == "1"
