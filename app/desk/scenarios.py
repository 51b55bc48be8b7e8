"""A section as a scenario. Its whole past is given as actuals, with the assumed ones marked."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic_core import to_json

from app.desk.past import binding_incidents, estimates, locate_trains, without_past
from app.desk.schema.requests import SectionOptions
from app.desk.section import caches
from app.desk.section.desk import Desk
from app.desk.section.state import as_given
from solvers.railway.past.reconstruction import settle_past
from solvers.railway.reading import read_reported, without_moot_locks
from solvers.railway.reading.actuals import actuals_of
from solvers.railway.reading.plans import read_plan
from solvers.railway.schema.options import Options
from solvers.railway.schema.plan import PlanDocument
from solvers.railway.schema.result import Result
from solvers.railway.schema.scenario import Scenario
from solvers.railway.situation import NO_TIME, Situation

if TYPE_CHECKING:
    from solvers.advice.advise import Adviser

_BYTES_PER_CALL = 3000
_PROOF_LIMIT_S = 2  # the section is locked meanwhile
_PLAIN = {"objective": "delay", "weights": None, "save_energy": False, "lead_s": 0}
_OF_THE_DESK = SectionOptions.model_fields.keys() - Options.model_fields.keys()
_PAST = ("fixed", "reported", "fixed_track", "track_assumed")  # of the table of calls


def options_of(desk: Desk, instead: Options | None = None) -> Options:
    own = {name: value for name, value in as_given(desk.state.options).items() if name not in _OF_THE_DESK}
    if desk.state.reconsider is not None:
        runs = desk.runs()  # an extra train may have gone since
        own["reconsider"] = [*(own.get("reconsider") or ()), *filter(runs.get, desk.state.reconsider)]
    if desk.state.open_ended is not None and (desk.state.open_ended or desk.assumed_ends()):
        own["open_ended"] = desk.state.open_ended
    options = Options.model_validate(own | (as_given(instead) if instead else {}))
    if options.objective in (options.front or ()) and not (options.weights or options.panel):
        # Equal weights would recommend a compromise in place of a better proposal.
        return Options.model_validate(as_given(options) | {"weights": {options.objective: 1}})
    return options


def packed_scenario(desk: Desk, options: Options) -> bytes:
    """The scenario as a job stores it: gzipped, and starting with `desk.prefix`."""
    return desk.prefix.packed_with(to_json(_events(desk, options)).removeprefix(b"{"))


def scenario_of(desk: Desk) -> Scenario:
    """The document that exports and graphs are made from."""
    base = desk.day.scenario
    in_force: object = {"trains": []} if desk.state.plan_is_timetable else desk.plan.document
    whole = {"network": base.network, "timetable": base.timetable, "plan_in_force": in_force}
    return Scenario.model_validate(whole | _events(desk, options_of(desk)))


def situation_under(desk: Desk, plan: PlanDocument) -> tuple[Scenario, Situation]:
    """The section with this plan in force from now on, for a solve in this process.

    The past still follows the plan that was in force so far. It stays in arrays: the scenario has no actuals.
    """
    positions = locate_trains(desk)
    settled, expected = positions.situation, estimates(desk, positions)
    incidents = [*binding_incidents(desk, positions.set_aside), *expected]
    scenario = without_past(desk, incidents, options_of(desk)).model_copy(update={"plan_in_force": plan})
    read = read_reported(scenario)
    past = {name: getattr(settled.calls, name) for name in _PAST}
    reported = replace(read, now=settled.now, calls=replace(read.calls, **past))
    situation = without_moot_locks(settle_past(reported, actuals_complete=True))
    now = None if desk.state.now is None else desk.day.show(desk.state.now)
    return scenario.model_copy(update={"now": now, "disruptions": [*desk.incidents, *expected]}), situation


def is_deadlocked(desk: Desk) -> bool:
    """Whether it is quickly proven that the service in force has no plan under the section's locks."""
    from solvers.solve import NoPlan, prepare

    try:
        prepare(*_plain_situation(desk, solver="keep_order", front=None, time_limit_s=_PROOF_LIMIT_S))
    except NoPlan as failure:
        return failure.reason != "no_plan_in_time"
    return False


def _plain_situation(desk: Desk, **options: object) -> tuple[Scenario, Situation]:
    """The section under its plan in force, without the options that would slow a retiming down."""
    scenario, situation = situation_under(desk, desk.plan.document)
    scenario = scenario.model_copy(update={"options": scenario.options.model_copy(update=_PLAIN | options)})
    return scenario, replace(situation, objective="delay", counts_energy=False)


@dataclass(frozen=True)
class Working:
    """What a section's trains are driven to: the plan in force, kept safe under the newest reports."""

    adviser: "Adviser"
    result: Result
    num_bytes: int


def working_of(desk: Desk) -> Working:
    """Every cab asks, so it is worked out once for each state of the section. Raises `NoPlan`."""
    version = desk.revision, desk.last_entry, desk.state.progress, desk.state.plan_stamp
    return caches.get(desk.id, "advice", version, lambda: _working(desk))


def _working(desk: Desk) -> Working:
    """The plan in force is retimed, so that an incident binds even before its proposal is accepted.

    No event becomes earlier: a hold stands until a new plan lifts it, and slow running was meant.
    """
    from solvers.advice.advise import Adviser
    from solvers.railway.explain.report import Reporter
    from solvers.solve import retime

    scenario, situation = _plain_situation(desk)
    calls = situation.calls
    is_later = calls.to_come & (situation.worked_to.times > calls.planned)
    floor = np.maximum(calls.delayed_to, np.where(is_later, situation.worked_to.times, NO_TIME))
    retimed, _ = retime(scenario, replace(situation, calls=replace(calls, delayed_to=floor)))
    # The orders are worded without those bounds, which would make every hold look like the train's own delay.
    plan = read_plan(situation, retimed.plan)
    result = Reporter(scenario, situation).result(plan, keep_order=plan, lower_bound=0, search=retimed.search)
    return Working(Adviser(scenario, situation), result, _BYTES_PER_CALL * len(calls.train))


def _events(desk: Desk, options: Options) -> dict[str, Any]:
    state, positions = desk.state, locate_trains(desk)
    document: dict[str, Any] = {
        "disruptions": [as_given(each) for each in (*desk.incidents, *estimates(desk, positions))],
        "locks": [as_given(lock) for lock in state.all_locks],
        "options": as_given(options),
    }
    if state.now is not None:
        document["now"], document["actuals"] = desk.day.show(state.now), actuals_of(positions.situation)
        document["actuals_complete"] = True
    return document
