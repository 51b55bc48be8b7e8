import numpy as np
import pytest

from solvers.objectives.archive import Archive


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 7])
def test_with_room_it_holds_the_first_of_each_non_dominated_vector(objectives):
    values = np.random.default_rng(objectives).integers(0, 4, (200, objectives))
    values[:, -1] += 12 - values[:, :-1].sum(axis=1)
    archive = Archive(range(objectives), capacity=1000)
    for rows in np.split(np.arange(200), 10):
        archive.offer(values[rows], rows.tolist())
    beaten = [((values <= row).all(axis=1) & (values < row).any(axis=1)).any() for row in values]
    first = np.unique(values, axis=0, return_index=True)[1]
    assert archive.payloads == sorted(row for row in first if not beaten[row])
    assert (archive.values == values[archive.payloads]).all()


@pytest.mark.parametrize("by_grid", [True, False])
@pytest.mark.parametrize("capacity", [1, 6])
def test_making_room_spares_each_objectives_best_and_the_recommended_point(by_grid, capacity):
    rng = np.random.default_rng(0)
    values = rng.dirichlet(np.ones(3), 300)

    def score(rows):
        return np.abs(rows - 1 / 3).sum(axis=1)

    archive = Archive(range(3), capacity, score, rng if by_grid else None)
    for rows in np.split(np.arange(300), 30):
        archive.offer(values[rows], rows.tolist())
    assert len(archive) == max(capacity, 4)
    assert set(values.argmin(axis=0)) <= set(archive.payloads)
    assert archive.payloads[archive.recommended] == score(values).argmin()


@pytest.mark.parametrize("rng", [None, np.random.default_rng(0)])
def test_room_is_made_where_points_crowd(rng):
    archive = Archive([0, 1], capacity=5, rng=rng)
    places = [0, 200, 510, 511, 512, 800, 1000]
    archive.offer([[x, 1000 - x] for x in places], places)
    assert {0, 200, 800, 1000} < set(archive.payloads)
    assert len(archive) == 5


def test_the_score_chooses_between_plans_equal_on_the_front():
    archive = Archive([0, 1], score=lambda rows: rows.sum(axis=1))
    assert [archive.offer([[1, 1, changes]], [changes]) for changes in (5, 5, 2, 3)] == [1, 0, 1, 0]
    assert archive.payloads == [2]


def test_less_crew_overrun_comes_before_every_objective():
    archive = Archive([0, 1])
    archive.offer([[1, 1]], ["quick"], overruns=60)
    archive.offer([[9, 9], [0, 0]], ["lawful", "quicker"], overruns=[0, 30])
    archive.offer([[0, 0]], ["late"], overruns=1)
    assert archive.payloads == ["lawful"]


def test_between_equal_rows_the_score_decides_and_then_the_tie_break():
    archive = Archive([0, 1], score=lambda rows: rows[:, 2], tie_break=len)
    archive.offer([(1, 2, 0), (2, 1, 0)], ["long", "long"])
    assert archive.offer([(1, 2, 0), (2, 1, 5), (2, 1, 0)], ["a", "b", "held"]) == 1
    assert archive.payloads == ["long", "a"]
