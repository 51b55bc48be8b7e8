"""A plan as a document. A result gives one, and a scenario or a check may bring one back."""

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field


class _PlanPart(BaseModel):
    """A plan is read as well as written: a reader may leave out what is null, but not misspell it."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_serialization_defaults_required=True,
        # A generated client must not refuse the fields that a later release adds.
        json_schema_extra=lambda schema: schema.__delitem__("additionalProperties"),
    )


class PlanCall(_PlanPart):
    station: str = Field(description="The station's id.")
    arrival: AwareDatetime | None = Field(None, description="Null at an origin.")
    departure: AwareDatetime | None = Field(None, description="Null at a terminus.")
    track: str | None = Field(None, description="Null at a station that lists no tracks.")


class PlanTrain(_PlanPart):
    id: str = Field(description="The train's id.")
    calls: list[PlanCall] = Field(description="Those of its timetable, in order.")


class PlanDocument(_PlanPart):
    """Every train that runs, with the times and the track of each of its calls."""

    trains: list[PlanTrain] = Field(description="In the order of the timetable, and then the extra ones.")
