"""One section, within one transaction."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from typing import Any
from uuid import UUID, uuid4
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, Engine

from app.desk.answers import Happening
from app.desk.day import Day, Run
from app.desk.in_force import InForce
from app.desk.kept import Kept
from app.desk.past import Past
from app.desk.refusals import Refused, invalid
from app.desk.state import State, as_given
from app.store import history, sections
from app.store.sections import SectionRow
from solvers.railway.faults import quoted
from solvers.railway.phrases import instant
from solvers.railway.reading.times import BadTime
from solvers.railway.scenario import Disruption, ExtraTrain

_days: Kept[Day] = Kept(16)
_plans: Kept[InForce] = Kept(16)


class Desk:
    def __init__(self, connection: Connection, row: SectionRow, caller: str | None = None) -> None:
        self.connection, self.row, self.caller = connection, row, caller
        self.id, self.revision, self.last_entry = row.id, row.revision, row.last_entry
        self.state = State.model_validate(row.state)
        self.past = Past(connection, row.id)
        self.notes: list[str] = []  # for the receipt

    @property
    def day(self) -> Day:
        return _days.get(self.state.railway_stamp, lambda: Day.load(self._document(sections.RAILWAY)))

    @property
    def plan(self) -> InForce:
        return _plans.get(self.state.plan_stamp, lambda: InForce(self._document(sections.PLAN)))

    @property
    def now(self) -> datetime | None:
        return None if self.state.now is None else instant(self.state.now, ZoneInfo(self.state.timezone))

    @property
    def incidents(self) -> list[Disruption]:
        return [*self.state.cleared, *self.state.disruptions]

    def runs(self) -> dict[str, Run]:
        """An extra train with a bad time or a taken id is left out, for `settle` to refuse."""
        day = self.day
        runs = day.runs.copy()
        for each in self.incidents:
            if isinstance(each, ExtraTrain) and each.train.id not in runs:
                with suppress(BadTime):
                    runs[each.train.id] = Run(each.train, day.clock)
        return runs

    def set_day(self, day: Day) -> None:
        self.state.railway_stamp = uuid4()
        sections.put_document(self.connection, self.id, sections.RAILWAY, day.text)
        _days.put(self.state.railway_stamp, day)

    def set_plan(self, plan: InForce, *, is_timetable: bool = False) -> None:
        self.state.plan_stamp, self.state.plan_is_timetable = uuid4(), is_timetable
        sections.put_document(self.connection, self.id, sections.PLAN, plan.text)
        _plans.put(self.state.plan_stamp, plan)

    def move_clock(self, text: str | None) -> None:
        """To a request's `now`. Raises `InvalidInput` if that would be backwards."""
        if text is not None:
            now = self.day.read(text, "/now")
            if self.state.now is not None and now < self.state.now:
                raise invalid(
                    "/now",
                    f"`now`, {quoted(text)}, goes backwards: the section's clock is already at "
                    f"{self.day.show(self.state.now)}. Give that or later, or leave `now` out.",
                )
            self.advance_to(now)

    def advance_to(self, now: int) -> None:
        if self.state.now is None or now > self.state.now:
            self.state.now = now
            self.state.progress += 1

    def new_id(self, prefix: str, taken: Collection[str | None]) -> str:
        numbers = count(self.state.num_named.get(prefix, 0) + 1)
        number = self.state.num_named[prefix] = next(n for n in numbers if f"{prefix}{n}" not in taken)
        return f"{prefix}{number}"

    def record(self, kind: Happening, text: str, job_id: UUID | None = None, **detail: object) -> None:
        self.last_entry += 1
        body = {
            "by": self.caller,
            "now": self.now and self.now.isoformat(),
            "revision": self.revision,
            "job_id": job_id and str(job_id),
            "text": text,
            "detail": detail,
        }
        history.append(self.connection, self.id, self.last_entry, kind, body)

    def receipt(self) -> dict[str, Any]:
        """The fields that every receipt has, except for its job."""
        return {"revision": self.revision, "now": self.now, "notes": self.notes}

    def save(self) -> None:
        self.past.save()
        values = {"revision": self.revision, "last_entry": self.last_entry, "state": as_given(self.state)}
        if any(value != getattr(self.row, name) for name, value in values.items()):
            sections.change(self.connection, self.id, **values)

    def _document(self, name: str) -> bytes:
        return sections.document(self.connection, self.id, name)


def no_such_section(section_id: object) -> Refused:
    return Refused("section_not_found", f"No section has the id {quoted(str(section_id))}.")


def open_desk(connection: Connection, section_id: UUID, caller: str | None = None, *, lock: bool) -> Desk:
    row = sections.get(connection, section_id, lock=lock)
    if row is None:
        raise no_such_section(section_id)
    return Desk(connection, row, caller)


@contextmanager
def changing(engine: Engine, section_id: UUID, caller: str | None, *, save: bool = True) -> Iterator[Desk]:
    """All or nothing, and one at a time over every process."""
    with engine.begin() as connection:
        desk = open_desk(connection, section_id, caller, lock=True)
        yield desk
        if save:
            desk.save()


@contextmanager
def reading(engine: Engine, section_id: UUID) -> Iterator[Desk]:
    """The section at one moment. It waits for nobody, and nothing is saved."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        yield open_desk(connection, section_id, lock=False)
