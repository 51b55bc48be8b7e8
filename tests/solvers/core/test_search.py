"""The two searchers: their three stages, and the whole search under an iteration limit."""

import math
from functools import partial

import numpy as np
import pytest

from solvers.core.budget import Budget
from solvers.core.pace import Pace
from solvers.core.pricing import revalued
from solvers.core.recooling import Recooling, affordable_heats
from solvers.core.reheating import Reheating
from solvers.core.schedule import score
from solvers.core.search import improve
from solvers.core.solutions import solution_of
from solvers.railway.checker import find_conflicts
from tests.railways.build import blockage, delay
from tests.solvers.core.test_schedule import busy_line, planned_shop, searcher_of


def two_late_leaders():
    return planned_shop(busy_line(6, delay("D0", "A", 30), delay("U0", "C", 30)))


def test_the_leader_gains_what_the_scout_found_by_making_its_moves_again():
    _, shop = two_late_leaders()
    leader, scout = searcher_of(shop, 0), searcher_of(shop, 1)
    scout.follow(leader)

    found = scout.run_leg(50, temperature=0.0)
    leader.run_leg(0, 0.0, given=found)

    assert 0 < len(found) < scout.moves and leader.moves == 0
    assert leader.best_score[0] == score(scout.shop.schedule)[0] < score(shop.schedule)[0]


def test_trains_that_may_not_move_keep_their_order():
    translation, shop = two_late_leaders()
    is_down = np.array([translation.situation.trains[each].id[0] == "D" for each in translation.trains])
    searcher, start = searcher_of(shop), solution_of(shop.schedule)
    searcher.move_only(is_down)

    searcher.run_moves(200, progress=1.0)

    before, after = (translation.plan_of(each).times for each in (start, searcher.best()))
    moved = set(translation.situation.calls.train[(before != after).any(axis=1)])
    assert moved and moved <= set(translation.trains[is_down])


def test_a_longer_queue_affords_fewer_coolings():
    assert [len(affordable_heats(20_000, num_hindered)) for num_hindered in (0, 5, 20, 100)] == [4, 4, 2, 0]


@pytest.mark.parametrize("stage", [Reheating, partial(Recooling, heats=(2.0, 1.0), span=(0.0, 0.6))])
def test_melting_a_plan_only_ever_keeps_a_better_one(stage):
    translation, shop = two_late_leaders()
    start = solution_of(shop.schedule)
    pace = Pace(Budget(math.inf, max_iterations=10_000))
    melting, values = stage(searcher_of(shop), start, pace), [start.value]
    for _ in range(15):
        melting.run_round(pace.begin_round(0))
        values.append(melting.best.value)
    assert values == sorted(values, reverse=True) and values[-1] < start.value
    assert find_conflicts(translation.situation, translation.plan_of(melting.best)) == []


@pytest.mark.parametrize("num_moves", [1, 7, 3000, 12_000])
def test_a_seed_and_a_count_of_moves_fix_the_plan(num_moves):
    translation, shop = planned_shop(busy_line(5, blockage("BC", "08:05", "09:00"), delay("D0", "A", 9)))
    start, budget = solution_of(shop.schedule), Budget(math.inf, seed=3, max_iterations=num_moves)

    first, second = (improve(shop.problem, shop.outlook, start, budget, proving=False) for _ in range(2))

    assert first.iterations == num_moves
    assert (
        translation.plan_of(first.solution).times.tolist()
        == translation.plan_of(second.solution).times.tolist()
    )
    assert revalued(shop.problem, first.solution).value == first.solution.value <= start.value
