"""The two chains: speculative moves, reheating, and the whole search under an iteration limit."""

import math

import pytest

from solvers.core.budget import Budget, SearchClock
from solvers.core.preprocessing import preprocess
from solvers.core.schedule.solutions import revalued, solution_of, value_of
from solvers.core.schedule.state import score
from solvers.core.search.adaptive_weights import CHOICES, WORST_REMOVAL
from solvers.core.search.alns import improve
from solvers.core.search.reheating import ReheatingChain, cooling_share
from solvers.methods.keep_order import planned_order
from solvers.railway.checker import find_conflicts
from tests.support.build import blockage, delay
from tests.support.problems import EXCLUSIVE, Op, build, chain, holds, late
from tests.support.searching import busy_line, chain_of, planned_workspace


def two_late_leaders():
    return planned_workspace(busy_line(6, delay("D0", "A", 30), delay("U0", "C", 30)))


def test_the_main_thread_gains_what_the_helper_found_by_replaying_its_moves():
    _, workspace = two_late_leaders()
    main, helper = chain_of(workspace, 0), chain_of(workspace, 1)
    helper.copy_from(main)

    found = helper.run_batch(50, temperature=0.0)
    main.run_batch(0, 0.0, found)

    assert 0 < len(found) < helper.moves and main.moves == 0
    assert main.best_score[0] == score(helper.workspace.schedule)[0] < score(workspace.schedule)[0]


def test_worst_removal_starts_from_the_hindered_trains_of_a_long_day(monkeypatch):
    """Two trains of 300 are in the wrong order, and the rest wait for each other at no cost."""

    def running(line, due):
        return chain(Op(), Op(min_duration=10, needs=[holds(line)]), Op(terms=late(due)))

    trains = [running(number // 2, 20) for number in range(298)] + [running(149, 20), running(149, 10)]
    problem = build(trains, [EXCLUSIVE] * 150)
    tables = preprocess(problem)
    start = planned_order(problem, tables, Budget(math.inf), None)
    monkeypatch.setitem(CHOICES, WORST_REMOVAL, (True,) * 4)
    budgets = [Budget(math.inf, seed, max_iterations=12) for seed in range(5)]
    values = [improve(problem, tables, start, each, proving=False).solution.value for each in budgets]
    assert (start.value, values) == (10, [0] * 5)


def test_a_longer_queue_takes_more_of_the_budget_to_cool_until_it_affords_none():
    nobody, few, many, too_many = (cooling_share(20_000, hindered) for hindered in (0, 5, 20, 100))
    assert 0 < nobody < few < many < 1 and too_many is None


def test_reheating_only_ever_keeps_a_better_plan_at_its_true_value():
    translation, workspace = two_late_leaders()
    start = solution_of(workspace.schedule)
    clock = SearchClock(Budget(math.inf, max_iterations=10_000))
    reheating, values = ReheatingChain(chain_of(workspace), 0, 2, 0.1, start, clock), [start.value]
    for _ in range(15):
        reheating.run_round(clock.begin_round(0))
        values.append(reheating.best.value)
        assert reheating.best.value == value_of(workspace.problem, reheating.best)
    assert values == sorted(values, reverse=True) and values[-1] < start.value
    assert find_conflicts(translation.situation, translation.plan_of(reheating.best)) == []


@pytest.mark.parametrize("num_moves", [1, 7, 3000, 12_000])
def test_a_seed_and_a_count_of_moves_fix_the_plan(num_moves):
    translation, workspace = planned_workspace(
        busy_line(5, blockage("BC", "08:05", "09:00"), delay("D0", "A", 9))
    )
    start, budget = solution_of(workspace.schedule), Budget(math.inf, seed=3, max_iterations=num_moves)

    first, second = (
        improve(workspace.problem, workspace.tables, start, budget, proving=False) for _ in range(2)
    )

    assert first.iterations == num_moves
    assert (
        translation.plan_of(first.solution).times.tolist()
        == translation.plan_of(second.solution).times.tolist()
    )
    assert revalued(workspace.problem, first.solution).value == first.solution.value <= start.value
