"""The settings of ordinal optimisation."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from solvers.railway.values import Input, Number, Whole

SizingRule = Literal["monte_carlo", "formula", "blind_pick", "fixed"]
_MOST_PLANS = 10_000
_Plans = Annotated[int, Field(strict=True, ge=1, le=_MOST_PLANS), Whole]


def _fifth(sample_size: int) -> int:
    return -(-sample_size // 5)


class OrdinalOptions(Input):
    """How the solver `ordinal` samples plans, and how many of them it evaluates exactly."""

    sample_size: _Plans = 100
    """N: how many distinct plans a round ranks by the rough model."""
    good_enough: _Plans | None = None
    """g: a plan is good enough if it is among this many truly best of the sample. Absent: a fifth of it."""
    k: _Plans = 1
    """How many good-enough plans the subset should hold, and how many plans are reported."""
    probability: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """The alignment probability: the chance that the subset does hold them."""
    pilot_size: Annotated[int, Field(strict=True, ge=0, le=_MOST_PLANS), Whole] | None = None
    """How many random plans are evaluated by both models, to measure the noise. With fewer than 10 the rough
    model stays unproven. Absent: 30, or the whole of a smaller sample."""
    sizing: SizingRule = "monte_carlo"
    """How the subset is sized. `monte_carlo` simulates the observed curve and noise; `formula` is the
    published regression, which holds for a bell curve, noise up to 0.5 and 95%; `blind_pick` takes as many as
    picking at random would need; `fixed` takes `subset_size`."""
    subset_size: _Plans | None = Field(default=None, validate_default=True)
    """s. Needed when `sizing` is `fixed`, and refused otherwise."""
    max_rounds: Annotated[int, Field(strict=True, ge=1, le=10**9), Whole] | None = None
    """Stop after this many rounds. 1 is the published method. Absent: rounds repeat while time remains."""

    def targets(self, sampled: int) -> tuple[int, int]:
        """g and k for a round that found only so many distinct plans."""
        return min(sampled, self.good_enough or max(_fifth(sampled), self.k)), min(sampled, self.k)

    def pilot(self, sampled: int) -> int:
        return min(sampled, 30 if self.pilot_size is None else self.pilot_size)

    # A field that was refused is missing from `info.data`, and nothing is then held against it.

    @field_validator("good_enough", "pilot_size", "subset_size")
    @classmethod
    def _within_sample(cls, plans: int | None, info: ValidationInfo) -> int | None:
        if plans is not None and plans > (sampled := info.data.get("sample_size", plans)):
            raise ValueError(f"{plans} plans cannot be taken from a `sample_size` of {sampled}")
        return plans

    @field_validator("k")
    @classmethod
    def _within_good_enough(cls, k: int, info: ValidationInfo) -> int:
        if {"sample_size", "good_enough"} <= info.data.keys():
            good = info.data["good_enough"] or _fifth(info.data["sample_size"])
            if k > good:
                raise ValueError(f"no subset can hold {k} of the best {good} plans; raise `good_enough`")
        return k

    @field_validator("subset_size")
    @classmethod
    def _suits_rule(cls, size: int | None, info: ValidationInfo) -> int | None:
        rule = info.data.get("sizing")
        if size is None and rule == "fixed":
            raise PydanticKnownError("missing")
        if size is not None and rule not in (None, "fixed"):
            raise ValueError(f'it is used only when `sizing` is "fixed", not "{rule}"')
        if size is not None and size < (k := info.data.get("k", 1)):
            raise ValueError(f"a subset of {size} cannot hold `k` = {k} good-enough plans")
        return size
