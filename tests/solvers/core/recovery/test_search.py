"""The search over units alone, with no CP-SAT or polishing after it, on small railways."""

import math

import numpy as np
import pytest

from solvers.core.budget import Budget
from solvers.core.problem import NEVER
from solvers.core.recovery import search
from solvers.core.recovery.horizon import Horizon, take_resources
from solvers.core.recovery.search import improve_chains
from solvers.railway.checker import find_conflicts
from solvers.railway.explain.measures import measure
from solvers.railway.reading.plans import PlanWriter, read_plan
from solvers.railway.schema.result import PlanDocument
from solvers.railway.translation.recovery import translate_recovery
from tests.support.build import blockage, connection, delay, railway, train
from tests.support.railways.deciding import order_lock
from tests.support.railways.stock import random_railway, shuttle
from tests.support.solving import situation_of, solved

RECOVERY = {"recovery": {"cancelled_s": 900, "change_s": 120}}
BLOCKED = shuttle(disruptions=[blockage("BC", "7:55", "12:00")], now="07:50", options=RECOVERY)


class Case:
    """A scenario's wide problem, and the chains in which every train waits."""

    def __init__(self, scenario):
        self.wide = translate_recovery(situation_of(scenario))
        waiting = PlanDocument.model_validate(solved(scenario, "keep_order", outside=False)["plan"])
        self.start = self.wide.chains_of(read_plan(self.wide.situation, waiting))

    def search(self, moves, report=lambda _: None, **budget):
        budget = Budget(math.inf, max_iterations=moves, **budget)
        return improve_chains(self.wide.problem, self.wide.circulation, self.start, budget, report)

    def checked(self, chains):
        """The value and document of a plan that the checker accepts, and values as the search did."""
        situation, plan = self.wide.situation, self.wide.plan_of(chains)
        assert [conflict.text for conflict in find_conflicts(situation, plan)] == []
        value = measure(situation, plan, ["delay"])["delay"]
        assert self.wide.costs.estimate(chains.value) == pytest.approx(value)
        return value, PlanWriter(situation).write(plan)


def test_a_pair_of_units_turns_either_side_of_a_blockage():
    case = Case(BLOCKED)
    value, plan = case.checked(case.search(500).chains)
    turns = {(each.station, each.from_train, each.to_train) for each in plan.turnarounds}
    assert {("B", "1", "4"), ("D", "4", "1")} <= turns
    assert value < case.checked(case.start)[0] / 10


def test_trains_take_the_wrong_line_past_a_blockage_of_their_own():
    case = Case(BLOCKED | {"disruptions": [blockage("BC", "7:55", "8:50", direction="down")]})
    _, plan = case.checked(case.search(500).chains)
    wrong = [(train.id, call.station) for train in plan.trains for call in train.calls if call.wrong_line]
    assert wrong == [("1", "C"), ("1", "D")]
    assert all(call.arrival or call.departure for train in plan.trains for call in train.calls)


def test_a_seed_repeats_the_search_move_for_move():
    case = Case(random_railway(1, num_units=4, disruptions=["blockage", "delay"]))
    one, other = (case.search(300, seed=7) for _ in range(2))
    assert one.iterations == other.iterations == 300
    assert one.chains.score < case.start.score
    assert all(map(np.array_equal, one.chains, other.chains))


@pytest.mark.parametrize("num_reports", [1, 5, 40])
def test_a_stop_is_obeyed_at_once_and_leaves_a_plan_for_the_whole_day(num_reports):
    case, heard = Case(BLOCKED), []
    last = case.search(5000, heard.append, should_stop=lambda: len(heard) >= num_reports)
    assert len(heard) == num_reports
    assert case.checked(last.chains)[0] <= case.checked(case.start)[0]


@pytest.mark.parametrize("num_steps", [5, 20, 80])
def test_equally_hard_steps_of_a_horizon_get_much_the_same_budget(num_steps):
    shares = []
    for to_come in range(num_steps + 5, 5, -1):
        shares.append(search.step_share(2000, to_come, 1 - sum(shares), 1.4 - sum(shares)))
    assert min(shares) > max(shares) / 2
    assert sum(shares) < 1.4


def test_only_a_step_that_forms_a_queue_borrows_once_the_horizon_has_spent_its_budget():
    harmless, slight, hard = (search.step_share(damage, 6, 0, 0.4) for damage in (0, 2, 2000))
    assert harmless == slight == 0 < hard < 0.4 / 6


def test_a_horizon_that_ends_in_a_deadlock_is_rolled_again(monkeypatch):
    starts, draw_back = [], Horizon.draw_back
    monkeypatch.setattr(Horizon, "draw_back", lambda *given: starts.append(draw_back(*given)))
    monkeypatch.setattr(
        search, "take_resources", lambda *given: take_resources(*given) if starts[1:] else len(given[-1][:1])
    )
    monkeypatch.setattr(search._Search, "_cool", lambda _: iter(()))
    case = Case(BLOCKED)
    assert case.checked(case.search(2000).chains)[0] < case.checked(case.start)[0] / 10
    assert len(starts) == 2


def test_the_horizon_leaves_the_problem_as_it_was():
    case = Case(BLOCKED)
    problem, before = case.wide.problem, case.wide.problem.operations.copy()
    horizon = Horizon(problem, case.wide.circulation)
    horizon.draw_back(int(problem.periods["start"].min()))
    assert not np.array_equal(horizon.problem.operations, before)
    assert np.array_equal(problem.operations, before)
    while horizon.time <= horizon.last_time:
        horizon.advance(horizon.time + 600)
    assert not len(horizon.advance(NEVER))
    assert np.array_equal(horizon.problem.operations, before)


@pytest.mark.parametrize("seed", range(3))
def test_each_report_is_a_valid_plan_of_the_stated_value_and_none_is_worse_than_the_last(seed):
    case, heard = Case(random_railway(seed, num_units=3)), []
    case.search(200, heard.append)
    scores = [each.chains.score for each in heard]
    assert scores == sorted(scores, reverse=True)
    for chains in {each.chains.score: each.chains for each in heard}.values():
        case.checked(chains)


@pytest.mark.parametrize("by_lock", [False, True], ids=["a connection", "an order lock"])
def test_a_unit_does_not_work_a_train_and_then_the_one_that_it_had_to_wait_for(by_lock):
    """2's unit is an hour late. That of 1 could form it, but only by leaving A before 2 gets there."""
    paths = "C 8:00, B 8:10", "A 8:00, B 8:10", "B 8:20, A 8:30"
    scenario = railway(
        *(train(str(number), path, fleet="emu") for number, path in enumerate(paths)),
        stations={name: {"turn_s": 120, "sidings": True} for name in "AB"},
        connections=[] if by_lock else [connection("2", "1", "A", 1)],
        locks=[order_lock("2", "1", "AB")] if by_lock else [],
        segments={"AB": {"tracks": 1}},
        disruptions=[delay("0", "C", 60)],
        options={"recovery": {"cancelled_s": 36_000}},
    )
    scenario["timetable"]["turnarounds"] = [{"from_train": "0", "to_train": "2", "min_s": 120}]
    case = Case(scenario)
    _, plan = case.checked(case.search(300).chains)
    assert [(each.from_train, each.to_train) for each in plan.turnarounds] == [("0", "2")]
