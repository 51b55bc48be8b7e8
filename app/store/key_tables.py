"""The table of API keys."""

from sqlalchemy import CheckConstraint, Column, DateTime, Index, LargeBinary, Table, Text, func, text

from app.store.tables import metadata

# A revoked key keeps its row: it is the record, and an empty table would throw the service open.
api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),  # the public start of the key
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("digest", LargeBinary, nullable=False, unique=True),  # SHA-256 of the whole key
    Column("created_at", DateTime(timezone=True), nullable=False, server_default=func.now()),
    Column("revoked_at", DateTime(timezone=True)),
    CheckConstraint("role IN ('viewer', 'dispatcher')", name="role"),
    Index(None, "name", unique=True, postgresql_where=text("revoked_at IS NULL")),
)
