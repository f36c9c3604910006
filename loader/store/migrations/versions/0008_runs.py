"""Released schedules and compensation statements."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def _run() -> sa.Column[int]:
    return sa.Column("run", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("horizon", sa.Text),
        sa.Column("first_date", sa.Date, nullable=False),
        sa.Column("last_date", sa.Date, nullable=False),
        sa.Column("released_at", sa.DateTime, nullable=False),
        sa.Column("released_by", sa.Text, nullable=False),
        sa.Column("as_of", sa.DateTime),
        sa.Column("registry_revision", sa.Integer, sa.ForeignKey("registry_revisions.id")),
        sa.Column("last_submission", sa.BigInteger, nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("notes", sa.JSON, nullable=False),
    )
    op.create_index("runs_dates", "runs", ["last_date"])
    op.create_table(
        "run_inputs",
        _run(),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "run_recipients",
        _run(),
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("delivered_at", sa.DateTime),
        sa.Column("failure", sa.Text),
    )
    op.create_index("run_recipients_participant", "run_recipients", ["participant", "run"])
    waiting = sa.text("delivered_at IS NULL")
    op.create_index("run_recipients_waiting", "run_recipients", ["run"], sqlite_where=waiting, postgresql_where=waiting)
    op.create_table(
        "schedule_days",
        _run(),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("periods", sa.JSON, nullable=False),
    )
    op.create_table(
        "schedule_parts",
        _run(),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("units", sa.JSON, nullable=False),
        sa.Column("violations", sa.JSON, nullable=False),
    )
    op.create_table(
        "statements",
        _run(),
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("figures", sa.JSON, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
    )
