import pytest

from benchmarks.__main__ import main
from benchmarks.figures import INVALID, mean_ratio
from tests.shared import SHARED, needs_shared


def test_missing_data_is_named(tmp_path, capsys):
    assert main(["--data", str(tmp_path), "--only", "beijing"]) == 2
    errors = capsys.readouterr().err
    assert f"scenarios: {tmp_path}/data/scenarios/reference.csv is missing" in errors
    assert "--data" in errors


def test_one_invalid_plan_spoils_a_mean():
    assert mean_ratio([(0, 0), (7, 1)]) == pytest.approx(2)
    assert mean_ratio([(0, 100), (INVALID, 1)]) == INVALID


@needs_shared
def test_a_filter_that_matches_nothing_is_no_success(capsys):
    assert main(["--only", "no such case"]) == 2
    assert "matches --only" in capsys.readouterr().err


@needs_shared
def test_part_of_the_cases_is_not_judged_as_all_of_them(capsys):
    assert main(["scenarios", "--only", "dacheng-delay", "--time-limit", "0.2"]) == 0
    printed = capsys.readouterr().out
    assert "met         every scenario plan is valid: 3 of 3" in printed
    assert "not judged  auto / trial_2s" in printed


@needs_shared
def test_a_missed_target_fails_the_command(tmp_path, capsys):
    """One toy is passed off as another, so its optimum is not the expected one."""
    (tmp_path / "tools").symlink_to(SHARED / "tools")
    folder = tmp_path / "data/displib"
    (folder / "testing").mkdir(parents=True)
    (folder / "best_known.csv").write_text("name,family,best_known\n")
    (folder / "testing/headway1.json").symlink_to(SHARED / "data/displib/testing/swapping1.json")
    assert main(["displib", "--data", str(tmp_path), "--only", "headway1", "--time-limit", "0.2"]) == 1
    assert "MISSED      each toy" in capsys.readouterr().out
