"""A waiver names the faults that it covers, and the readings that had been seen."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("waivers", sa.Column("faults", JSONB))
    op.add_column("waivers", sa.Column("read_until", sa.DateTime(timezone=True)))
