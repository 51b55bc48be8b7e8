"""/v1/jobs/{id}/export"""

from uuid import UUID

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from sqlalchemy import Engine

from app.api.job_access import JobId, PointId, Wait
from app.api.plans import OF_A_FRONT, get_plan
from app.api.problems import Kind, documented
from app.api.resources import Shared
from app.formats import json_text
from app.formats.exports.exporter import export_plan
from app.formats.exports.kinds import MEDIA_TYPES, SUFFIXES, ExportFormat
from app.jobs.scenarios import posted_scenario

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["jobs"])

_FILES = {kind: {"schema": {"type": "string", "format": "binary"}} for kind in MEDIA_TYPES.values()}


@router.get(
    "/export",
    responses={
        200: {"content": _FILES | {"application/json": {"schema": {"type": "object"}}}},
        **documented(Kind.PLAN_NOT_READY, Kind.NO_PLAN, Kind.POINT_NOT_FOUND, *OF_A_FRONT),
    },
)
async def get_export(
    job_id: JobId,
    format: ExportFormat,
    shared: Shared,
    request: Request,
    wait: Wait = 0,
    point: PointId = None,
) -> Response:
    """The plan that **/plan** would give, as CSV, an Excel workbook, GTFS-Realtime or a new scenario."""
    result = await get_plan(job_id=job_id, shared=shared, request=request, wait=wait, point=point)
    data = await to_thread.run_sync(_exported, shared.engine, job_id, bytes(result.body), format)
    disposition = f'attachment; filename="plan-{job_id}{SUFFIXES[format]}"'
    return Response(data, media_type=MEDIA_TYPES[format], headers={"Content-Disposition": disposition})


def _exported(engine: Engine, job_id: UUID, result: bytes, format: ExportFormat) -> bytes:
    return export_plan(posted_scenario(engine, job_id), json_text.decode(result), format)
