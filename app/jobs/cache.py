"""Reads a job's stored documents as objects, and caches those that are slow to build.

A dispatcher asks about one train or plan of a job after another. The cache is bounded in bytes; a value that
is larger than the whole bound is built again each time.
"""

import threading
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar
from uuid import UUID

from cachetools import LRUCache, cached
from cachetools.keys import hashkey
from sqlalchemy import Engine

from app.formats import json_text
from app.store import documents
from solvers.railway.fronts.front import OpenFront, StoredFront
from solvers.railway.schema.scenario import Scenario

Key = ParamSpec("Key")
Value = TypeVar("Value")

MAX_BYTES = 128 * 2**20
BYTES_PER_JSON_BYTE = 20  # once it is parsed and read, a scenario takes 15 to 19 times its compact text


class Sized(NamedTuple, Generic[Value]):
    value: Value
    num_bytes: int  # an estimate, since measuring the objects would take as long as building them


def parsed_size(*documents: bytes) -> int:
    """The memory that these JSON documents take as objects."""
    return BYTES_PER_JSON_BYTE * sum(map(len, documents))


_cache = LRUCache[Hashable, Sized[Any]](MAX_BYTES, getsizeof=lambda entry: entry.num_bytes)
_loading = threading.Condition()  # concurrent calls with the same key wait for the first one's value


def job_cache(load: Callable[Key, Sized[Value]]) -> Callable[Key, Value]:
    """Caches the function's values by its arguments."""
    entry: Callable[..., Sized[Value]] = cached(_cache, partial(hashkey, load), condition=_loading)(load)
    return lambda *args, **kwargs: entry(*args, **kwargs).value


def _read(engine: Engine, job_id: UUID, name: str) -> bytes:
    with engine.connect() as connection:
        return documents.require(connection, job_id, name)


def posted_scenario(engine: Engine, job_id: UUID) -> object:
    """A dispatch job's scenario, as JSON values."""
    return json_text.parse(_read(engine, job_id, documents.SCENARIO))


def stored_scenario(engine: Engine, job_id: UUID) -> Sized[Scenario]:
    """A dispatch job's scenario. It was checked in full before it was stored, so it is only parsed here."""
    stored = _read(engine, job_id, documents.SCENARIO)
    return Sized(Scenario.model_validate(json_text.parse(stored)), parsed_size(stored))


@job_cache
def open_front(engine: Engine, job_id: UUID) -> Sized[OpenFront]:
    """The front of a job that has succeeded, and which therefore never changes."""
    scenario = stored_scenario(engine, job_id)
    points, result = (_read(engine, job_id, name) for name in (documents.POINTS, documents.PLAN))
    front = OpenFront(StoredFront.from_bytes(points), scenario.value)
    return Sized(front, scenario.num_bytes + parsed_size(points, result))  # a front keeps its last result


def asks_for_front(engine: Engine, job_id: UUID) -> bool:
    match posted_scenario(engine, job_id):
        case {"options": {"front": [_, *_]} | {"alternatives": True}}:
            return True
    return False
