import numpy as np
import pytest

from solvers.objectives.steering import multipliers, share_bin, steer


def test_vector_of_multipliers_and_steered_weights():
    factors = multipliers(beginning=0.4, ending=0.3, crossing=0.5, neighbours=3)
    weights = np.array([0.193829, 0.130285, 0.184627, 0.164159, 0.184905, 0.142194, 0])
    assert factors == pytest.approx([1.35, 1.4, 1.3, 1.5, 1, 1, 1])
    steered = [0.208100, 0.145058, 0.190878, 0.195828, 0.147051, 0.113084, 0]
    assert steer(weights, factors) == pytest.approx(steered, abs=1e-6)


def test_objectives_without_terms_get_nothing_and_neighbours_count_up_to_six():
    factors = multipliers(0, 0, 1, neighbours=9, without_terms={"transfer_delay"})
    assert factors.tolist() == [2, 0, 0, 2, 1, 0, 1]
    assert steer(np.eye(7)[1], factors) is None


def test_a_share_on_a_border_falls_in_the_higher_bin():
    bins = ["0", "(0, 0.25)", "[0.25, 0.5)", "[0.5, 0.75)", "[0.75, 1)", "[0.75, 1)", "1"]
    assert [share_bin(share) for share in (0, 0.001, 0.25, 0.5, 0.75, 0.999, 1)] == bins
