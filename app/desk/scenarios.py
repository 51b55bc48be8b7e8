"""A section as a scenario, with its whole past as actuals. Settle it first."""

from typing import Any

from pydantic_core import to_json

from app.desk.desk import Desk
from app.desk.in_force import InForce
from app.desk.settling import estimates
from app.desk.state import as_given
from solvers.railway.options import Options
from solvers.railway.scenario import Scenario

_TIMETABLE = b'{"trains":[]}'  # trains that a plan in force lacks follow their timetable


def options_of(desk: Desk, instead: Options | None = None) -> Options:
    own = as_given(desk.state.options)
    own.pop("tolerance_s", None)
    if desk.state.reconsider is not None:
        runs = desk.runs()  # an extra train may have gone since
        own["reconsider"] = [*(own.get("reconsider") or ()), *filter(runs.get, desk.state.reconsider)]
    return Options.model_validate(own | (as_given(instead) if instead else {}))


def packed_scenario(desk: Desk, options: Options) -> bytes:
    """As a job stores it."""
    plan = _TIMETABLE if desk.state.plan_is_timetable else desk.plan.text
    rest = b'"plan_in_force":' + plan + b"," + to_json(_events(desk, options)).removeprefix(b"{")
    return desk.day.opening.packed_with(rest)


def scenario_of(desk: Desk, plan: InForce | None = None) -> Scenario:
    """With `plan` in force, if one is given."""
    base, is_timetable = desk.day.scenario, plan is None and desk.state.plan_is_timetable
    in_force: object = {"trains": []} if is_timetable else (plan or desk.plan).document
    whole = {"network": base.network, "timetable": base.timetable, "plan_in_force": in_force}
    return Scenario.model_validate(whole | _events(desk, options_of(desk)))


def _events(desk: Desk, options: Options) -> dict[str, Any]:
    state = desk.state
    document: dict[str, Any] = {
        "disruptions": [as_given(each) for each in (*state.disruptions, *state.cleared, *estimates(desk))],
        "locks": [as_given(lock) for lock in state.locks],
        "options": as_given(options),
    }
    if state.now is not None:
        document["now"], document["actuals"] = desk.day.show(state.now), _actuals(desk)
        document["actuals_complete"] = True
    return document


def _actuals(desk: Desk) -> list[dict[str, object]]:
    traces, show, actuals = desk.past.load(), desk.day.show, []
    for run in desk.runs().values():
        if (trace := traces.get(run.id)) is None:
            continue
        calls = zip(run.names, trace.times[::2], trace.times[1::2], trace.tracks, strict=True)
        for name, arrival, departure, track in calls:
            if arrival is None and departure is None:
                continue
            actual = name.copy()
            if arrival is not None:
                actual["arrival"] = show(arrival)
            if departure is not None:
                actual["departure"] = show(departure)
            if track is not None:
                actual["track"] = track
            actuals.append(actual)
    return actuals
