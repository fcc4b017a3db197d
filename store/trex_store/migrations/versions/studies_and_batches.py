"""Release 0.3 adds questions to jobs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("question", sa.JSON(), nullable=True))
