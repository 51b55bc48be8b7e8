"""/advice: energy-saving driving advice for one train, within a job's plan or a section's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any
from uuid import UUID

from anyio import to_thread
from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import AwareDatetime, FiniteFloat
from sqlalchemy import Engine

from app.api.problems import Kind, Refusal, documented, invalid_parameter
from app.api.resources import Shared
from app.api.routes.common import JobId, PointId, Wait, document_response
from app.api.routes.plans import PLAN_ERRORS, get_plan
from app.api.routes.sections.common import SECTION_ERRORS, SectionId
from app.desk.scenarios import working_of
from app.desk.section.desk import reading
from app.formats import json_text
from app.jobs.cache import Sized, job_cache, stored_scenario
from solvers.advice.schema import Advice, CabReport, Implausible, NoSuchRun
from solvers.railway.reading import read_situation
from solvers.railway.schema.orders import Order
from solvers.railway.schema.result import PlanTrain

if TYPE_CHECKING:
    from solvers.advice.advise import Adviser

router = APIRouter(prefix="/v1")

_ERRORS = (Kind.TRAIN_NOT_FOUND, Kind.TRAIN_NOT_RUNNING, Kind.INVALID_INPUT, Kind.NOT_READY)

TrainId = Annotated[str, Query(description="The train's id.")]
Part = Annotated[
    int | None,
    Query(ge=1, description="Of a train that runs in parts. Absent: the first that has not finished."),
]


async def _cab_report(
    speed_kmh: Annotated[
        FiniteFloat | None, Query(ge=0, description="From the cab, with its position.")
    ] = None,
    km: Annotated[FiniteFloat | None, Query(description="The km post of the train's head.")] = None,
    station: Annotated[
        str | None, Query(description="Instead of `km`: the last station that it reached.")
    ] = None,
    position_m: Annotated[
        FiniteFloat | None, Query(ge=0, description="Metres after `station`. Absent: 0.")
    ] = None,
    at: Annotated[AwareDatetime | None, Query(description="When it was there. Absent: `now`.")] = None,
) -> CabReport | None:
    if position_m is not None and station is None:
        raise invalid_parameter("position_m", "needs the `station` that it counts from.")
    if km is not None and station is not None:
        raise invalid_parameter("station", "cannot be given with `km`.")
    if km is None and station is None:
        if speed_kmh is None and at is None:
            return None
        raise invalid_parameter("at" if speed_kmh is None else "speed_kmh", "needs a `km` or a `station`.")
    if speed_kmh is None:
        raise invalid_parameter("speed_kmh", "is needed with a position.")
    return CabReport(speed_kmh, km, station, position_m, at)


Cab = Annotated[CabReport | None, Depends(_cab_report)]


@router.get(
    "/jobs/{job_id}/advice",
    tags=["jobs"],
    response_model=Advice,
    responses=documented(*_ERRORS, *PLAN_ERRORS),
)
async def get_advice(
    job_id: JobId,
    train: TrainId,
    cab: Cab,
    shared: Shared,
    request: Request,
    wait: Wait = 0,
    point: PointId = None,
    part: Part = None,
) -> Response:
    """Advice on driving one train with the least energy, within the plan that **/plan** would return."""
    result = await get_plan(job_id, shared, request, wait, point)

    def answer() -> Response:
        shared.driving_solver.require()
        adviser = _adviser(shared.engine, job_id)
        with _as_problems():
            adviser.require_train(train)
            document: Any = json_text.decode(bytes(result.body))
            planned = next(each for each in document["plan"]["trains"] if each["id"] == train)
            orders = [Order.model_validate(each) for each in document["orders"] if each["train"] == train]
            advice = adviser.advise(PlanTrain.model_validate(planned), orders, part, cab)
        return document_response(request, advice.model_dump_json().encode())

    return await to_thread.run_sync(answer)


@router.get(
    "/sections/{section_id}/advice",
    tags=["sections"],
    response_model=Advice,
    responses=documented(*_ERRORS, Kind.NO_PLAN, *SECTION_ERRORS),
)
def get_section_advice(
    section_id: SectionId, train: TrainId, cab: Cab, shared: Shared, request: Request, part: Part = None
) -> Response:
    """Live advice for one train, from the section's clock or from the position that its cab sends.

    It follows the plan in force, made later where reports and incidents demand. Nothing is stored.
    """
    shared.driving_solver.require()
    shared.solver.require()
    from solvers.solve import NoPlan

    try:
        with reading(shared.engine, section_id) as desk:
            working = working_of(desk)
    except NoPlan as error:
        detail = f"On the newest reports, the orders and tracks in force give no valid plan. {error}"
        raise Refusal(Kind.NO_PLAN, detail) from None
    with _as_problems():
        working.adviser.require_train(train)
        planned = next(each for each in working.result.plan.trains if each.id == train)
        advice = working.adviser.advise(planned, working.result.orders, part, cab)
    return document_response(request, advice.model_dump_json().encode())


@contextmanager
def _as_problems() -> Iterator[None]:
    try:
        yield
    except NoSuchRun as error:
        kind = Kind.TRAIN_NOT_FOUND if error.reason == "unknown" else Kind.TRAIN_NOT_RUNNING
        raise Refusal(kind, str(error)) from None
    except Implausible as error:
        raise invalid_parameter(error.field, f"is not plausible. {error}") from None


@job_cache
def _adviser(engine: Engine, job_id: UUID) -> "Sized[Adviser]":
    from solvers.advice.advise import Adviser

    scenario, num_bytes = stored_scenario(engine, job_id)
    return Sized(Adviser(scenario, read_situation(scenario)), num_bytes)
