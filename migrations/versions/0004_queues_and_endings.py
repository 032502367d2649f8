"""A queue for each destination and recipient, and why an alarm ended."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0004"
down_revision = "0003"
Time = sa.DateTime(timezone=True)


def _required(name: str, kind: Any, default: str) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=sa.text(default))


def upgrade() -> None:
    op.add_column("alarms", sa.Column("ended_because", sa.Text()))
    op.add_column("alarms", sa.Column("basis", JSONB()))
    op.add_column("alarms", sa.Column("acknowledged_value", sa.Double()))
    op.add_column("alarms", sa.Column("unanswered_since", Time))
    for name in ("needs_review", "paused", "passed_on"):
        op.add_column("alarms", _required(name, sa.Boolean(), "false"))
    op.create_index("alarms_unanswered_since_idx", "alarms", ["unanswered_since"])
    op.execute("UPDATE alarms SET acknowledged_value = value WHERE acknowledged_at IS NOT NULL")

    op.add_column("outbox", _required("queue", sa.Text(), "''"))
    op.add_column("outbox", _required("recipient", sa.Text(), "''"))
    op.add_column("outbox", _required("priority", sa.SmallInteger(), "0"))
    op.create_index(
        "outbox_waiting_idx", "outbox", ["queue", "priority", "id"], postgresql_where=sa.text("state = 'pending'")
    )
    op.create_table(
        "queues",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("holder", sa.Text()),
        *(_required(name, Time, "now()") for name in ("held_until", "blocked_until", "resting_until")),
        *(_required(name, ARRAY(Time), "'{}'") for name in ("attempted_at", "silences_at")),
        _required("failures", sa.Integer(), "0"),
        sa.Column("reported_at", Time),
        sa.PrimaryKeyConstraint("key", name="queues_pkey"),
    )
    # Messages that still wait go to their whole destination, as they would have.
    op.execute(
        """UPDATE outbox SET queue = destination_id || ' ', priority = CASE
               WHEN kind = 'report' THEN 9 WHEN kind = 'test' THEN 1 WHEN kind = 'unloading.ready' THEN 6
               WHEN kind IN ('alarm.cleared', 'alarm.closed') THEN 5
               WHEN payload #>> '{alarm,rule}' = 'silent' THEN 7
               WHEN payload #>> '{alarm,level}' = 'action' THEN 0 ELSE 3 END
           FROM events WHERE events.id = event_id AND state IN ('pending', 'failed')"""
    )
    op.execute("INSERT INTO queues (key) SELECT DISTINCT queue FROM outbox WHERE queue <> ''")
