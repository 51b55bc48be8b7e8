"""Prepare jobs for ranking, resuming and pruning."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("section_id", sa.Uuid))
    op.add_column("jobs", sa.Column("live", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("jobs", sa.Column("kept", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("jobs", sa.Column("spent_s", sa.Double, nullable=False, server_default="0"))
    op.add_column("jobs", sa.Column("strikes", sa.Integer, nullable=False, server_default="0"))
    op.add_column("jobs", sa.Column("heard_at", sa.DateTime(timezone=True)))
    op.create_index("jobs_section_id_idx", "jobs", ["section_id"])


def downgrade() -> None:
    for name in ("section_id", "live", "kept", "spent_s", "strikes", "heard_at"):
        op.drop_column("jobs", name)
