"""What a section's row holds. Times are seconds since the epoch."""

from typing import Any, Literal
from uuid import UUID

from pydantic import BaseModel, field_validator

from app.desk.answers import Accepted
from app.desk.requests import SectionOptions
from solvers.railway.locks import Lock
from solvers.railway.scenario import Disruption


class State(BaseModel):
    """Users' databases hold these. A change of meaning needs a new `version`, and the old must still load."""

    version: Literal[1]
    name: str | None
    date: str | None
    timezone: str
    num_trains: int
    options: SectionOptions
    actuals_complete: bool

    # Each new railway and plan in force gets a new stamp, by which processes know what they have kept.
    railway_stamp: UUID
    plan_stamp: UUID
    plan_is_timetable: bool
    accepted: Accepted | None
    allowed_for: list[str] = []  # the ids of the incidents and locks that were open when it was accepted
    reconsider: list[str] | None = None  # as the option of that name

    now: int | None
    settled: int | None  # the `now` up to which the past has been written down
    feed_time: int | None  # of the newest GTFS-Realtime message
    progress: int  # moves with the reports and the clock

    disruptions: list[Disruption]  # open
    cleared: list[Disruption]  # cut short where they were cleared; they still explain delays
    locks: list[Lock]
    num_named: dict[str, int]  # by prefix: how many ids have been made

    @field_validator("accepted", mode="before")
    @classmethod
    def _with_every_field(cls, accepted: object) -> object:
        """A stored acceptance may lack this field, which every answer has."""
        return {"retimed_job_id": None} | accepted if isinstance(accepted, dict) else accepted


def as_given(model: BaseModel) -> dict[str, Any]:
    """Without the defaults that its author left out."""
    return model.model_dump(mode="json", exclude_unset=True)
