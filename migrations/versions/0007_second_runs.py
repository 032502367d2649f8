"""A section's alarms are published first. A mark that is `deferred` asks for the second run, which finds its slips."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("stale", sa.Column("deferred", sa.Boolean, nullable=False, server_default="false"))
