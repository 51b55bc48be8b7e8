"""Connecting to Postgres."""

import re

import psycopg
import sqlalchemy
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import Engine

from app.errors import SetupError

# What a query raises while the server is down, restarting, overloaded or out of disk.
DATABASE_AWAY = (
    psycopg.OperationalError,
    sqlalchemy.exc.OperationalError,
    sqlalchemy.exc.InterfaceError,
    sqlalchemy.exc.TimeoutError,
)


def conninfo(url: str, application_name: str = "railmend") -> str:
    """The URL as libpq's settings. libpq itself reads it, so all that `psql` takes works here."""
    # SQLAlchemy's spelling, postgresql+driver://, is common in deployments.
    url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url.strip())
    try:
        given = conninfo_to_dict(url)
    except psycopg.ProgrammingError:
        # libpq's message quotes the URL, password and all.
        raise SetupError(
            "RAILMEND_DATABASE_URL is not a Postgres URL. Write it as "
            "postgresql://user:password@host:5432/database, with any special characters percent-encoded."
        ) from None
    return make_conninfo("", **({"connect_timeout": "5"} | given | {"application_name": application_name}))


def connect(url: str) -> Engine:
    """A pool that opens connections as they are needed, and replaces those that have died."""
    settings = conninfo(url)
    return sqlalchemy.create_engine(
        "postgresql+psycopg://",
        creator=lambda: psycopg.connect(settings),
        pool_pre_ping=True,
        pool_timeout=10,
        hide_parameters=True,
    )


def cause_of(error: BaseException) -> str:
    """The server's or the driver's own words, on one line."""
    original = getattr(error, "orig", None) or error.__cause__ or error
    return " ".join(str(original).split())
