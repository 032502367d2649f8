"""Waivers of a verdict's conditions, and a sentence of detail on an alarm."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("alarms", sa.Column("detail", sa.Text()))
    op.create_table(
        "waivers",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("subject_id", sa.Integer(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("condition", sa.Text(), nullable=False),
        sa.Column("instrument_id", sa.Integer()),
        sa.Column("severity", sa.SmallInteger(), nullable=False),
        sa.Column("shortfall", sa.Double()),
        sa.Column("load_kpa", sa.Double()),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.func.now(), nullable=False),
        sa.Column("until", sa.DateTime(timezone=True)),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
        sa.Column("revoked_by", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="waivers_pkey"),
        sa.ForeignKeyConstraint(["project_id"], ["projects.id"], name="waivers_project_id_fkey"),
        sa.ForeignKeyConstraint(["subject_id"], ["subjects.id"], name="waivers_subject_id_fkey"),
        sa.ForeignKeyConstraint(["instrument_id"], ["subjects.id"], name="waivers_instrument_id_fkey"),
    )
    op.create_index("waivers_subject_id_idx", "waivers", ["subject_id"])
