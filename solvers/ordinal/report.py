"""What ordinal optimisation did, as the result tells it."""

from pydantic import BaseModel, ConfigDict

from solvers.ordinal.curves import CurveClass
from solvers.ordinal.options import SizingRule


class _Part(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class OrdinalNoise(_Part):
    """How far the rough model was from the exact one, on the pilot's random plans."""

    pilot_size: int
    """How many plans the pilot evaluated."""
    infeasible_share: float | None
    """The share of them that had no valid plan. These are left out of the other figures."""
    sigma: float | None
    """The standard deviation of exact less rough values, as a share of the curve's range."""
    level: float | None
    """w, twice `sigma`: the error is taken as uniform within this. Null where it cannot be measured."""
    slope: float | None
    """Of exact values against rough ones, by least squares."""
    slope_error: float | None
    """The slope's standard error. The rough model is trusted if the slope is more than twice this."""


class OrdinalSubset(_Part):
    """The plans chosen for exact evaluation."""

    size: int
    """s."""
    rule: SizingRule
    """The rule that gave the size. Where it is not the one asked for, a warning says why."""
    at_random: bool
    """True: the rough model was unproven, so they were picked at random and not from the top of its order."""
    estimated_alignment: float | None
    """An estimate of the chance that they hold `k` good-enough plans. Null if none can be made."""
    blind_alignment: float
    """That chance for as many plans picked at random."""
    blind_size: int
    """How many plans picking at random would need, to reach the probability asked for."""


class OrdinalPlan(_Part):
    """A plan that was evaluated exactly."""

    value: float
    """By the exact model."""
    crew_overrun_s: float
    """Plans rank by this before their value."""
    rough_value: float
    """By the rough model."""
    rough_rank: int
    """Its place on its round's curve, from 1."""
    round: int
    """The round that found it, from 1."""


class OrdinalReport(_Part):
    """One round in detail, and the best plans and the counts of all rounds.

    Good enough means among the best of the round's sample. It says nothing of the distance to the optimum.
    """

    round: int
    """The round shown, from 1: the one that found the best plan, or the first if none did."""
    complete: bool
    """False if that round was stopped early. The alignment then does not hold."""
    sample_size: int
    """N: how many distinct plans it found."""
    good_enough: int
    """g."""
    k: int
    """How many good-enough plans the subset was to hold."""
    probability: float
    """With what probability."""
    curve: list[float]
    """The ordered performance curve: the sample's rough values, least first."""
    curve_class: CurveClass | None
    """`flat`: many good plans; `u_shaped`: many good and many bad; `neutral`: evenly spread; `bell`: mostly
    middling; `steep`: few good plans. Null for fewer than five plans, or equal values."""
    noise: OrdinalNoise
    subset: OrdinalSubset
    best: list[OrdinalPlan]
    """The `k` best plans of all rounds, best first."""
    rounds: int
    """How many rounds ranked a sample."""
    rough_evaluations: int
    """In all rounds, with those that gave a duplicate or no plan."""
    exact_evaluations: int
    """In all rounds, with the pilots. No plan is evaluated twice."""
    warnings: list[str]
    """About the round shown."""
