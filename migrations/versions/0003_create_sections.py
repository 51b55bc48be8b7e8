"""Create the live desk's tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _section_id(**options: Any) -> sa.Column[Any]:
    return sa.Column("section_id", sa.Uuid, sa.ForeignKey("sections.id", ondelete="CASCADE"), **options)


def upgrade() -> None:
    op.create_table(
        "sections",
        sa.Column("id", sa.Uuid, primary_key=True),
        sa.Column("number", sa.BigInteger, sa.Identity(), nullable=False, unique=True),
        sa.Column("num_changes", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("last_entry", sa.BigInteger, nullable=False),
        sa.Column("state", sa.JSON, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
    )
    op.create_table(
        "section_documents",
        _section_id(primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.execute("ALTER TABLE section_documents ALTER COLUMN body SET STORAGE EXTERNAL")
    op.create_table(
        "section_trains",
        _section_id(primary_key=True),
        sa.Column("train", sa.Text, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "section_proposals",
        sa.Column("job_id", sa.Uuid, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        _section_id(nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("progress", sa.BigInteger, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("overtaking_since", sa.DateTime(timezone=True)),
    )
    op.create_index("section_proposals_section_id_number_idx", "section_proposals", ["section_id", "number"])
    op.create_table(
        "section_history",
        sa.Column("section_id", sa.Uuid, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.clock_timestamp()),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("body", sa.JSON, nullable=False),
    )
    op.execute(
        """
        CREATE FUNCTION refuse_to_change_history() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            RAISE EXCEPTION 'the history of a section is append-only';
        END $$
        """
    )
    op.execute(
        "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON section_history "
        "FOR EACH STATEMENT EXECUTE FUNCTION refuse_to_change_history()"
    )


def downgrade() -> None:
    for table in ("section_history", "section_proposals", "section_trains", "section_documents", "sections"):
        op.drop_table(table)
    op.execute("DROP FUNCTION refuse_to_change_history")
