"""A section's network and timetable, read once in each process."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Self
from zoneinfo import ZoneInfo

from pydantic_core import to_json

from app.desk.kept import Opening
from app.desk.refusals import invalid
from app.formats import json_text
from solvers.railway.faults import quoted
from solvers.railway.reading.times import BadTime, Clock, read_date
from solvers.railway.scenario import Scenario, Train
from solvers.railway.values import DAY_S, MAX_SPAN_DAYS


class Run:
    """A train's planned path. Its events are numbered by call, twice: the arrival, then the departure."""

    def __init__(self, train: Train, clock: Clock) -> None:
        self.id, self.calls = train.id, train.calls
        texts = [text for call in train.calls for text in (call.arrival, call.departure)]
        self.planned = [None if text is None else clock.read(text) for text in texts]
        self.call_at: dict[tuple[str, int], int] = {}  # by station and visit
        self.names: list[dict[str, object]] = []  # by call: how an actual or a delay names it
        visits = Counter[str]()
        for index, call in enumerate(train.calls):
            visit = visits[call.station] = visits[call.station] + 1
            self.call_at[call.station, visit] = index
            self.names.append(
                {"train": train.id, "station": call.station} | ({"visit": visit} if visit > 1 else {})
            )

    def passes(self, call: int) -> bool:
        return not self.calls[call].stop and self.planned[2 * call] == self.planned[2 * call + 1]


def shape_of(train: Train) -> list[tuple[str, bool, bool]]:
    """What a plan or a past must share with the train to be of it."""
    return [(call.station, call.arrival is None, call.departure is None) for call in train.calls]


class Day:
    def __init__(self, text: bytes, scenario: Scenario) -> None:
        """`text` is a scenario of a network and a timetable alone."""
        self.text = text
        self.scenario = Scenario(network=scenario.network, timetable=scenario.timetable)
        self.opening = Opening(text.removesuffix(b"}") + b",")
        date = scenario.timetable.date
        self.clock = Clock(ZoneInfo(scenario.network.timezone), None if date is None else read_date(date))
        self.show = lru_cache(1 << 16)(self.clock.show)
        self.runs = {train.id: Run(train, self.clock) for train in scenario.timetable.trains}
        self.tracks = {at.id: [track.id for track in at.tracks] for at in scenario.network.stations}

    @classmethod
    def of(cls, document: Mapping[str, object], scenario: Scenario) -> Self:
        return cls(to_json({name: document[name] for name in ("network", "timetable")}), scenario)

    @classmethod
    def load(cls, text: bytes) -> Self:
        return cls(text, Scenario.model_validate(json_text.parse(text)))

    @cached_property
    def span(self) -> tuple[int, int] | None:
        """Its first and its last planned time."""
        times = [time for run in self.runs.values() for time in run.planned if time is not None]
        return (min(times), max(times)) if times else None

    def read(self, text: str, pointer: str, who: str = "") -> int:
        """A `now` or a reported time. Raises `InvalidInput`."""
        subject = f"{who}{': ' if who else ''}`{pointer.rpartition('/')[2]}` {quoted(text)}"
        try:
            time = self.clock.read(text)
        except BadTime as error:
            raise invalid(pointer, f"{subject} {error}.") from None
        if not self.is_near(time):
            raise invalid(pointer, f"{subject} is too far from {self.when()}.")
        return time

    def is_near(self, time: int) -> bool:
        """Whether a scenario can hold it, together with any other time that is near."""
        if self.span is None:
            return True
        return abs(time - sum(self.span) // 2) < MAX_SPAN_DAYS * DAY_S // 2

    def when(self) -> str:
        first, last = (self.show(time)[:10] for time in self.span or (0, 0))
        return f"the timetable, which is of {first if first == last else f'{first} to {last}'}"
