"""Summaries of old readings, files that continue others, and the order of the queue."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "summaries",
        sa.Column("series_id", sa.Integer, sa.ForeignKey("series.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("block", sa.Integer, primary_key=True),
        sa.Column("steady", sa.LargeBinary, nullable=False),
        sa.Column("extreme", sa.LargeBinary, nullable=False),
        sa.Column("averaged_days", sa.LargeBinary, nullable=False),
        sa.Column("uploads", sa.LargeBinary, nullable=False),
    )
    op.add_column("stale", sa.Column("unscreened", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("stale", sa.Column("level", sa.SmallInteger, nullable=False, server_default=sa.text("0")))
    op.add_column("uploads", sa.Column("continues_id", sa.Integer, sa.ForeignKey("uploads.id")))
    op.create_index("uploads_project_id_filename_id_idx", "uploads", ["project_id", "filename", "id"])
    op.create_index(
        "uploads_report_idx", "uploads", ["report"], postgresql_using="gin", postgresql_ops={"report": "jsonb_path_ops"}
    )
    op.add_column("standings", sa.Column("changed_in", sa.BigInteger, nullable=False, server_default=sa.text("0")))
