"""An index of the plates that inform a project's young ones. Every batch of analyses looks them up."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    has_experience = sa.text("summary -> 'experience' <> 'null'")
    columns = ["project_id", "subject_id"]
    op.create_index("standings_with_experience", "standings", columns, postgresql_where=has_experience)
