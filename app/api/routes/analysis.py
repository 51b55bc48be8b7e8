"""/v1/check, /v1/analysis and /v1/weights: questions that are answered at once, with nothing stored."""

from typing import Annotated

from fastapi import APIRouter, Body

from app.api.problems import Kind, documented
from app.api.resources import Shared
from app.api.routes.common import BODY_ERRORS, UnparsedBodyRoute, described_by
from app.api.routes.examples import OPENAPI_EXAMPLES
from app.checking import CheckRequest, check_document
from app.formats import json_text
from solvers.objectives import JUDGED
from solvers.objectives.panel import Panel, PanelWeights
from solvers.objectives.weights import weigh
from solvers.railway.explain.analysis import Analysis, NoForecast, analyse
from solvers.railway.reading import parse_scenario
from solvers.railway.schema.result import CheckResult
from solvers.railway.schema.scenario import Options, Scenario
from solvers.validation.sizes import parse_as

router = APIRouter(prefix="/v1", route_class=UnparsedBodyRoute)

# The forecast keeps the timetable's train order. It nears this limit only on an almost deadlocked railway.
KEEP_ORDER = Options(solver="keep_order", time_limit_s=10)
INVENTED_PANEL = {
    "experts": [{"id": "operations", "rating": "VI"}, {"id": "customer service", "rating": "I"}],
    "scenarios": [
        {
            "id": "weekday",
            "judgements": {
                "operations": dict(zip(JUDGED, ["VI", "I", "M", "I", "M", "U"], strict=True)),
                "customer service": {"passenger_delay": "VI", "transfer_delay": {"mu": 0.7, "nu": 0.1}},
            },
        }
    ],
}


@router.post("/check", tags=["check"], responses=documented(*BODY_ERRORS))
def check(
    body: Annotated[bytes, described_by(CheckRequest), Body(openapi_examples=OPENAPI_EXAMPLES)],
) -> CheckResult:
    """List the conflicts of a timetable or, if a `plan` is given, of that plan under the disruptions.

    Conflicts between the same two trains are merged. Nothing is stored.
    """
    return check_document(json_text.decode(body))


@router.post("/analysis", tags=["analysis"], responses=documented(*BODY_ERRORS, Kind.NOT_READY))
def analyse_scenario(
    body: Annotated[bytes, described_by(Scenario), Body(openapi_examples=OPENAPI_EXAMPLES)], shared: Shared
) -> Analysis:
    """Describe the section's features, the weights that they suggest, and how delay spreads if nobody acts.

    Nothing is stored, and no worker is needed.
    """
    scenario = parse_scenario(json_text.decode(body))
    shared.solver.require()
    from solvers.solve import NoPlan, solve

    try:
        unaided = solve(scenario.model_copy(update={"options": KEEP_ORDER}))
    except NoPlan as error:
        return analyse(scenario, NoForecast(reason=error.reason, detail=str(error), trains=error.trains))
    return analyse(scenario, unaided.plan)


@router.post("/weights", tags=["analysis"], responses=documented(*BODY_ERRORS))
def weigh_panel(body: Annotated[bytes, described_by(Panel), Body(examples=[INVENTED_PANEL])]) -> PanelWeights:
    """Derive weights from the judgements of a panel of experts, showing each step of the calculation.

    The same panel can be given as a scenario's `options.panel`.
    """
    return weigh(parse_as(Panel, json_text.decode(body)))
