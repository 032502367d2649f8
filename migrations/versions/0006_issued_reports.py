"""Issued reports, a project's logo and template, and the progress of a long report."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0006"
down_revision = "0005"
Time = sa.DateTime(timezone=True)


def _named_in_a_project() -> list[sa.Column[Any]]:
    return [
        sa.Column("project_id", sa.Integer(), sa.ForeignKey("projects.id"), primary_key=True),
        sa.Column("name", sa.Text(), primary_key=True),
    ]


def upgrade() -> None:
    op.create_table(
        "reports",
        sa.Column("id", sa.Integer(), sa.Identity(), primary_key=True),
        sa.Column("project_id", sa.Integer(), sa.ForeignKey("projects.id"), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("number", sa.Text(), nullable=False),
        sa.Column("request", JSONB(), nullable=False),
        sa.Column("starts_at", Time),
        sa.Column("ends_at", Time, nullable=False),
        sa.Column("upload_ids", ARRAY(sa.Integer()), nullable=False),
        sa.Column("subjects", ARRAY(sa.Text())),
        sa.Column("last_audit_id", sa.BigInteger(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("issued_at", Time, server_default=sa.func.now(), nullable=False),
        sa.UniqueConstraint("project_id", "sequence", name="reports_project_id_sequence_key"),
    )
    op.create_table(
        "report_files",
        sa.Column("report_id", sa.Integer(), sa.ForeignKey("reports.id"), primary_key=True),
        sa.Column("format", sa.Text(), primary_key=True),
        sa.Column("content", sa.LargeBinary(), nullable=False),
    )
    op.create_table("stationery", *_named_in_a_project(), sa.Column("content", sa.LargeBinary(), nullable=False))
    op.create_table(
        "progress",
        *_named_in_a_project(),
        sa.Column("share", sa.Double(), nullable=False),
        sa.Column("updated_at", Time, server_default=sa.func.now(), nullable=False),
    )
