"""A turn by hand that leaves trains blocking each other."""

import pytest

from solvers.railway.reading import parse_scenario
from solvers.solve import NoPlan, solve
from tests.support.railways.stock import one_track_to_turn_on


def turned_at_b(**forms):
    return one_track_to_turn_on(
        locks=[{"type": "short_turn", "id": "L", "train": "D1", "station": "B", **forms}]
    )


def test_the_turn_is_named_with_a_train_that_its_unit_can_form_instead():
    with pytest.raises(NoPlan, match=r"D1 turned at B to form U1\).* or let it form U2 instead") as failure:
        solve(parse_scenario(turned_at_b()))
    assert (failure.value.reason, failure.value.locks) == ("locks_not_met", ["L"])
    assert solve(parse_scenario(turned_at_b(forms="U2"))).plan.turnarounds[0].to_train == "U2"
