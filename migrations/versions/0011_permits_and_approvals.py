"""Permits, changes that wait for approval, a third level of alarm, and every acknowledgement of an alarm."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0011"
down_revision = "0010"

Time = sa.DateTime(timezone=True)


def _asked_and_decided() -> list[sa.Column[object]]:
    columns: list[sa.Column] = [  # type: ignore[type-arg]
        sa.Column("id", sa.Integer(), sa.Identity(), primary_key=True),
        sa.Column("project_id", sa.Integer(), sa.ForeignKey("projects.id"), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=False),
        sa.Column("token_id", sa.Integer(), sa.ForeignKey("tokens.id"), nullable=False),
        sa.Column("requested_at", Time, nullable=False, server_default=sa.func.now()),
        sa.Column("decided_by", sa.Text()),
        sa.Column("decided_at", Time),
    ]
    return columns


def upgrade() -> None:
    op.add_column("reports", sa.Column("series", sa.Text(), nullable=False, server_default=sa.text("''::text")))
    op.drop_constraint("reports_project_id_sequence_key", "reports")
    op.create_unique_constraint(
        "reports_project_id_series_sequence_key", "reports", ["project_id", "series", "sequence"]
    )
    op.create_table(
        "permits",
        *_asked_and_decided(),
        sa.Column("subject_id", sa.Integer(), sa.ForeignKey("subjects.id"), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("lift_m", sa.Double()),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("report_id", sa.Integer(), sa.ForeignKey("reports.id")),
        sa.Column("evidence", JSONB),
        sa.Column("expires_at", Time, nullable=False),
        sa.Column("ended_at", Time),
        sa.Column("reason", sa.Text()),
    )
    op.create_index("permits_subject_id_idx", "permits", ["subject_id"])
    op.create_table(
        "approvals",
        *_asked_and_decided(),
        sa.Column("effects", JSONB, nullable=False),
        sa.Column("deeds", JSONB, nullable=False),
        sa.Column("request", JSONB, nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("note", sa.Text()),
    )
    op.add_column("alarms", sa.Column("acknowledgements", JSONB, nullable=False, server_default=sa.text("'[]'::jsonb")))
    op.execute(
        """UPDATE alarms SET acknowledgements = answers FROM (
               SELECT CAST(detail ->> 'alarm' AS int) AS alarm_id, jsonb_agg(jsonb_strip_nulls(jsonb_build_object(
                   'time', time, 'by', actor, 'on_behalf_of', nullif(detail ->> 'name', actor),
                   'note', coalesce(detail ->> 'note', ''), 'level', detail ->> 'seen_level')) ORDER BY id) AS answers
               FROM audit WHERE action IN ('acknowledge alarm', 'close alarm') GROUP BY 1) AS answered
           WHERE alarms.id = alarm_id"""
    )
    op.drop_index("alarms_one_open_idx", "alarms")
    for name, levels in (("open", "level <> 'watch'"), ("watch", "level = 'watch'")):
        where = sa.text(f"state = 'open' AND {levels}")
        op.create_index(
            f"alarms_one_{name}_idx", "alarms", ["subject_id", "rule", "source"], unique=True, postgresql_where=where
        )
