"""An alarm's sentence is also kept as a key with values."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("alarms", sa.Column("keyed_detail", JSONB))
