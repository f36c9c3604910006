"""The tables as they are today. A change here needs a new migration; a test holds the two together."""

import datetime as dt

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Float,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Sequence,
    Table,
    Text,
    TypeDecorator,
    text,
)

from loader.reading.text import printable


def name_key(name: str) -> str:
    """Names that a file server would take for the same have the same key."""
    return printable(name).upper()


class Instant(TypeDecorator[dt.datetime]):
    """Kept as UTC without a zone, because SQLite drops an offset silently."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: dt.datetime | None, dialect: Dialect) -> dt.datetime | None:
        return value and value.astimezone(dt.UTC).replace(tzinfo=None)

    def process_result_value(self, value: dt.datetime | None, dialect: Dialect) -> dt.datetime | None:
        return value and value.replace(tzinfo=dt.UTC)


# SQLite numbers rows by itself only in a column that is declared INTEGER.
Id = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData()

registry_revisions = Table(
    "registry_revisions",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("created_at", Instant, nullable=False),
    Column("imported_by", Text),
)

# Each revision is complete in itself.
registry_records = Table(
    "registry_records",
    metadata,
    Column("revision", ForeignKey("registry_revisions.id"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("cells", JSON, nullable=False),
)

submission_ids = Sequence("submission_ids", metadata=metadata)

submissions = Table(
    "submissions",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("participant", Text, nullable=False),
    Column("format", Text, nullable=False),
    Column("name", LargeBinary, nullable=False),  # exact, since a name need not be text
    Column("name_key", Text, nullable=False),  # escaped and upper case, for looking up
    Column("claim", Text, nullable=False),  # identifies the dropped file, so that it is stored once
    Column("received_at", Instant, nullable=False),
    Column("sha256", Text),
    Column("status", Text, nullable=False),
    Column("mishap", Text),
    Column("registry_revision", ForeignKey("registry_revisions.id")),
    Column("policy", JSON, nullable=False),
    Column("submitted_by", Text),  # the portal's user, if it came that way
    Column("modified_ns", BigInteger),  # this and the next five: how it was uploaded, if it was dropped
    Column("dated_ns", BigInteger),
    Column("began_at", Instant),
    Column("renamed", Text),
    Column("finished_at", Instant),
    Column("age_is_assumed", Boolean),
    Column("may_have_begun_at", Instant),
    Column("judged_at", Instant),
    Column("refused_rows", Integer),  # only for a file that was accepted in part
    Index("submissions_dated", "participant", "dated_ns", "received_at"),
    Index("submissions_claim", "participant", "claim", unique=True),
    Index("submissions_participant", "participant", "id"),
    Index("submissions_name", "name_key", "finished_at"),
    Index("submissions_received", "received_at"),
)

files = Table(
    "files",
    metadata,
    Column("submission", ForeignKey("submissions.id"), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

diagnostics = Table(
    "diagnostics",
    metadata,
    Column("submission", ForeignKey("submissions.id"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("severity", Text, nullable=False),
    Column("code", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("hint", Text, nullable=False),
    Column("line", Integer),
    Column("unit", Text),
    Column("section", Text),
    Index("diagnostics_code", "code", "submission"),
)

# Every unit that a file names, accepted or not, for finding submissions by unit.
named_units = Table(
    "named_units",
    metadata,
    Column("unit", Text, primary_key=True),
    Column("submission", ForeignKey("submissions.id"), primary_key=True),
    Index("named_units_submission", "submission"),
    sqlite_with_rowid=False,
)

# Within a participant, a higher id was accepted later.
entries = Table(
    "entries",
    metadata,
    Column("id", Id, primary_key=True),
    Column("submission", ForeignKey("submissions.id"), nullable=False),
    Column("participant", Text, nullable=False),
    Column("unit", Text, nullable=False),
    Column("service", Text, nullable=False),
    Column("contract", Text),
    Column("date", Date),
    Column("period", Integer, nullable=False),
    Column("data", JSON, nullable=False),
    Column("day", Text),
    Index("entries_submission", "submission"),
    Index("entries_slot", "participant", "unit", "date", "day", "service", "contract", "period", "submission"),
)

# The format document's OFFERASTRACK. Its key is what stops a version from being used twice.
offer_tracking = Table(
    "offer_tracking",
    metadata,
    Column("participant", Text, primary_key=True),
    Column("issue_date", Date, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("submission", ForeignKey("submissions.id"), nullable=False),
    Column("market_date", Date),  # this and the next two: only if it was accepted
    Column("issued_at", Instant),
    Column("authorised_by", Text),
    Index("offer_tracking_submission", "submission", unique=True),
    Index("offer_tracking_market_date", "market_date"),
    Index("offer_tracking_later", "participant", "market_date", "submission"),
)

# The format document's PSSCHANGETABLE. Its ids follow the order of commits, so a reader can follow them.
unit_changes = Table(
    "unit_changes",
    metadata,
    Column("id", Id, primary_key=True),
    Column("submission", ForeignKey("submissions.id"), nullable=False),
    Column("unit", Text, nullable=False),
    Index("unit_changes_submission", "submission"),
)

# NEMS rows accepted after gate closure.
late_offers = Table(
    "late_offers",
    metadata,
    Column("submission", ForeignKey("submissions.id"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("unit", Text, nullable=False),
    Column("service", Text, nullable=False),
    Column("date", Date, nullable=False),
    Column("period", Integer, nullable=False),
    Column("standing", Boolean, nullable=False),
    Column("seconds_before", Integer, nullable=False),
    Column("prices_changed", Boolean),
    Column("reference", Text),
)

acknowledgements = Table(
    "acknowledgements",
    metadata,
    Column("submission", ForeignKey("submissions.id"), primary_key=True),
    Column("participant", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("name_key", Text, nullable=False),  # without the ordinal, and folded as a file server folds it
    Column("ordinal", Integer, nullable=False),
    Column("queued_at", Instant, nullable=False),
    Column("delivered_at", Instant),
    Column("failure", Text),
    Column("body", Text, nullable=False),
    Column("courier", Text),  # who is delivering it
    Column("leased_until", Instant),
    Column("next_name_advice", Text),  # the passage of the body that suggests a name for the next file
    Index("acknowledgements_name", "name_key", "participant", "ordinal", unique=True),
    Index(
        "acknowledgements_waiting",
        "participant",
        "submission",
        sqlite_where=text("delivered_at IS NULL"),
        postgresql_where=text("delivered_at IS NULL"),
    ),
)

# Misplaced files whose sender has been told.
notices = Table(
    "notices",
    metadata,
    Column("participant", Text, primary_key=True),
    Column("file_key", Text, primary_key=True),
    Column("sent_at", Instant, nullable=False),
)

loaders = Table(
    "loaders",
    metadata,
    Column("name", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("poll_seconds", Float, nullable=False),
    Column("started_at", Instant, nullable=False),
    Column("beat_at", Instant, nullable=False),
    Column("scanned_at", Instant),
    Column("has_stopped", Boolean, nullable=False),
    Column("ailments", Text),  # what its /health says, if that is not "ok"
)

# Left by the portal, and deleted by the daemon that adds them to its metrics.
tallies = Table(
    "tallies",
    metadata,
    Column("id", Id, primary_key=True),
    Column("format", Text),
    Column("status", Text),
    Column("answer_seconds", Float),
)

# A released schedule, or an issue of compensation statements. Its ids follow the order of commits.
runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
    Column("horizon", Text),
    Column("first_date", Date, nullable=False),
    Column("last_date", Date, nullable=False),
    Column("released_at", Instant, nullable=False),
    Column("released_by", Text, nullable=False),
    Column("as_of", Instant),  # this and the next two: the offers that it used
    Column("registry_revision", ForeignKey("registry_revisions.id")),
    Column("last_submission", BigInteger, nullable=False),
    Column("options", JSON, nullable=False),
    Column("notes", JSON, nullable=False),
    Index("runs_dates", "last_date"),
)

run_inputs = Table(
    "run_inputs",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# Who may see a run, and whether their files have reached their share.
run_recipients = Table(
    "run_recipients",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("participant", Text, primary_key=True),
    Column("delivered_at", Instant),
    Column("failure", Text),
    Index("run_recipients_participant", "participant", "run"),
    Index(
        "run_recipients_waiting",
        "run",
        sqlite_where=text("delivered_at IS NULL"),
        postgresql_where=text("delivered_at IS NULL"),
    ),
)

# The whole market's figures.
schedule_days = Table(
    "schedule_days",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("date", Date, primary_key=True),
    Column("periods", JSON, nullable=False),
)

# One participant's facilities.
schedule_parts = Table(
    "schedule_parts",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("date", Date, primary_key=True),
    Column("participant", Text, primary_key=True),
    Column("units", JSON, nullable=False),
    Column("violations", JSON, nullable=False),
)

statements = Table(
    "statements",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("participant", Text, primary_key=True),
    Column("figures", JSON, nullable=False),
    Column("body", Text, nullable=False),
)

portal_users = Table(
    "portal_users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("participant", Text),  # none for support
    Column("password_hash", Text, nullable=False),
)

portal_sessions = Table(
    "portal_sessions",
    metadata,
    Column("token_hash", Text, primary_key=True),
    Column("user_name", ForeignKey("portal_users.name", ondelete="CASCADE"), nullable=False),
    Column("expires_at", Instant, nullable=False),
)

portal_tokens = Table(
    "portal_tokens",
    metadata,
    Column("id", Text, primary_key=True),
    Column("token_hash", Text, nullable=False),
    Column("user_name", ForeignKey("portal_users.name", ondelete="CASCADE"), nullable=False),
    Column("label", Text, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("expires_at", Instant),
)

# Recent sign-ins that did not succeed.
portal_attempts = Table(
    "portal_attempts",
    metadata,
    Column("id", Text, primary_key=True),
    Column("user_name", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("made_at", Instant, nullable=False),
)

# A file that was only checked, or a form whose session had ended.
portal_held = Table(
    "portal_held",
    metadata,
    Column("key", Text, primary_key=True),
    Column("held_at", Instant, nullable=False),
    Column("participant", Text, nullable=False),
    Column("fields", JSON, nullable=False),
    Column("name", LargeBinary),
    Column("content", LargeBinary),
)

portal_keys = Table("portal_keys", metadata, Column("secret", Text, primary_key=True))
