"""An alarm keeps its section's stage, its peak and its closing. A waiver can name an instrument that is gone."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("alarms", sa.Column("stage", sa.Text))
    op.add_column("alarms", sa.Column("closure", JSONB))
    for name in ("told_value", "peak_value", "peak_limit"):
        op.add_column("alarms", sa.Column(name, sa.Double))
    op.add_column("waivers", sa.Column("lost_instrument", sa.Text))
