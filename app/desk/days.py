"""A section's life: its first day, each next one, and its end."""

from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import Engine

from app.desk import naming, reconsidering
from app.desk.actuals import take_batch
from app.desk.answers import Happening
from app.desk.day import Day
from app.desk.desk import Desk
from app.desk.in_force import InForce
from app.desk.proposing import propose
from app.desk.refusals import pointing_to
from app.desk.requests import ActualsBatch, SectionCreate, TimetableChange
from app.desk.state import State, as_given
from app.formats import json_text
from app.formats.timetables.report import counted
from app.shapes import parse_as
from app.store import jobs, proposals, sections
from solvers.railway.reading import read_reported
from solvers.railway.scenario import Blockage, SpeedRestriction, TrackClosure

_FRESH: dict[str, Any] = dict.fromkeys(("accepted", "now", "settled", "feed_time", "reconsider")) | {
    "allowed_for": []
}


def create(engine: Engine, document: Any, caller: str | None) -> UUID:
    """Raises `InvalidInput`."""
    request = parse_as(SectionCreate, document)
    read_reported(request)
    day = Day.of(document, request)
    state = State(
        version=1,
        name=request.name or request.network.name,
        options=request.options,
        actuals_complete=request.actuals_complete,
        railway_stamp=uuid4(),
        plan_stamp=uuid4(),
        plan_is_timetable=True,
        progress=0,
        disruptions=[],
        cleared=[],
        locks=[],
        num_named={},
        **_facts(day),
        **_FRESH,
    )
    with engine.begin() as connection:
        desk = Desk(connection, sections.add(connection, as_given(state)), caller)
        desk.set_day(day)
        given = request.plan_in_force
        desk.set_plan(InForce.of_timetable(day, given), is_timetable=not (given and given.trains))
        _take_events(desk, request)
        if not desk.state.plan_is_timetable:
            reconsidering.start_afresh(desk.state, ())
        intake = take_batch(desk, ActualsBatch(now=request.now, actuals=request.actuals))
        is_disturbed = request.disruptions or request.locks or intake.counts["off_plan"]
        job_id = propose(desk, "change") if is_disturbed else None
        _record_day(desk, "created", "The section was created", job_id, actuals=intake.taken)
        desk.save()
    return desk.id


def _take_events(desk: Desk, request: SectionCreate) -> None:
    """Unlike those that come later, two that say the same are two."""
    state = desk.state
    state.disruptions = [naming.with_absolute_times(desk, each) for each in request.disruptions]
    state.locks = [naming.with_absolute_times(desk, each) for each in request.locks]
    for prefix, items in (("D", state.disruptions), ("L", state.locks)):
        taken = {each.id for each in items}
        for each in items:
            each.id = each.id or desk.new_id(prefix, taken)


def replace_timetable(desk: Desk, document: Any) -> None:
    request, state = parse_as(TimetableChange, document), desk.state
    railway: Any = json_text.parse(desk.day.text)
    railway |= {name: document[name] for name in ("network", "timetable") if document.get(name)}
    parts = {"network": request.network or desk.day.scenario.network, "timetable": request.timetable}
    scenario = desk.day.scenario.model_copy(update=parts | {"options": request.options or state.options})
    read_reported(scenario)
    day = Day.of(railway, scenario)

    desk.set_day(day)
    desk.set_plan(InForce.of_timetable(day), is_timetable=True)
    desk.past.forget()
    desk.state = state = state.model_copy(update=_FRESH | _facts(day) | {"cleared": [], "locks": []})
    state.options = request.options or state.options
    if request.actuals_complete is not None:
        state.actuals_complete = request.actuals_complete
    desk.move_clock(request.now)
    # The line may still be blocked. What was said of yesterday's trains goes with them.
    begins = state.now or (day.span and day.span[0])
    state.disruptions = [
        each.model_copy(update={"held": []}) if isinstance(each, Blockage) and each.held else each
        for each in state.disruptions
        if isinstance(each, Blockage | SpeedRestriction | TrackClosure)
        and (begins is None or day.clock.read(each.end) > begins)
    ]
    desk.revision += 1
    job_id = None
    if state.disruptions:
        with pointing_to({}):
            job_id = propose(desk, "change")
    else:
        _cancel_jobs(desk, "The section was given another timetable.")
    _record_day(desk, "timetable_replaced", "The timetable was replaced", job_id)


def delete(desk: Desk) -> None:
    _cancel_jobs(desk, "The section was deleted.")
    desk.record("deleted", "The section was deleted.")
    jobs.release(desk.connection, desk.id)
    sections.remove(desk.connection, desk.id)


def _facts(day: Day) -> dict[str, Any]:
    scenario = day.scenario
    return {
        "date": scenario.timetable.date,
        "timezone": scenario.network.timezone,
        "num_trains": len(day.runs),
    }


def _cancel_jobs(desk: Desk, why: str) -> None:
    for job in proposals.open_jobs(desk.connection, desk.id):
        jobs.cancel(desk.connection, job.id, why)


def _record_day(desk: Desk, kind: Happening, text: str, job_id: UUID | None, **detail: object) -> None:
    state = desk.state
    desk.record(
        kind,
        f"{text}, with {counted(state.num_trains, 'train')}{f' on {state.date}' if state.date else ''}.",
        job_id,
        options=as_given(state.options),
        disruptions=[as_given(each) for each in state.disruptions],
        locks=[as_given(each) for each in state.locks],
        **detail,
    )
