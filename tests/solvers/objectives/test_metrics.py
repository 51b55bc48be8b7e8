from dataclasses import astuple

import numpy as np
import pytest

from solvers.objectives.metrics import FrontMetrics, hypervolume, measure, reference_front

LINE = np.array([(0, 1), (0.25, 0.75), (0.5, 0.5), (0.75, 0.25), (1, 0)])
ABOVE = np.array([(0, 1.1), (0.3, 0.8), (0.5, 0.7), (1, 0.2)])


@pytest.mark.parametrize(
    ("front", "expected"),
    [
        (ABOVE, [0.077055, 0.142678, 0.067262, 0.331662, 0.648277, 0.489973, 0.523882]),
        (LINE[[0, 1, 4]], [0, 0, 0, 0.577350, None, 0.5, 0.533333]),
    ],
)
def test_vectors_of_a_front_above_the_reference_and_one_on_it(front, expected):
    m = measure(front, LINE)
    found = [m.gd, m.gamma, m.sp_printed, m.sp, m.delta_printed, m.delta, m.delta_star]
    assert found == pytest.approx(expected, abs=1e-6)


def test_units_order_duplicates_and_constant_objectives_change_no_distance():
    def disguised(points):
        return np.insert(np.vstack([points, points])[::-1] * [3600, 7] + 50, 0, 4, axis=1)

    found = astuple(measure(disguised(ABOVE), disguised(LINE)))
    assert found[:-1] == pytest.approx(astuple(measure(ABOVE, LINE))[:-1])


def test_what_is_not_defined_is_none():
    assert measure([], LINE) == FrontMetrics(size=0)
    single = measure([(0, 1.5)], LINE)
    assert (single.gamma, single.sp, single.delta) == (0.5, None, None)
    assert measure([(5, 5)], [(1, 1)]) == FrontMetrics(size=1, hypervolume=0)


def test_three_objectives_take_the_spread_by_neighbours():
    metrics = measure([(1, 0, 0), (0, 1, 0)], np.eye(3))
    assert metrics.delta == metrics.delta_star == pytest.approx(1 / 3)


def test_hypervolume_is_the_area_dominated_up_to_the_margin():
    assert hypervolume([(0.5, 0.5), (0, 1), (2, 0)], LINE) == pytest.approx(0.6 * 0.6 + 0.5 * 0.1)


def test_the_reference_is_the_non_dominated_union():
    assert sorted(reference_front([ABOVE, LINE, [], LINE]).tolist()) == LINE.tolist()
