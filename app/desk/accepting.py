"""Making a proposal the plan in force."""

from collections.abc import Callable
from datetime import UTC
from typing import Any
from uuid import UUID

from pydantic_core import to_json

from app.desk import reconsidering
from app.desk.answers import AcceptanceReceipt, Accepted
from app.desk.desk import Desk
from app.desk.in_force import InForce
from app.desk.proposing import propose
from app.desk.refusals import Refused
from app.desk.requests import Acceptance
from app.desk.retimed_job import record_retimed
from app.desk.scenarios import scenario_of
from app.desk.settling import settle
from app.formats import json_text
from app.store import documents, jobs, proposals
from solvers.railway.faults import quoted
from solvers.railway.front import OpenFront, UnknownPoint
from solvers.railway.phrases import listing
from solvers.railway.result import BoundedValue, Result


class NeedsSolver(Exception):
    """The proposal must be retimed. Load the solver, with no lock held, and try again."""


def accept(
    desk: Desk, request: Acceptance, open_front: Callable[[UUID], OpenFront], *, solver_loaded: bool
) -> AcceptanceReceipt:
    connection, state = desk.connection, desk.state
    job_id, progress = _proposal(desk, request)
    desk.move_clock(request.now)
    plan, objective = _plan(desk, job_id, request.point, open_front)
    if request.value not in (None, objective.value):
        detail = f"The job's plan now has the value {objective.value}, not {request.value:g}. Read it again."
        raise Refused("proposal_overtaken", detail)
    retimed, is_outdone = progress != state.progress, False
    unsearched: list[str] = []
    if retimed:
        if not solver_loaded:
            raise NeedsSolver
        result, lapsed = _retimed(desk, plan)
        plan, objective = InForce(result.plan.model_dump_json().encode()), result.objective
        # Reports that started a newer proposal may still call for orders, though this plan now absorbs them.
        glance = proposals.glance(connection, desk.id)
        if is_outdone := bool(lapsed or (glance and glance.newest_id != job_id)):
            unsearched = [*lapsed, *_set_back(desk, result)]

    reconsidering.start_afresh(state, unsearched)
    desk.set_plan(plan)
    desk.revision += 1
    at = proposals.database_time(connection).astimezone(UTC)
    state.accepted = Accepted(
        job_id=job_id,
        point=request.point,
        retimed=retimed,
        retimed_job_id=record_retimed(desk, result) if retimed else None,
        objective=objective,
        by=desk.caller,
        at=at,
    )
    jobs.keep(connection, job_id)
    others_run = any(job.cause for job in proposals.open_jobs(connection, desk.id))
    successor = propose(desk, "change") if is_outdone or others_run else None
    text = f"{f'Point {request.point} of a' if request.point else 'A'} proposal was accepted"
    text += ", and retimed on newer reports." if retimed else "."
    desk.record("accepted", text, successor, accepted=state.accepted.model_dump(mode="json"))
    return AcceptanceReceipt(**desk.receipt(), job_id=successor, accepted=state.accepted)


def _proposal(desk: Desk, request: Acceptance) -> tuple[UUID, int]:
    """Its id, and the progress of the state that it solved."""
    if request.revision != desk.revision:
        detail = (
            f"The section is at revision {desk.revision}, not {request.revision}: an incident, a lock or the "
            "plan in force has changed. Read the section again."
        )
        raise Refused("stale_revision", detail)
    try:
        job = jobs.get(desk.connection, UUID(request.job_id))
    except ValueError:
        job = None
    if job is None:
        raise Refused("job_not_found", f"No job has the id {quoted(request.job_id)}.")
    solved = proposals.solved_state(desk.connection, desk.id, job.id)
    if solved is None:
        what = "a what-if or a retimed plan" if job.section_id == desk.id else "not of this section"
        raise Refused("not_a_proposal", f"Job {job.id} is {what}, so it cannot be accepted.")
    if solved[0] != desk.revision:
        detail = f"Job {job.id} solved revision {solved[0]}, and the section is at {desk.revision}."
        raise Refused("not_a_proposal", f"{detail} Accept its latest proposal, or ask for a new one.")
    return job.id, solved[1]


def _plan(
    desk: Desk, job_id: UUID, point: str | None, open_front: Callable[[UUID], OpenFront]
) -> tuple[InForce, BoundedValue]:
    connection = desk.connection
    # Of a job that still runs this locks the row, so that its plan cannot change under us.
    job = jobs.request_stop(connection, job_id) or jobs.get(connection, job_id)
    stored = documents.read(connection, job_id, documents.PLAN)
    if job is None or stored is None:
        if job is not None and not job.ended:
            raise Refused("plan_not_ready", f"The job is {job.status}, and has no plan yet.")
        raise Refused("no_plan", ((job and job.explanation) or {}).get("detail", "The job has no plan."))
    if point is not None:
        if "num_points" not in (job.summary or {}):
            raise Refused("no_front", f"The job has no front, so it has no point {quoted(point)}.")
        try:
            result = open_front(job_id).result(point)
        except UnknownPoint as error:
            raise Refused("point_not_found", str(error)) from None
        return InForce(result.plan.model_dump_json().encode()), result.objective
    document: Any = json_text.parse(stored)
    if not job.ended:  # it ends here, so that its plan is for ever the one that was accepted
        desk.notes.append(
            "Its search was cut short. To look further, ask for a proposal with `min_gain_s` 0."
        )
        document["search"]["ended"] = "stopped"
        jobs.succeed(connection, job_id, job.summary or {})
        documents.put(connection, job_id, documents.PLAN, documents.pack(to_json(document)))
    return InForce(to_json(document["plan"])), BoundedValue.model_validate(document["objective"])


def _retimed(desk: Desk, plan: InForce) -> tuple[Result, list[str]]:
    """With it come the trains whose orders have lapsed.

    Of a busy line's hundreds of orders, one or two fall due while they are read. That must not cost the rest.
    """
    from solvers.solve import NoPlan, retime

    def refused(cause: str) -> Refused:
        detail = f"On the newest reports, its orders and tracks give no valid plan. {cause}"
        return Refused("proposal_overtaken", f"{detail} Ask for a new proposal.")

    settle(desk)  # until now, trains have run to the plan that was in force
    try:
        result, lapsed = retime(scenario_of(desk, plan))
        if lapsed:
            cause = f"The orders for {listing(lapsed)} can no longer be kept."
            if _rank(result) >= _rank(retime(scenario_of(desk))[0]):
                raise refused(f"{cause} The others gain nothing on the plan in force.")
            desk.notes.append(f"{cause} The nearest that can are in force.")
    except NoPlan as error:
        raise refused(str(error)) from None
    if result.differences and (result.differences.new_orders or result.differences.withdrawn_orders):
        desk.notes.append(f"Retiming has changed the proposal: {result.differences.text}")
    return result, lapsed


def _rank(result: Result) -> tuple[int, float]:
    name = result.objective.name  # each solve has a scale of its own for `weighted`
    return result.totals.plan.crew_overrun_s, result.objectives["delay" if name == "weighted" else name]


def _set_back(desk: Desk, retimed: Result) -> list[str]:
    """The trains that retiming has cost enough for another order to pay."""
    moved = retimed.differences.trains if retimed.differences else []
    return [each.train for each in moved if each.max_shift_s > desk.state.options.min_gain_s]
