"""The current tables. A change here needs a new migration, and a test checks that the migrations match this file."""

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
    """Returns a key for looking up a file name. Names that a file server would treat as the same share a key."""
    return printable(name).upper()


class Instant(TypeDecorator[dt.datetime]):
    """A moment in time. It is stored as UTC without a zone, because SQLite drops an offset silently."""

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

# Each revision holds all of the registry's records, and not only those that changed.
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
    Column("name", LargeBinary, nullable=False),  # the file name's exact bytes, which need not be valid text
    Column("name_key", Text, nullable=False),  # escaped and upper case, for looking up
    Column("claim", Text, nullable=False),  # identifies the dropped file, so that it is stored once
    Column("received_at", Instant, nullable=False),
    Column("sha256", Text),
    Column("status", Text, nullable=False),
    Column("mishap", Text),  # why the file was refused without being judged, if it was: a `SetAside` value
    Column("registry_revision", ForeignKey("registry_revisions.id")),
    Column("policy", JSON, nullable=False),
    Column("submitted_by", Text),  # the portal's user, if it came that way
    Column("modified_ns", BigInteger),  # this column and the next six are the fields of a dropped file's `Upload`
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

# The accepted rows of offers. Among one participant's entries, the one with the higher id was accepted later.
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

# The format document's OFFERASTRACK. The primary key stops a version from being used twice for an issue date.
offer_tracking = Table(
    "offer_tracking",
    metadata,
    Column("participant", Text, primary_key=True),
    Column("issue_date", Date, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("submission", ForeignKey("submissions.id"), nullable=False),
    Column("market_date", Date),  # this column and the next two are set only if the file was accepted
    Column("issued_at", Instant),
    Column("authorised_by", Text),
    Index("offer_tracking_submission", "submission", unique=True),
    Index("offer_tracking_market_date", "market_date"),
    Index("offer_tracking_later", "participant", "market_date", "submission"),
)

# The change records, which are the format document's PSSCHANGETABLE. Their ids follow the order of commits, so a reader
# can use the last id that it saw as a cursor.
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
    Column("name_key", Text, nullable=False),  # `name_key` of the name, without the ".2" that an ordinal adds
    Column("ordinal", Integer, nullable=False),
    Column("queued_at", Instant, nullable=False),
    Column("delivered_at", Instant),
    Column("failure", Text),
    Column("body", Text, nullable=False),
    Column("courier", Text),  # the deliverer: the name of the loader or portal that is delivering this answer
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

# The heartbeats: one row for each daemon, which says when it last reported and last scanned.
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
    Column("ailments", Text),  # what the daemon's /health says, if that is not "ok"
)

# Pending metrics. Each row is a verdict or an answer's time. The portal inserts it, and the daemon that adds it to its
# metrics deletes it.
tallies = Table(
    "tallies",
    metadata,
    Column("id", Id, primary_key=True),
    Column("format", Text),
    Column("status", Text),
    Column("answer_seconds", Float),
)

# A run is a released schedule, or an issue of compensation statements. The ids follow the order of commits.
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
    Column("as_of", Instant),  # this column and the next two say which offers and registry the run used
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

# The participants who may see a run, and whether the run's files have reached each participant's share.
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

# A schedule's figures for the whole market, for one day.
schedule_days = Table(
    "schedule_days",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("date", Date, primary_key=True),
    Column("periods", JSON, nullable=False),
)

# A schedule's figures for one participant's facilities, for one day.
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
    Column("participant", Text),  # NULL for a support user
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

# What the portal holds for a short while: a file that was only checked, or a form whose session had ended.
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
