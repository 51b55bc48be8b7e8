"""/v1/sections/{id}/report: the end of a shift, as JSON, as a workbook and as a train graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from app.api.problems import Kind, Refusal, documented
from app.api.resources import Resources, Shared
from app.api.routes.common import document_response
from app.api.routes.graphs import PICTURE, picture_of
from app.api.routes.sections.common import SECTION_ERRORS, SectionId
from app.desk.schema.report import ShiftReport
from app.desk.section.desk import Desk, reading
from app.desk.shift.graph import actual_graph
from app.desk.shift.period import BadPeriod, Period
from app.desk.shift.report import report_of
from app.desk.shift.workbook import as_workbook
from app.formats.exports import MEDIA_TYPES, ExportFormat
from app.formats.graph.document import TrainGraph
from app.formats.graph.view import Choices
from solvers.validation.faults import Fault

router = APIRouter(prefix="/v1/sections/{section_id}/report", tags=["sections"])

_XLSX = MEDIA_TYPES[ExportFormat.XLSX]
_WORKBOOK: dict[int | str, dict[str, Any]] = {
    200: {"content": {_XLSX: {"schema": {"type": "string", "format": "binary"}}}}
}
_TIME = "RFC 3339, or a clock time such as `22:00`."


class PeriodQuery(BaseModel):
    start: str | None = Field(None, alias="from", description=f"{_TIME} By default, a day before `to`.")
    to: str | None = Field(None, description=f"{_TIME} By default, and at the latest, the section's clock.")


class ReportQuery(PeriodQuery):
    format: Literal["json", "xlsx"] = "json"


class GraphQuery(PeriodQuery):
    route: int | None = Field(None, description="One of the `routes` of **/graph-data**, from 1.")


@router.get("", response_model=ShiftReport, responses=_WORKBOOK | documented(Kind.NOT_READY, *SECTION_ERRORS))
def get_shift_report(
    section_id: SectionId, wanted: Annotated[ReportQuery, Query()], shared: Shared, request: Request
) -> Response:
    """Punctuality, delays, lost service and orders over a period of up to a week, and a hand-over note."""
    with _opened(shared, section_id, wanted) as (desk, period):
        report = report_of(desk, period, shared.solver.require)
    if wanted.format == "json":
        return document_response(request, report.model_dump_json(by_alias=True).encode())
    disposition = f'attachment; filename="shift-{report.start:%Y-%m-%d-%H%M}-{section_id}.xlsx"'
    workbook = as_workbook(report, actual_graph(period))
    return Response(workbook, media_type=_XLSX, headers={"Content-Disposition": disposition})


@router.get("/graph", response_class=Response, responses=PICTURE | documented(*SECTION_ERRORS))
def get_shift_graph(
    section_id: SectionId, wanted: Annotated[GraphQuery, Query()], shared: Shared
) -> Response:
    """The actual train graph of the period, as SVG."""
    with _opened(shared, section_id, wanted) as (desk, period):
        graph, clock = actual_graph(period), desk.day.clock
    return picture_of(graph, clock, Choices(route=wanted.route), f"shift-{section_id}")


@router.get("/graph-data", response_model=TrainGraph, responses=documented(*SECTION_ERRORS))
def get_shift_graph_data(
    section_id: SectionId, wanted: Annotated[PeriodQuery, Query()], shared: Shared, request: Request
) -> Response:
    """The data of that graph. Each train's `in_force` path is the one that it took, so far."""
    with _opened(shared, section_id, wanted) as (_, period):
        graph = actual_graph(period)
    return document_response(request, graph.model_dump_json().encode())


@contextmanager
def _opened(shared: Resources, section_id: UUID, wanted: PeriodQuery) -> Iterator[tuple[Desk, Period]]:
    with reading(shared.engine, section_id) as desk:
        try:
            period = Period(desk, wanted.start, wanted.to)
        except BadPeriod as error:
            fault = Fault(pointer=f"/query/{error.parameter}", message=str(error))
            raise Refusal(Kind.INVALID_PARAMETER, str(error), [fault]) from None
        yield desk, period
