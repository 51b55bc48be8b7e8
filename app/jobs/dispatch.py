"""The dispatch job: a scenario in, a plan out."""

import json
import math
from functools import partial

from app.formats import json_text
from app.jobs.attempt import Answer, Attempt, Failure
from app.store import documents
from solvers.railway.result import Result
from solvers.railway.scenario import Scenario
from solvers.solve import NoPlan, solve


def run_dispatch(attempt: Attempt) -> Answer:
    # Its meaning was checked before it was stored.
    scenario = Scenario.model_validate(json_text.parse(attempt.read(documents.SCENARIO)))
    # A lost worker may have left a plan, and the best so far must never get worse.
    left = attempt.job.summary
    to_beat = left["objective"]["value"] if left else math.inf

    def on_result(result: Result) -> None:
        if result.objective.value < to_beat:
            attempt.offer(partial(_answer, result))

    try:
        result = solve(scenario, on_result=on_result, should_stop=attempt.should_stop)
    except NoPlan as error:
        raise Failure(error.reason, str(error), error.trains) from error
    if result.objective.value > to_beat:
        earlier = json.loads(attempt.read(documents.PLAN))
        result = Result.model_validate(earlier | {"search": result.search})
    return _answer(result)


def _answer(result: Result) -> Answer:
    summary = {"objective": result.objective.model_dump(mode="json")}
    return Answer(summary, {documents.PLAN: result.model_dump_json().encode()})
