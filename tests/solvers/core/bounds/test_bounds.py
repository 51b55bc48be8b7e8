"""A bound may never pass the optimum, which CP-SAT proves here. It should nearly always reach it."""

import math
from functools import partial
from itertools import pairwise, permutations
from random import Random

import numpy as np
import pytest

from solvers.core.bounds import branching, scans
from solvers.core.bounds.lower_bound import LowerBound
from solvers.core.bounds.queues import find_queues, min_mean_cycle
from solvers.core.budget import Budget
from solvers.core.cpsat.solve import solve_exactly
from solvers.core.preprocessing import preprocess
from solvers.core.problem import CLOSED, NO_LAG, SLOW
from solvers.core.schedule.solutions import value_of
from solvers.core.warm_up import warm_up_bounds
from solvers.methods.infeasibility import NoPlan
from solvers.methods.keep_order import planned_order
from solvers.railway.reading import parse_scenario
from solvers.solve import prepare
from tests.support.problems import EXCLUSIVE, Op, build, chain, holds, late, random_case, with_parts
from tests.support.railways.enrich import rich_scenario
from tests.support.railways.generate import random_scenario

WORK = 3_000_000


def tiny_problem(seed):
    """Forks, periods, a past and every sort of lag; some with penalties, and some with a price on changes."""
    random = Random(seed)
    trains, tables = random_case(random)
    for op in (op for operations in trains for op in operations if op.fixed or not op.then):
        op.periods = []  # as in every translated problem, which the tables relies on
    problem = build(trains, tables, keeps_order=seed % 2)
    if seed % 3 == 0:
        problem.terms["penalty"] = [random.choice([0, 4]) for _ in problem.terms]
    if seed % 4 == 0:
        problem.operations["changes"] = [random.randrange(2) for _ in problem.operations]
        problem = problem._replace(change_cost=2)
    return problem


def parted_problem(seed):
    random = Random(seed)
    trains, tables = random_case(random)
    for op in (op for operations in trains for op in operations if op.fixed or not op.then):
        op.periods = []
    return build(with_parts(random, trains), tables)


def shuttle_problem(seed):
    """Units that each run three times over one line, which closes for a while."""
    random, trains = Random(seed), []
    closure = (CLOSED, start := random.randint(0, 80), start + random.randint(30, 90), 0)
    for _ in range(3):
        due, operations = random.randint(0, 30), []
        for part in range(3):
            run = Op(part=part, earliest=due, min_duration=10, needs=[holds(0)], periods=[closure])
            turn = Op(part=part, min_duration=20, terms=late(due + 10, random.randint(1, 3)))
            operations += [run, turn]
            due += random.randint(30, 60)
        trains.append(chain(*operations))
    return build(trains, [[[(8, 8, NO_LAG)]]])


def sectioned_problem(seed):
    """As in DISPLIB: trains hold sections, some over two operations, and have loops to wait in."""
    random, trains = Random(seed), []
    for _ in range(random.randint(3, 4)):
        operations = [Op(then=[1, 2], earliest=random.randint(0, 30))]
        for depth, place in enumerate(range(3)[:: random.choice([1, -1])]):
            for loop in range(2):
                needs = [holds(2 * place + loop, release=random.choice([0, 0, 5]))]
                needs += [holds(6, release=2)] * (place > 0 and random.random() < 0.6)
                then = [2 * depth + 3, 2 * depth + 4][: 1 if depth == 2 else 2]
                operations.append(Op(then=then, needs=needs, min_duration=random.randint(3, 20)))
        trains.append([*operations, Op(terms=[(random.randint(20, 60), random.randint(0, 3), 7)])])
    return build(trains, [EXCLUSIVE] * 7)


def opposed_problem(seed):
    """Trains meet head-on on a line with one loop. Nothing is held after it is left, so they could swap."""
    random, trains = Random(seed), []
    for number in range(3):
        west, main, loop, east = ([holds(place)] for place in range(4))
        first, last = (west, east) if number % 2 else (east, west)
        middle = [Op(then=[4], needs=needs, min_duration=random.randint(0, 6)) for needs in (main, loop)]
        middle[1].earliest = random.choice([0, 1000])  # some trains have no use for the loop
        entry = Op(then=[2, 3], needs=first, min_duration=random.randint(0, 9))
        leaving = Op(then=[5], needs=last, min_duration=random.randint(0, 9))
        start = Op(then=[1], earliest=random.randint(0, 12))
        trains.append([start, entry, *middle, leaving, Op(terms=late(0, random.randint(1, 3)))])
    return build(trains, [EXCLUSIVE] * 4)


