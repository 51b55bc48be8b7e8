"""Making a proposal the plan in force. What comes into force is what was shown, or nothing does."""

from collections.abc import Callable, Iterable
from datetime import UTC
from typing import Any, NamedTuple
from uuid import UUID

from pydantic_core import to_json

from app.desk.monitoring import has_new_concern
from app.desk.orders.progress import dismiss_missed
from app.desk.orders.revisions import take_orders
from app.desk.proposals.queueing import propose
from app.desk.scenarios import options_of, packed_scenario, situation_under
from app.desk.schema.answers import AcceptanceReceipt, Accepted
from app.desk.schema.refusals import Refused
from app.desk.schema.requests import Acceptance
from app.desk.section.clock import move_clock
from app.desk.section.desk import Desk
from app.desk.section.plan_in_force import PlanInForce
from app.formats import json_text
from app.jobs.queue import DISPATCH
from app.store import documents, jobs, proposals
from solvers.railway.explain.differences import as_in_force
from solvers.railway.fronts.front import OpenFront, UnknownPoint
from solvers.railway.schema.options import Options
from solvers.railway.schema.orders import Differences, Order
from solvers.railway.schema.phrases import duration, listing
from solvers.railway.schema.result import BoundedValue, Result, Weighing
from solvers.validation.faults import quoted

MOST_WORSE = 1.1  # than was shown, once it is retimed


class NeedsSolver(Exception):
    """The proposal must be retimed. Load the solver, with no lock held, and try again."""


class _Overtaken(Exception):
    """The proposal no longer gives what it showed. Its text says why."""


class Shown(NamedTuple):
    """A proposal as it was read."""

    plan: PlanInForce
    digest: str | None
    objective: BoundedValue
    weighing: Weighing | None
    crew_overrun_s: int
    orders: list[Order]
    differences: Differences | None

    @classmethod
    def of(cls, result: Any) -> "Shown":
        """Reads it from a result's JSON values. An earlier release may have stored them."""
        return cls(
            PlanInForce(to_json(result["plan"])),
            result.get("plan_digest"),
            BoundedValue.model_validate(result["objective"]),
            result["weighing"] and Weighing.model_validate(result["weighing"]),
            result["totals"]["plan"]["crew_overrun_s"],
            [Order.model_validate(order) for order in result["orders"]],
            Differences.model_validate(result["differences"]) if result.get("differences") else None,
        )


def accept(
    desk: Desk, request: Acceptance, open_front: Callable[[UUID], OpenFront], *, solver_loaded: bool
) -> AcceptanceReceipt | Refused:
    connection, state = desk.connection, desk.state
    job_id, progress = _proposal(desk, request)
    move_clock(desk, request)
    shown = _shown(desk, job_id, request.point, open_front)
    if state.accepted and desk.came_into_force_by_itself(job_id):
        return _confirm(desk, state.accepted)
    _refuse_another_plan(request, job_id, shown)
    retimed, is_outdone = None, False
    unsearched: list[str] = []
    if progress != state.progress:
        if not solver_loaded:
            raise NeedsSolver
        try:
            retimed, lapsed = _retimed(desk, shown)
        except _Overtaken as cause:
            return _propose_afresh(desk, str(cause))
        # Reports that started a newer proposal may still call for orders, though this plan now absorbs them.
        glance = proposals.glance(connection, desk.id)
        if is_outdone := bool(lapsed or (glance and glance.newest_id != job_id)):
            unsearched = [*lapsed, *_set_back(desk, retimed)]

    accepted = put_in_force(desk, job_id, shown, retimed, unsearched=unsearched, point=request.point)
    others_run = any(job.cause for job in proposals.open_jobs(connection, desk.id))
    successor = propose(desk, "change") if is_outdone or others_run else None
    text = f"Plan {request.point.removeprefix('p')} of a proposal" if request.point else "A proposal"
    text += " was accepted, and retimed on newer reports." if retimed else " was accepted."
    desk.record("accepted", text, successor, accepted=accepted.model_dump(mode="json"))
    return AcceptanceReceipt(**desk.receipt(), job_id=successor, accepted=accepted)


def put_in_force(
    desk: Desk,
    job_id: UUID,
    shown: Shown,
    retimed: Result | None,
    *,
    unsearched: Iterable[str],
    point: str | None = None,
    automatic: bool = False,
) -> Accepted:
    """Makes a job's plan, or the `retimed` one, the plan in force."""
    state, versions = desk.state, [(shown.orders, shown.differences)]
    versions += [(retimed.orders, retimed.differences)] if retimed else []
    plan = PlanInForce(retimed.plan.model_dump_json().encode()) if retimed else shown.plan
    take_orders(desk, plan, versions)
    if not automatic:
        dismiss_missed(desk)
    state.mark_accepted(unsearched)
    state.open_ended = list(desk.assumed_ends())
    desk.set_plan(plan)
    desk.revision += 1
    state.accepted = Accepted(
        job_id=job_id,
        point=point,
        retimed=retimed is not None,
        retimed_job_id=_store_retimed(desk, retimed) if retimed else None,
        objective=(retimed or shown).objective,
        by=desk.caller,
        at=proposals.database_time(desk.connection).astimezone(UTC),
        automatic=automatic,
    )
    jobs.keep(desk.connection, job_id)
    if not automatic:
        jobs.set_routine(desk.connection, job_id, False)
    elif state.accepted.retimed_job_id:
        jobs.set_routine(desk.connection, state.accepted.retimed_job_id, True)
    return state.accepted


