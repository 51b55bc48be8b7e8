"""What incidents and locks share as they join a section: absolute times, and an id."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar

from app.desk.desk import Desk
from app.desk.refusals import invalid
from app.desk.state import State
from solvers.railway.faults import quoted
from solvers.railway.locks import Lock
from solvers.railway.reading.times import BadTime
from solvers.railway.scenario import Disruption

Item = TypeVar("Item", bound=Disruption | Lock)


def with_absolute_times(desk: Desk, item: Item) -> Item:
    """A clock time would mean another moment under the next day's timetable."""
    item = item.model_copy()  # type: ignore[assignment]
    for name in ("start", "end", "until"):
        with suppress(AttributeError, BadTime):  # settling finds the bad one, and says where it is
            setattr(item, name, desk.day.show(desk.day.clock.read(getattr(item, name))))
    return item


def check_ids(state: State) -> None:
    """Raises `InvalidInput`. A client resolves dots in a path, so to clear `..` would delete the section."""
    for name, items in (("disruptions", state.disruptions), ("locks", state.locks)):
        for place, each in enumerate(items):
            if {".", ".."} & set(str(each.id).split("/")):
                cause = f"`id` cannot be {quoted(each.id)}, which a URL would read as another path."
                raise invalid(f"/{name}/{place}/id", cause)


def place_of(items: Sequence[Item], item_id: str | None) -> int | None:
    return next((place for place, each in enumerate(items) if each.id == item_id), None)


def put(desk: Desk, items: list[Item], item: Item, prefix: str) -> tuple[int, Item | None]:
    """Add it, or replace the one that it is. Returns its place, and what was there.

    With no id, it is the one that says the same, so that a request can be sent twice.
    """
    item = with_absolute_times(desk, item)
    if item.id is None:
        said = item.model_dump(exclude={"id"})
        same = (each.id for each in items if each.model_dump(exclude={"id"}) == said)
        taken = {each.id for each in (*items, *desk.state.cleared)}
        item.id = next(same, None) or desk.new_id(prefix, taken)
    if (place := place_of(items, item.id)) is None:
        items.append(item)
        return len(items) - 1, None
    before, items[place] = items[place], item
    return place, before


def is_same(one: Item, other: Item | None) -> bool:
    return other is not None and one.model_dump() == other.model_dump()
