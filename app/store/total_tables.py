"""The running totals of jobs, which outlast pruning. A trigger on `jobs` keeps them: see migration 0004."""

from sqlalchemy import BigInteger, Column, Double, Table, Text

from app.store.tables import metadata

NEVER_RAN = -1.0
BOUNDS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600)  # as in the trigger

job_totals = Table(
    "job_totals",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("event", Text, primary_key=True),  # `started`, or the status that it ended with
    Column("reason", Text, primary_key=True),  # or empty
    Column("up_to_s", Double, primary_key=True),  # the bound of the time that it waited, or ran
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
