"""A section as people have told it, for its graph: with no assumed past, and no feed's estimates."""

from collections.abc import Iterator

from app.desk.desk import Desk
from solvers.railway.reading.trains import EVENTS
from solvers.railway.scenario import Actual, Scenario


def as_reported(desk: Desk) -> Scenario:
    state = desk.state
    return desk.day.scenario.model_copy(
        update={
            "now": None if state.now is None else desk.day.show(state.now),
            "actuals": list(_reports(desk)),
            "disruptions": desk.incidents,
            "plan_in_force": None if state.plan_is_timetable else desk.plan.document,
        }
    )


def _reports(desk: Desk) -> Iterator[Actual]:
    runs = desk.runs()
    for train, trace in desk.past.load().items():
        for event, (time, told) in enumerate(zip(trace.times, trace.told, strict=True)):
            if time is not None and told is not None and train in runs:
                call, name = event // 2, EVENTS[event % 2]
                yield Actual.model_validate(runs[train].names[call] | {name: desk.day.show(time)})