def _confirm(desk: Desk, accepted: Accepted) -> AcceptanceReceipt:
    """Answers a client that accepts what came into force by itself. Only its `now` is news."""
    desk.notes.append("It only moved times, so it had already come into force by itself.")
    job_id = propose(desk, "reports") if has_new_concern(desk) else None
    if job_id:
        desk.record("proposal_requested", "The plan in force needs another look.", job_id, options={})
    return AcceptanceReceipt(**desk.receipt(), job_id=job_id, accepted=accepted)


def _proposal(desk: Desk, request: Acceptance) -> tuple[UUID, int]:
    """The id of the proposal to accept, and the `progress` of the state that it solved."""
    if not desk.is_current(request.revision):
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
    if not desk.is_current(solved[0]):
        detail = f"Job {job.id} solved revision {solved[0]}, and the section is at {desk.revision}."
        raise Refused("not_a_proposal", f"{detail} Accept its latest proposal, or ask for a new one.")
    return job.id, solved[1]


def _shown(desk: Desk, job_id: UUID, point: str | None, open_front: Callable[[UUID], OpenFront]) -> Shown:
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
        return Shown.of(result.model_dump(mode="json"))
    document: Any = json_text.parse(stored)
    if not job.ended:  # it ends here, so that its plan is for ever the one that was accepted
        desk.notes.append(
            "Its search was cut short. To look further, ask for a proposal with `min_gain_s` 0."
        )
        document["search"]["ended"] = "stopped"
        jobs.succeed(connection, job_id, job.summary or {})
        documents.put(connection, job_id, documents.PLAN, documents.pack(to_json(document)))
    return Shown.of(document)


def _refuse_another_plan(request: Acceptance, job_id: UUID, shown: Shown) -> None:
    """Refuses the request if the job has found another plan since the dispatcher read it."""
    if request.value not in (None, shown.objective.value):
        detail = f"The job's plan now has the value {shown.objective.value}, not {request.value:g}."
    elif request.plan_digest not in (None, shown.digest):
        detail = "The job's plan is no longer the one that was read."
    else:
        return
    raise Refused("proposal_overtaken", f"{detail} Read it again.", job_id)


def _retimed(desk: Desk, shown: Shown) -> tuple[Result, list[str]]:
    """Retimes the proposal on the newest state, and lists the trains whose orders have lapsed.

    Of a busy line's hundreds of orders, one or two fall due while they are read. That must not cost the rest.
    """
    from solvers.solve import NoPlan, retime

    try:
        result, lapsed = retime(*situation_under(desk, shown.plan.document), workable=True)
        cause = f"The orders for {listing(lapsed)} can no longer be kept. " if lapsed else ""
        if worse := _much_worse(shown, result):
            raise _Overtaken(cause + worse)
        if lapsed and _rank(result) >= _rank(retime(*situation_under(desk, desk.plan.document))[0]):
            raise _Overtaken(f"{cause}The others gain nothing on the plan in force.")
    except NoPlan as error:
        raise _Overtaken(
            f"On the newest reports, its orders and tracks give no valid plan. {error}"
        ) from None
    unseen = {order.train for order in result.orders if order.kind == "stop_and_report" and order.new}
    for train in result.plan.trains:
        if train.id in unseen:  # an order that was not shown is not in force
            train.stopped_after = None
    if lapsed:
        desk.notes.append(f"{cause}The nearest that can are in force.")
    if result.differences and (result.differences.new_orders or result.differences.withdrawn_orders):
        desk.notes.append(f"Retiming has changed the proposal: {result.differences.text}")
    return result, lapsed


def _much_worse(shown: Shown, retimed: Result) -> str | None:
    was, value = shown.objective.value, retimed.objective.value
    if shown.objective.name == "weighted" and shown.weighing:  # each solve has a scale of its own
        value = shown.weighing.value({str(name): each for name, each in retimed.objectives.items()})
    if value - was > (MOST_WORSE - 1) * abs(was) + 1e-6:
        more = f"{value / was:.1f} times as much as" if was > 0 else "more than"
        return f"By now the proposal would cost {more} was shown."
    if (overrun_s := retimed.totals.plan.crew_overrun_s) > MOST_WORSE * shown.crew_overrun_s:
        return f"By now the proposal would keep crews {duration(overrun_s)} over their hours."
    return None


def _propose_afresh(desk: Desk, cause: str) -> Refused:
    job_id = propose(desk, "request")
    desk.record("proposal_requested", f"A proposal could not be accepted. {cause}", job_id, options={})
    return Refused(
        "proposal_overtaken", f"{cause} Nothing was accepted, and a fresh proposal is on its way.", job_id
    )


def _store_retimed(desk: Desk, result: Result) -> UUID:
    """Stores the retimed plan, once it is in force, as a finished job, so that job routes serve it."""
    connection, options = desk.connection, options_of(desk, Options(solver="keep_order", front=None))
    in_force = as_in_force(result)  # retiming set it against the proposal, which was never in force
    summary = {"objective": result.objective.model_dump(mode="json")}
    job_id = jobs.add_succeeded(connection, DISPATCH, desk.id, summary)
    documents.put(connection, job_id, documents.SCENARIO, packed_scenario(desk, options), desk.prefix)
    documents.put(connection, job_id, documents.PLAN, documents.pack(in_force.model_dump_json().encode()))
    jobs.keep(connection, job_id)
    return job_id


def _rank(result: Result) -> tuple[int, float]:
    name = result.objective.name  # each solve has a scale of its own for `weighted`
    return result.totals.plan.crew_overrun_s, result.objectives["delay" if name == "weighted" else name]


def _set_back(desk: Desk, retimed: Result) -> list[str]:
    """The trains that retiming has delayed so much that a new order may pay."""
    moved = retimed.differences.trains if retimed.differences else []
    return [each.train for each in moved if each.max_shift_s > desk.state.options.min_gain_s]
