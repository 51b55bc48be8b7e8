"""A retimed plan in force as a finished job, so that every route of a job serves it."""

from uuid import UUID

from app.desk.desk import Desk
from app.desk.scenarios import options_of, packed_scenario
from app.jobs.queue import DISPATCH
from app.store import documents, jobs
from solvers.railway.options import Options
from solvers.railway.result import Differences, Result

_STANDS = Differences(new_orders=[], withdrawn_orders=[], trains=[], text="The plan in force stands.")


def record_retimed(desk: Desk, result: Result) -> UUID:
    """Call it once the result's plan is in force: the job's scenario is the section as it then stands."""
    connection, options = desk.connection, options_of(desk, Options(solver="keep_order", front=None))
    # Retiming set it against the proposal, which was never in force.
    orders = [order.model_copy(update={"new": False, "urgent": False}) for order in result.orders]
    in_force = result.model_copy(update={"orders": orders, "differences": _STANDS})
    summary = {"objective": result.objective.model_dump(mode="json")}
    job_id = jobs.add_succeeded(connection, DISPATCH, desk.id, summary)
    documents.put(connection, job_id, documents.SCENARIO, packed_scenario(desk, options))
    documents.put(connection, job_id, documents.PLAN, documents.pack(in_force.model_dump_json().encode()))
    jobs.keep(connection, job_id)
    return job_id