def locked_scenario(seed):
    """With a hold, and one order on the first segment that two trains share."""
    random, scenario = Random(seed), random_scenario(seed)
    trains = random.sample(scenario["timetable"]["trains"], 2)
    ours, theirs = ([(a["station"], b["station"]) for a, b in pairwise(t["calls"])] for t in trains)
    call = trains[0]["calls"][0]
    hours, rest = call["departure"].split(":", 1)
    locks = [{"type": "hold", "train": trains[0]["id"], "station": call["station"]}]
    locks[0]["until"] = f"{int(hours) + seed % 2:02}:{rest}"
    for start, end in [option for option in ours if option in theirs or option[::-1] in theirs][:1]:
        locks += [
            {"type": "order", "first": trains[0]["id"], "second": trains[1]["id"], "from": start, "to": end}
        ]
    return scenario | {"locks": locks}


def railway_problem(scenario_of, seed):
    scenario = scenario_of(seed)
    try:
        task, *_ = prepare(
            parse_scenario(scenario | {"options": scenario["options"] | {"time_limit_s": 120}})
        )
    except NoPlan:
        return None
    return task.problem


KINDS = {
    "tiny": (tiny_problem, 150),
    "parted": (parted_problem, 150),
    "shuttle": (shuttle_problem, 12),
    "sectioned": (sectioned_problem, 12),
    "opposed": (opposed_problem, 40),
    "railway": (partial(railway_problem, random_scenario), 12),
    "rich": (partial(railway_problem, rich_scenario), 12),
    "locked": (partial(railway_problem, locked_scenario), 12),
}


def figures(kind, seed):
    """The trains' costs alone, the bound and the optimum; `None` where there is nothing to solve."""
    problem = KINDS[kind][0](seed)
    answer = problem and solve_exactly(problem, deadline=math.inf, workers=1)
    if not answer or answer.infeasible or not len(problem.operations):
        return None
    # The bound stops at the cost of the solution that it is given, so it gets one that is far too costly.
    costly = answer.solution._replace(times=answer.solution.times + 3000)
    tables = preprocess(problem)
    proof = LowerBound(problem, tables, costly)
    proof.tighten(lambda: proof.groups.work > WORK)
    guided = LowerBound(problem, tables, answer.solution)
    guided.tighten(lambda: guided.groups.work > WORK)
    return int(tables.cost_alone.sum()), max(proof.bound, guided.bound), answer.lower_bound


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_never_passes_the_optimum_and_mostly_meets_it(kind):
    solvable = {seed: found for seed in range(KINDS[kind][1]) if (found := figures(kind, seed))}
    assert {seed: found for seed, found in solvable.items() if found[1] > found[2]} == {}
    hindered = [bound == optimum for cost_alone, bound, optimum in solvable.values() if cost_alone < optimum]
    assert len(hindered) >= 5
    # The groups relax the lags between the parts of a train.
    assert sum(hindered) >= (0.6 if kind == "parted" else 0.75) * len(hindered)


def test_the_bound_lets_a_train_through_between_a_slow_period_and_a_closure():
    run = Op(min_duration=10, needs=[holds(0)], periods=[(SLOW, 0, 5, 30), (CLOSED, 20, 100, 0)])
    assert preprocess(build([chain(run, Op(terms=late(10)))], [EXCLUSIVE])).cost_alone.tolist() == [5]


def test_two_trains_cannot_pass_each_other_by_swapping_sections():
    def through(*sections):
        runs = (Op(min_duration=10, needs=[holds(section)]) for section in sections)
        return chain(Op(), *runs, Op(terms=late(20)))

    problem = build([through(0, 1), through(1, 0)], [EXCLUSIVE] * 2)
    best = solve_exactly(problem, deadline=math.inf, workers=1).solution
    lower = LowerBound(problem, preprocess(problem), best._replace(times=best.times + 100))
    lower.tighten(lambda: False)
    assert lower.bound == best.value == 20  # one waits until the other has passed both


def blocked_line(rates, headway):
    """A train every 10 s, over a line that takes 50 s and opens at 1000."""
    paths = [
        Op(earliest=10 * number, min_duration=50, needs=[holds(0)], periods=[(CLOSED, 0, 1000, 0)])
        for number in range(len(rates))
    ]
    trains = [chain(run, Op(terms=late(1050, rate))) for run, rate in zip(paths, rates, strict=True)]
    return build(trains, [[[(headway, headway, NO_LAG)]]])


