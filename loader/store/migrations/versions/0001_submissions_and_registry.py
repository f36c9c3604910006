"""Submissions, their answers, and the registry."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _submission(primary_key: bool = False) -> sa.Column[Any]:
    return sa.Column("submission", Id, sa.ForeignKey("submissions.id"), primary_key=primary_key, nullable=False)


def upgrade() -> None:
    op.create_table(
        "registry_revisions",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        _required("created_at", sa.DateTime),
    )
    op.create_table(
        "registry_records",
        sa.Column("revision", sa.Integer, sa.ForeignKey("registry_revisions.id"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        _required("kind"),
        _required("cells", sa.JSON),
    )
    if op.get_bind().dialect.supports_sequences:
        op.execute(sa.schema.CreateSequence(sa.Sequence("submission_ids")))
    op.create_table(
        "submissions",
        sa.Column("id", Id, primary_key=True, autoincrement=False),
        _required("participant"),
        _required("format"),
        _required("name", sa.LargeBinary),
        _required("name_key"),
        _required("claim"),
        _required("received_at", sa.DateTime),
        sa.Column("sha256", sa.Text),
        _required("status"),
        sa.Column("mishap", sa.Text),
        sa.Column("registry_revision", sa.Integer, sa.ForeignKey("registry_revisions.id")),
        _required("policy", sa.JSON),
        sa.Index("submissions_claim", "participant", "claim", unique=True),
        sa.Index("submissions_participant", "participant", "id"),
        sa.Index("submissions_name", "name_key"),
        sa.Index("submissions_received", "received_at"),
    )
    op.create_table("files", _submission(primary_key=True), _required("content", sa.LargeBinary))
    op.create_table(
        "diagnostics",
        _submission(primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        _required("severity"),
        _required("code"),
        _required("message"),
        _required("hint"),
        sa.Column("line", sa.Integer),
        sa.Column("unit", sa.Text),
        sa.Column("section", sa.Text),
        sa.Index("diagnostics_code", "code", "submission"),
    )
    op.create_table(
        "named_units",
        sa.Column("unit", sa.Text, primary_key=True),
        _submission(primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "entries",
        sa.Column("id", Id, primary_key=True),
        _submission(),
        _required("participant"),
        _required("unit"),
        _required("service"),
        sa.Column("contract", sa.Text),
        sa.Column("date", sa.Date),
        _required("period", sa.Integer),
        _required("data", sa.JSON),
        sa.Column("day", sa.Text),
        sa.Index("entries_submission", "submission"),
        sa.Index("entries_slot", "participant", "unit", "date", "day", "service", "contract", "period", "submission"),
    )
    op.create_table(
        "offer_tracking",
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("issue_date", sa.Date, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        _submission(),
        sa.Column("market_date", sa.Date),
        sa.Column("issued_at", sa.DateTime),
        sa.Column("authorised_by", sa.Text),
        sa.Index("offer_tracking_submission", "submission", unique=True),
        sa.Index("offer_tracking_market_date", "market_date"),
    )
    op.create_table(
        "unit_changes",
        sa.Column("id", Id, primary_key=True),
        _submission(),
        _required("unit"),
        sa.Index("unit_changes_submission", "submission"),
    )
    waiting = sa.text("delivered_at IS NULL")
    op.create_table(
        "acknowledgements",
        _submission(primary_key=True),
        _required("participant"),
        _required("name"),
        _required("name_key"),
        _required("ordinal", sa.Integer),
        _required("queued_at", sa.DateTime),
        sa.Column("delivered_at", sa.DateTime),
        sa.Column("failure", sa.Text),
        _required("body"),
        sa.Index("acknowledgements_name", "name_key", "participant", "ordinal", unique=True),
        sa.Index(
            "acknowledgements_waiting", "participant", "submission", sqlite_where=waiting, postgresql_where=waiting
        ),
    )
