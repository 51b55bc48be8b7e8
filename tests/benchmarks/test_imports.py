import pytest

from benchmarks.figures import INVALID
from benchmarks.imports import outside_checker, validity


@pytest.mark.parametrize(
    ("tracks", "turnarounds", "expected"),
    [(2, [], "plan_check"), (2, [{}], "recovery_check"), (4, [], None), (4, [{}], None)],
)
def test_a_plan_goes_to_the_checker_that_knows_its_rules(tracks, turnarounds, expected):
    scenario = {"network": {"segments": [{}, {"tracks": tracks}]}, "timetable": {"turnarounds": turnarounds}}
    assert outside_checker(scenario) == expected


def test_a_plan_with_no_outside_checker_can_fail_but_is_no_pass():
    targets = validity({"double": 5, "wide": 7, "broken": INVALID}, ["wide", "broken"])
    assert [(target.measured, target.met) for target in targets] == [
        ("1 of 1", True),
        ("by railmend's own checker only", None),
        ("no valid plan", False),
    ]
