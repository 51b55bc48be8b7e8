"""What a section's routes share: finding it, taking turns to change it, and answering its refusals."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated
from uuid import UUID
from weakref import WeakValueDictionary

from fastapi import APIRouter, Depends, Path, Request

from app.api.bodies import UnparsedBodyRoute
from app.api.job_access import ANYWHERE, BODY
from app.api.problems import Kind, Refusal
from app.api.resources import Resources, Shared
from app.desk import desk as desks
from app.desk.desk import Desk
from app.desk.refusals import Refused
from app.formats import json_text
from app.shapes import Model, parse_as

ONE_SECTION = (*ANYWHERE, Kind.SECTION_NOT_FOUND)
A_CHANGE = (*BODY, *ONE_SECTION)

_turns: WeakValueDictionary[tuple[asyncio.AbstractEventLoop, UUID], asyncio.Lock] = WeakValueDictionary()


def section_router() -> APIRouter:
    return APIRouter(prefix="/v1/sections", tags=["sections"], route_class=UnparsedBodyRoute)


@contextmanager
def refusals() -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise Refusal(Kind[error.reason.upper()], str(error)) from None


async def _section_id(section_id: Annotated[str, Path(json_schema_extra={"format": "uuid"})]) -> UUID:
    with refusals():
        try:
            return UUID(section_id)
        except ValueError:
            raise desks.no_such_section(section_id) from None


SectionId = Annotated[UUID, Depends(_section_id)]


def caller_of(request: Request) -> str | None:
    return getattr(getattr(request.state, "caller", None), "name", None)


def read_body(model: type[Model], body: bytes) -> Model:
    return parse_as(model, json_text.decode(body))


@contextmanager
def reading(shared: Resources, section_id: UUID) -> Iterator[Desk]:
    with refusals(), desks.reading(shared.engine, section_id) as desk:
        yield desk


@dataclass(frozen=True)
class Turn:
    """A request's turn to change a section."""

    shared: Resources
    section_id: UUID
    caller: str | None

    @contextmanager
    def desk(self, *, save: bool = True) -> Iterator[Desk]:
        with refusals(), desks.changing(self.shared.engine, self.section_id, self.caller, save=save) as desk:
            yield desk


async def _turn(section_id: SectionId, shared: Shared, request: Request) -> AsyncIterator[Turn]:
    """The row's lock is what makes a change safe. To wait here first takes no thread and no connection."""
    lock = _turns.setdefault((asyncio.get_running_loop(), section_id), asyncio.Lock())
    async with lock:
        yield Turn(shared, section_id, caller_of(request))


MyTurn = Annotated[Turn, Depends(_turn, scope="function")]