def test_a_long_queue_is_served_costliest_first():
    rates = [1 + number % 7 for number in range(60)]
    problem = blocked_line(rates, 180)
    expected = sum(180 * place * rate for place, rate in enumerate(sorted(rates, reverse=True)))
    assert find_queues(problem, preprocess(problem)) == {tuple(range(60)): expected}


def test_a_short_headway_that_the_next_train_pays_back_does_not_weaken_the_bound():
    """Class 1 may follow class 0 after 80 s, but class 0 then waits 300 s. No order beats 180 s a train."""
    lags = [[(180, 0, NO_LAG), (80, 0, NO_LAG)], [(300, 0, NO_LAG), (240, 0, NO_LAG)]]

    def queue(kinds):
        closed = [(CLOSED, 0, 1000, 0)]
        runs = [Op(min_duration=50, needs=[(0, kind, 0, False)], periods=closed) for kind in kinds]
        problem = build([chain(run, Op(terms=late(1050))) for run in runs], [lags])
        return sum(find_queues(problem, preprocess(problem)).values())

    assert queue([0, 0, 0, 0]) == 0 + 180 + 360 + 540
    # The best order is 0, 1, 0, 1, with entries after 0, 80, 380 and 460 s.
    assert queue([0, 1, 0, 1]) == 0 + 80 + 360 + 440


@pytest.mark.parametrize("seed", range(20))
def test_potentials_raise_every_lag_to_the_least_mean_of_any_cycle(seed):
    lags = np.random.default_rng(seed).integers(0, 400, (4, 4))
    cycles = [cycle for length in range(1, 5) for cycle in permutations(range(4), length)]
    headway, potentials = min_mean_cycle(lags)
    assert headway == min(lags[cycle, np.roll(cycle, -1)].sum() // len(cycle) for cycle in cycles)
    assert (lags + potentials - potentials[:, None] >= headway).all() and potentials.min() == 0


def test_a_unit_queues_with_the_part_that_meets_the_closure():
    def unit(due):
        runs = [
            Op(part=part, earliest=start, min_duration=50, needs=[holds(0)], periods=[(CLOSED, 400, 1000, 0)])
            for part, start in enumerate([due, due + 500])
        ]
        return chain(runs[0], Op(), runs[1], Op(part=1, terms=late(1050)))

    problem = build([unit(due) for due in (0, 100, 200)], [[[(90, 90, NO_LAG)]]])
    assert find_queues(problem, preprocess(problem)) == {(0, 1, 2): 0 + 90 + 180}


def test_a_train_with_another_way_is_in_no_queue():
    def train(*options):
        paths = [
            Op(then=[len(options) + 1], needs=[holds(option)], periods=[(CLOSED, 0, 99, 0)], min_duration=9)
            for option in options
        ]
        return [Op(then=range(1, len(options) + 1)), *paths, Op(terms=late())]

    problem = build([train(0), train(0), train(0, 1), train(0)], [EXCLUSIVE] * 2)
    assert find_queues(problem, preprocess(problem)) == {(0, 1, 3): 108 + 117 + 126}


def test_a_proof_needs_no_kernel_that_was_not_warmed_up():
    problem = blocked_line([1, 2, 3], 180)
    tables, solution = preprocess(problem), solve_exactly(problem, deadline=math.inf, workers=1).solution
    warm_up_bounds(problem, tables, solution)
    kernels = branching.branch, scans.list_conflicts, scans.find_passages, scans.write_paths
    assert all(kernel.signatures for kernel in kernels)
    proof = LowerBound(problem, tables, solution._replace(operations=solution.operations.astype(np.int64)))
    proof.tighten(bool)
    assert proof.bound == 180 * 2 + 360
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 4


@pytest.mark.parametrize("kind", ["shuttle", "sectioned", "railway"])
def test_groups_that_no_longer_conflict_give_a_solution_which_is_often_the_optimum(kind):
    num_optimal = 0
    for problem in filter(None, map(KINDS[kind][0], range(8))):
        tables = preprocess(problem)
        poor = planned_order(problem, tables, Budget(math.inf), None)
        lower = LowerBound(problem, tables, poor)
        if found := lower.tighten(lambda lower=lower: lower.groups.work > WORK):
            best = solve_exactly(problem, hint=found, deadline=math.inf, workers=1).solution
            assert lower.bound <= best.value <= found.value == value_of(problem, found)
            num_optimal += found.value == best.value < poor.value
    assert num_optimal > 0
