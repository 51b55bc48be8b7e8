"""Create the API keys, and the running totals of jobs."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

# It runs as a transaction commits, and one at a time, so that two which each end several jobs cannot
# deadlock on the totals. Advisory lock keys are "rail" and a number.
COUNT_JOBS = """
CREATE FUNCTION add_to_job_totals(text, text, text, interval) RETURNS void LANGUAGE sql AS $$
    SELECT pg_advisory_xact_lock(x'7261696C40'::bigint);
    INSERT INTO job_totals AS totals (kind, event, reason, up_to_s, jobs, seconds)
    SELECT $1, $2, $3, CASE WHEN $4 IS NULL THEN -1 ELSE (
        SELECT min(bound)
        FROM unnest('{0.01,0.025,0.05,0.1,0.25,0.5,1,2.5,5,10,30,60,300,900,3600,Infinity}'::float8[]) bound
        WHERE bound >= extract(epoch FROM $4)
    ) END, 1, greatest(extract(epoch FROM $4), 0)
    ON CONFLICT (kind, event, reason, up_to_s)
    DO UPDATE SET jobs = totals.jobs + 1, seconds = totals.seconds + excluded.seconds;
$$;

CREATE FUNCTION count_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.started_at IS NULL AND NEW.started_at IS NOT NULL THEN
        PERFORM add_to_job_totals(NEW.kind, 'started', '', NEW.started_at - NEW.created_at);
    END IF;
    IF OLD.status IN ('queued', 'running') AND NEW.status NOT IN ('queued', 'running') THEN
        PERFORM add_to_job_totals(
            NEW.kind, NEW.status, coalesce(NEW.reason, ''), NEW.finished_at - NEW.started_at
        );
    END IF;
    RETURN NULL;
END $$;

CREATE CONSTRAINT TRIGGER count_job AFTER UPDATE OF status ON jobs DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW WHEN (OLD.status <> NEW.status) EXECUTE FUNCTION count_job();
"""


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False, unique=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
        sa.CheckConstraint("role IN ('viewer', 'dispatcher')", name="role"),
    )
    op.create_index(
        "api_keys_name_idx", "api_keys", ["name"], unique=True, postgresql_where=sa.text("revoked_at IS NULL")
    )
    op.create_table(
        "job_totals",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("event", sa.Text, primary_key=True),
        sa.Column("reason", sa.Text, primary_key=True),
        sa.Column("up_to_s", sa.Double, primary_key=True),
        sa.Column("jobs", sa.BigInteger, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
    )
    op.execute(COUNT_JOBS)


def downgrade() -> None:
    op.execute("DROP FUNCTION count_job, add_to_job_totals CASCADE")
    op.drop_table("job_totals")
    op.drop_table("api_keys")
