"""A scenario before any search: what sort of section it is, what matters there, and how its delay spreads."""

from collections import Counter

from pydantic import BaseModel, Field

from solvers.objectives.propagation import PATTERNS, Pattern
from solvers.railway.analysis_spread import Spread, spreads
from solvers.railway.measures import measure
from solvers.railway.plan_document import read_plan
from solvers.railway.reading import read_situation
from solvers.railway.result import PlanDocument, Value
from solvers.railway.scenario import Scenario
from solvers.railway.weighing import SectionFeatures, StatedWeights, section_features, stated_weights


class Propagation(BaseModel):
    """What happens if nobody acts."""

    objectives: dict[str, Value] = Field(description="The raw value of every objective.")
    counts: dict[Pattern, int] = Field(description="Of `pairs`, by pattern.")
    pairs: list[Spread] = Field(description="By time.")


class NoForecast(BaseModel):
    """Why there is no valid plan in which nobody acts. A job would fail for the same reason."""

    reason: str = Field(description="`infeasible`, `locks_not_met` or `no_plan_in_time`.")
    detail: str
    trains: list[str]


class Analysis(BaseModel):
    features: SectionFeatures
    weights: StatedWeights = Field(description="Those that a job with these options would use.")
    propagation: Propagation | None = Field(description="Null where there is `no_plan`.")
    no_plan: NoForecast | None


def analyse(scenario: Scenario, unaided: PlanDocument | NoForecast) -> Analysis:
    """`unaided` is the checked plan of the solver `keep_order`."""
    situation, propagation = read_situation(scenario), None
    if isinstance(unaided, PlanDocument):
        plan = read_plan(situation, unaided)
        pairs = spreads(situation, plan)
        counts = Counter(pair.pattern for pair in pairs)
        propagation = Propagation(
            objectives=measure(situation, plan), counts={name: counts[name] for name in PATTERNS}, pairs=pairs
        )
    return Analysis(
        features=section_features(situation),
        weights=stated_weights(scenario, situation),
        propagation=propagation,
        no_plan=unaided if isinstance(unaided, NoForecast) else None,
    )
