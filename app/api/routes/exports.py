"""Routes that export a job's plan, or a section's plan in force, as a file."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection, Engine

from app.api.problems import Kind, Refusal, documented
from app.api.resources import Resources, Shared
from app.api.routes.common import JobId, PointId, Wait, found
from app.api.routes.plans import PLAN_ERRORS, get_plan
from app.api.routes.sections.common import SECTION_ERRORS, SectionId
from app.desk.scenarios import scenario_of
from app.desk.schema.answers import Accepted
from app.desk.section.desk import Desk, reading
from app.desk.section.state import as_given
from app.desk.what_if import BASELINE
from app.formats import json_text
from app.formats.exports import MEDIA_TYPES, SUFFIXES, ExportFormat, export_plan
from app.formats.exports.checked_plan import HasConflicts
from app.formats.labels import PlanLabel, PlanStatus, file_stem
from app.jobs.cache import posted_scenario
from app.store import documents, history, jobs, proposals, sections
from solvers.railway.schema.result import Front, PlanDocument
from solvers.railway.schema.scenario import Scenario

router = APIRouter(prefix="/v1")

_BINARY = {kind: {"schema": {"type": "string", "format": "binary"}} for kind in MEDIA_TYPES.values()}
_FILE: dict[int | str, dict[str, Any]] = {
    200: {"content": _BINARY | {"application/json": {"schema": {"type": "object"}}}}
}
_IN_FORCE = PlanLabel(PlanStatus.IN_FORCE)


@router.get("/jobs/{job_id}/export", tags=["jobs"], responses=_FILE | documented(*PLAN_ERRORS))
async def get_export(
    job_id: JobId,
    format: ExportFormat,
    shared: Shared,
    request: Request,
    wait: Wait = 0,
    point: PointId = None,
) -> Response:
    """The plan that **/plan** would give, as CSV, an Excel workbook, GTFS-Realtime or a new scenario.

    The file of a section's job says whether it is a trial, a proposal, in force, or no longer in force.
    """
    result = await get_plan(job_id, shared, request, wait, point)
    return await to_thread.run_sync(_of_job, shared.engine, job_id, point, bytes(result.body), format)


@router.get(
    "/sections/{section_id}/export",
    tags=["sections"],
    responses=_FILE | documented(Kind.NO_PLAN, Kind.NOT_READY, *SECTION_ERRORS),
)
def get_section_export(section_id: SectionId, format: ExportFormat, shared: Shared) -> Response:
    """The plan in force, as CSV, an Excel workbook, GTFS-Realtime or a new scenario.

    If reports or incidents have made its times impossible, the file keeps the plan's orders and tracks, with
    new times. The section does not change.
    """
    with reading(shared.engine, section_id) as desk:
        scenario, plan = scenario_of(desk), desk.plan.document

    def exported(plan: PlanDocument) -> Response:
        data = export_plan(as_given(scenario), plan.model_dump(mode="json"), format, _IN_FORCE)
        return _file(data, format, file_stem(_IN_FORCE, section_id))

    with suppress(HasConflicts):
        return exported(plan)
    return exported(retimed_plan(shared, scenario))


def _of_job(engine: Engine, job_id: UUID, point: str | None, result: bytes, format: ExportFormat) -> Response:
    label = label_of(engine, job_id, point)
    data = export_plan(posted_scenario(engine, job_id), json_text.decode(result), format, label)
    return _file(data, format, file_stem(label, job_id))


def retimed_plan(shared: Resources, scenario: Scenario) -> PlanDocument:
    """The plan in force, retimed on the latest reports and incidents, and checked. Raises `Refusal`."""
    shared.solver.require()
    from solvers.solve import NoPlan, retime

    try:
        result, _ = retime(scenario)
    except NoPlan as error:
        detail = f"On the newest reports, the orders and tracks in force give no valid plan. {error}"
        raise Refusal(Kind.NO_PLAN, detail) from None
    return result.plan


def _file(data: bytes, format: ExportFormat, stem: str) -> Response:
    disposition = f'attachment; filename="{stem}{SUFFIXES[format]}"'
    return Response(data, media_type=MEDIA_TYPES[format], headers={"Content-Disposition": disposition})


def label_of(engine: Engine, job_id: UUID, point: str | None) -> PlanLabel | None:
    """Whether a job's plan is a trial, a proposal, in force or superseded. None if it is not a section's."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        section_id = found(job_id, jobs.get(connection, job_id)).section_id
        if section_id is None:
            return None
        stored = documents.read(connection, job_id, documents.FRONT)
        front = Front.model_validate_json(stored) if stored else None
        status = _status(connection, section_id, job_id, _point_number(front, point), front)
    return PlanLabel(status, _point_number(front, point))


def _point_number(front: Front | None, point: str | None) -> int | None:
    """The point's position in the front, from 1. With no point, that of the recommended one."""
    if front is None:
        return None
    return [each.id for each in front.points].index(point or front.recommended) + 1


def _status(
    connection: Connection, section_id: UUID, job_id: UUID, place: int | None, front: Front | None
) -> PlanStatus:
    def came_into_force(accepted: Accepted) -> bool:
        if accepted.retimed:  # the retimed job's plan came into force, and not the proposal's
            return accepted.retimed_job_id == job_id
        return accepted.job_id == job_id and _point_number(front, accepted.point) == place

    if documents.get(connection, job_id, BASELINE):
        return PlanStatus.TRIAL
    section = sections.get(connection, section_id)
    solved = proposals.solved_state(connection, section_id, job_id)
    if section:
        desk = Desk(connection, section)
        accepted = desk.state.accepted
        if accepted and came_into_force(accepted):
            return PlanStatus.IN_FORCE
        if solved and desk.is_current(solved[0]) and not desk.came_into_force_by_itself(job_id):
            return PlanStatus.PROPOSAL
    # The history outlasts a deleted section and its list of proposals, as the job does.
    entries = history.about_job(connection, section_id, job_id)
    acceptances = (entry["detail"].get("accepted") for entry in entries)
    if any(
        came_into_force(Accepted.model_validate({"retimed_job_id": None} | each))
        for each in acceptances
        if each
    ):
        return PlanStatus.SUPERSEDED
    return PlanStatus.PROPOSAL if solved or entries else PlanStatus.BASELINE
