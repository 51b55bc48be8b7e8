"""A job's JSON documents, kept compressed and never parsed by the store."""

import gzip
from uuid import UUID

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.postgresql import insert

from app.store.tables import documents

SCENARIO = "scenario"
PLAN = "plan"
FRONT = "front"  # as it is served
POINTS = "points"  # the plans of the front
REQUEST = "request"  # for a run
RUN = "run"
VERSION = 1


def pack(document: bytes) -> bytes:
    # The fastest level: it already shrinks a plan tenfold, and someone is waiting for it.
    return gzip.compress(document, compresslevel=1, mtime=0)


def unpack(packed: bytes) -> bytes:
    return gzip.decompress(packed)


def put(connection: Connection, job_id: UUID, name: str, packed: bytes) -> None:
    new = insert(documents).values(job_id=job_id, name=name, version=VERSION, body=packed)
    replacement = {"version": new.excluded.version, "body": new.excluded.body}
    connection.execute(new.on_conflict_do_update(constraint=documents.primary_key, set_=replacement))


def get(connection: Connection, job_id: UUID, name: str) -> bytes | None:
    """The document, still packed."""
    packed: bytes | None = connection.scalar(select(documents.c.body).filter_by(job_id=job_id, name=name))
    return packed


def read(connection: Connection, job_id: UUID, name: str) -> bytes | None:
    packed = get(connection, job_id, name)
    return None if packed is None else unpack(packed)


def require(connection: Connection, job_id: UUID, name: str) -> bytes:
    """A document that the job is known to have."""
    document = read(connection, job_id, name)
    if document is None:
        raise LookupError(f"job {job_id} has no {name}")
    return document


def discard(connection: Connection, job_id: UUID, name: str) -> None:
    connection.execute(delete(documents).filter_by(job_id=job_id, name=name))
