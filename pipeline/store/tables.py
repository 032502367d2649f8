"""The schema. A change here needs a new migration."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSON, JSONB

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
    }
)
Time = DateTime(timezone=True)


def _id(size: Any = Integer) -> Column[Any]:
    return Column("id", size, Identity(), primary_key=True)


def _required(name: str, kind: Any, default: str | None = None) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default=text(default) if default else None)


def _link(name: str, table: str, **options: Any) -> Column[Any]:
    return Column(name, ForeignKey(f"{table}.id"), **{"nullable": False, **options})


def _stamp(name: str) -> Column[Any]:
    return Column(name, Time, nullable=False, server_default=func.now())


projects = Table(
    "projects",
    metadata,
    _id(),
    Column("key", Text, nullable=False, unique=True),
    _required("settings", JSONB),
    _stamp("created_at"),
    Column("reported_at", Time),
)

# Sections, instruments, structures, foundations, load tests, and the site as a whole.
subjects = Table(
    "subjects",
    metadata,
    _id(),
    _link("project_id", "projects"),
    _required("kind", Text),
    _required("name", Text),
    _link("parent_id", "subjects", nullable=True, index=True),
    _required("settings", JSONB),
    UniqueConstraint("project_id", "kind", "name"),
)

# Other spellings under which an instrument's readings arrive.
spellings = Table(
    "spellings",
    metadata,
    _link("project_id", "projects", primary_key=True),
    Column("spelling", Text, primary_key=True),
    _link("subject_id", "subjects", primary_key=True, index=True),
)

# Written only by the worker that holds the row's lock, so neither uploads nor edits wait for a job.
standings = Table(
    "standings",
    metadata,
    _link("subject_id", "subjects", primary_key=True),
    _link("project_id", "projects"),
    _required("kind", Text),
    _required("severity", SmallInteger, "1"),
    _required("summary", JSONB, "'{}'::jsonb"),
    _required("digests", JSONB, "'{}'::jsonb"),
    _required("failures", Integer, "0"),
    Column("due_at", Time, index=True),
    _required("changed_in", BigInteger, "0"),  # the transaction that last wrote it
    Index(None, "project_id", "kind", "severity", "subject_id"),
    Index(
        "standings_with_experience",
        "project_id",
        "subject_id",
        postgresql_where=text("summary -> 'experience' <> 'null'"),
    ),
)

# Append-only marks: one that arrives during a run is not among those that the run deletes.
stale = Table(
    "stale",
    metadata,
    _id(BigInteger),
    Column("subject_id", Integer, nullable=False, index=True),
    _required("urgent", Boolean),
    _stamp("since"),
    _required("deferred", Boolean, "false"),
    _required("unscreened", Boolean, "false"),
    _required("level", SmallInteger, "0"),
    Index(None, "urgent", "id"),
)

uploads = Table(
    "uploads",
    metadata,
    _id(),
    _link("project_id", "projects"),
    _required("filename", Text),
    _required("sha256", Text),
    _required("size_bytes", BigInteger),
    _required("options", JSONB),
    _required("report", JSONB, "'{}'::jsonb"),
    _required("series_ids", ARRAY(Integer), "'{}'::integer[]"),
    _required("actor", Text),
    _stamp("created_at"),
    Column("withdrawn_at", Time),
    _link("continues_id", "uploads", nullable=True),  # its chunks hold only what the file has gained since that one
    Index(None, "project_id", "sha256"),
    Index(None, "project_id", "filename", "id"),
    Index(None, "report", postgresql_using="gin", postgresql_ops={"report": "jsonb_path_ops"}),
)

upload_chunks = Table(
    "upload_chunks",
    metadata,
    _link("upload_id", "uploads", primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("deflated", LargeBinary),
)

layouts = Table(
    "layouts",
    metadata,
    _link("project_id", "projects", primary_key=True),
    Column("signature", Text, primary_key=True),
    _required("answers", JSONB),
)

series = Table(
    "series",
    metadata,
    _id(),
    _link("subject_id", "subjects"),
    _required("quantity", Text),
    _required("readings", Integer, "0"),
    Column("first_time", Time),
    Column("last_time", Time),
    _stamp("received_at"),
    UniqueConstraint("subject_id", "quantity"),
)

# No foreign keys: a check per row slows a bulk load fourfold, uploads are never deleted, and a series goes
# only with its readings.
readings = Table(
    "readings",
    metadata,
    Column("series_id", Integer, primary_key=True),
    Column("time", Time, primary_key=True),
    Column("depth_m", Double, primary_key=True),
    Column("upload_id", Integer, primary_key=True),
    _required("source_row", Integer),
    _required("value", Double),
    _required("mark", SmallInteger),
    _required("review", SmallInteger, "0"),
    _required("state", SmallInteger, "0"),
)

# Derived from the readings: see pipeline.model.averaging.
summaries = Table(
    "summaries",
    metadata,
    Column("series_id", ForeignKey("series.id", ondelete="CASCADE"), primary_key=True),
    Column("block", Integer, primary_key=True),
    _required("steady", LargeBinary),
    _required("extreme", LargeBinary),
    _required("averaged_days", LargeBinary),
    _required("uploads", LargeBinary),
)

test_records = Table(
    "test_records",
    metadata,
    _link("subject_id", "subjects", primary_key=True),
    _link("upload_id", "uploads", primary_key=True),
    _required("record", JSONB),
)

runs = Table(
    "runs",
    metadata,
    _id(BigInteger),
    _link("project_id", "projects"),
    _required("trigger", Text),
    _required("worker", Text),
    _required("started_at", Time),
    _required("finished_at", Time),
    _required("subjects", Integer),
    _required("failures", JSONB),
    Index(None, "project_id", "id"),
)

results = Table(
    "results",
    metadata,
    _id(BigInteger),
    _required("project_id", Integer),
    _link("subject_id", "subjects"),
    _required("analysis", Text),
    _required("version", Integer),
    _required("computed_at", Time),
    _required("uploads", ARRAY(Integer)),
    _required("result", JSON),
    Index(None, "subject_id", "analysis", "id"),
    Index(None, "project_id", "id"),
)

alarms = Table(
    "alarms",
    metadata,
    _id(),
    _link("project_id", "projects"),
    _link("subject_id", "subjects", index=True),
    _required("rule", Text),
    _required("source", Text),
    _required("level", Text),
    _required("state", Text),
    _required("started_at", Time),
    _required("observed_at", Time),
    Column("ended_at", Time),
    Column("value", Double),
    Column("limit", Double),
    _required("unit", Text),
    _required("unconfirmed", Boolean),
    _required("assessable", Boolean, "true"),
    _required("historical", Boolean),
    _stamp("created_at"),
    Column("notified_at", Time),
    Column("acknowledged_at", Time),
    Column("acknowledged_by", Text),
    Column("note", Text),
    Column("detail", Text),
    Column("ended_because", Text),
    _required("needs_review", Boolean, "false"),
    _required("paused", Boolean, "false"),
    Column("basis", JSONB),
    Column("keyed_detail", JSONB),
    Column("stage", Text),
    Column("closure", JSONB),
    Column("told_value", Double),
    Column("peak_value", Double),
    Column("peak_limit", Double),
    Column("acknowledged_value", Double),
    Column("unanswered_since", Time, index=True),
    _required("passed_on", Boolean, "false"),
    _required("acknowledgements", JSONB, "'[]'::jsonb"),
    *(
        Index(name, "subject_id", "rule", "source", unique=True, postgresql_where=text(f"state = 'open' AND {levels}"))
        for name, levels in (("alarms_one_open_idx", "level <> 'watch'"), ("alarms_one_watch_idx", "level = 'watch'"))
    ),
    Index(None, "project_id", "state", "id"),
)

waivers = Table(
    "waivers",
    metadata,
    _id(),
    _link("project_id", "projects"),
    _link("subject_id", "subjects", index=True),
    _required("verdict", Text),
    _required("condition", Text),
    _link("instrument_id", "subjects", nullable=True),
    _required("severity", SmallInteger),
    Column("shortfall", Double),
    Column("load_kpa", Double),
    _required("reason", Text),
    _required("actor", Text),
    _stamp("created_at"),
    Column("until", Time),
    Column("revoked_at", Time),
    Column("revoked_by", Text),
    Column("faults", JSONB),
    Column("read_until", Time),
    Column("lost_instrument", Text),
)

events = Table(
    "events",
    metadata,
    _id(BigInteger),
    _link("project_id", "projects"),
    _required("kind", Text),
    _link("alarm_id", "alarms", nullable=True),
    _required("payload", JSONB),
    _stamp("created_at"),
    Index(None, "project_id", "id"),
)

destinations = Table(
    "destinations",
    metadata,
    _id(),
    _link("project_id", "projects", index=True),
    _required("settings", JSONB),
    _required("url", Text),
    Column("secret", Text),
    Column("removed_at", Time),
)

outbox = Table(
    "outbox",
    metadata,
    _id(BigInteger),
    _link("event_id", "events"),
    _link("destination_id", "destinations", index=True),
    _required("state", Text, "'pending'::text"),
    _required("attempts", Integer, "0"),
    _stamp("next_attempt_at"),
    Column("delivered_at", Time),
    Column("last_error", Text),
    _required("queue", Text, "''::text"),
    _required("recipient", Text, "''::text"),
    _required("priority", SmallInteger, "0"),
    Index(None, "state", "next_attempt_at"),
    Index("outbox_waiting_idx", "queue", "priority", "id", postgresql_where=text("state = 'pending'")),
)

# One for each destination, mail recipient or robot. A worker holds it by a lease that it must keep renewing.
queues = Table(
    "queues",
    metadata,
    Column("key", Text, primary_key=True),
    Column("holder", Text),
    _stamp("held_until"),
    _stamp("blocked_until"),
    _stamp("resting_until"),
    _required("attempted_at", ARRAY(Time), "'{}'::timestamp with time zone[]"),
    _required("silences_at", ARRAY(Time), "'{}'::timestamp with time zone[]"),
    _required("failures", Integer, "0"),
    Column("reported_at", Time),
)

audit = Table(
    "audit",
    metadata,
    _id(BigInteger),
    _link("project_id", "projects", index=True),
    _stamp("time"),
    _required("actor", Text),
    _required("action", Text),
    _required("detail", JSONB),
)

tokens = Table(
    "tokens",
    metadata,
    _id(),
    _required("name", Text),
    Column("sha256", Text, nullable=False, unique=True),
    _required("role", Text),
    Column("projects", ARRAY(Text)),
    _required("from_environment", Boolean, "false"),
    _stamp("created_at"),
    Column("revoked_at", Time),
)

sessions = Table(
    "sessions",
    metadata,
    Column("sha256", Text, primary_key=True),
    _link("token_id", "tokens"),
    _required("is_link", Boolean),
    _required("expires_at", Time),
)

invitations = Table(
    "invitations",
    metadata,
    _link("token_id", "tokens", primary_key=True),
    Column("sha256", Text, nullable=False, unique=True),
    _required("expires_at", Time),
)

notes = Table(
    "notes",
    metadata,
    _id(),
    _link("project_id", "projects", index=True),
    _link("subject_id", "subjects", nullable=True),
    _required("time", Time),
    _required("text", Text),
    _required("actor", Text),
    _stamp("created_at"),
    Column("removed_at", Time),
)

certificates = Table(
    "certificates",
    metadata,
    _id(),
    _link("project_id", "projects", index=True),
    _link("subject_id", "subjects"),
    _required("filename", Text),
    _required("content", LargeBinary),
    _required("actor", Text),
    _stamp("created_at"),
    Column("removed_at", Time),
)

# A note's photos; or with no note, the project's site drawing and where it lies.
pictures = Table(
    "pictures",
    metadata,
    _id(),
    _link("project_id", "projects", index=True),
    _link("note_id", "notes", nullable=True, index=True),
    _required("media_type", Text),
    _required("width", Integer),
    _required("height", Integer),
    _required("content", LargeBinary),
    Column("placement", JSONB),
)

# Issued reports. Nothing changes or deletes a row of these two.
reports = Table(
    "reports",
    metadata,
    _id(),
    _link("project_id", "projects"),
    _required("sequence", Integer),
    _required("number", Text),
    _required("request", JSONB),
    Column("starts_at", Time),
    _required("ends_at", Time),
    _required("upload_ids", ARRAY(Integer)),
    Column("subjects", ARRAY(Text)),
    _required("last_audit_id", BigInteger),
    _required("actor", Text),
    _stamp("issued_at"),
    _required("series", Text, "''::text"),  # permits are numbered apart
    UniqueConstraint("project_id", "series", "sequence"),
)

report_files = Table(
    "report_files",
    metadata,
    _link("report_id", "reports", primary_key=True),
    Column("format", Text, primary_key=True),
    _required("content", LargeBinary),
)


def _asked_and_decided() -> list[Column[Any]]:
    return [
        _id(),
        _link("project_id", "projects"),
        _required("status", Text),
        _required("requested_by", Text),
        _link("token_id", "tokens"),
        _stamp("requested_at"),
        Column("decided_by", Text),
        Column("decided_at", Time),
    ]


# A granted permit is an issued document with a state.
permits = Table(
    "permits",
    metadata,
    *_asked_and_decided(),
    _link("subject_id", "subjects", index=True),
    _required("kind", Text),
    Column("lift_m", Double),
    _required("note", Text),
    _link("report_id", "reports", nullable=True),
    Column("evidence", JSONB),
    _required("expires_at", Time),
    Column("ended_at", Time),
    Column("reason", Text),
)

# A request that loosens the watch, kept as it was sent until an approver lets it through.
approvals = Table(
    "approvals",
    metadata,
    *_asked_and_decided(),
    _required("effects", JSONB),
    _required("deeds", JSONB),
    _required("request", JSONB),
    _required("body", LargeBinary),
    Column("note", Text),
)

# A project's logo and Word template.
stationery = Table(
    "stationery",
    metadata,
    _link("project_id", "projects", primary_key=True),
    Column("name", Text, primary_key=True),
    _required("content", LargeBinary),
)

progress = Table(
    "progress",
    metadata,
    _link("project_id", "projects", primary_key=True),
    Column("name", Text, primary_key=True),
    _required("share", Double),
    _stamp("updated_at"),
)

workers = Table("workers", metadata, Column("name", Text, primary_key=True), _stamp("seen_at"))
