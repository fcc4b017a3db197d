"""Release 0.2 cuts large jobs into tasks. Earlier jobs stay whole."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("is_cut", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("job_details", sa.Column("task_plan", sa.JSON(), nullable=True))
    whole = ("number", "stage", "memory_bytes", "attempts", "deaths", "sweeps")
    op.create_table(
        "tasks",
        sa.Column("job_id", sa.Text(), nullable=False),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in whole),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("share", "fraction", "signal", "error")),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("is_slab", sa.Boolean(), nullable=False),
        sa.Column("worker_id", sa.Text(), nullable=True),
        sa.Column("lease_until", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "number"),
    )
    op.create_index("tasks_by_state", "tasks", ["state", "job_id"])
