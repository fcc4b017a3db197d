"""Release 0.3 adds questions, presets, batches, shares, watched folders and exports."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("is_held", "is_preview", "stops", "pinned", "is_news"):
        op.add_column("jobs", sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false()))
    optional = {"question": sa.JSON, "batch_id": sa.Text, "seconds": sa.Double}
    for name, kind in (
        optional | {"export": sa.Text, "export_note": sa.Text, "exported_at": sa.Double}
    ).items():
        op.add_column("jobs", sa.Column(name, kind()))
    for name in ("batch_id", "export", "is_news"):
        op.create_index(f"ix_jobs_{name}", "jobs", [name])

    _table("presets", _owner(), *_required(name=sa.Text, for_lab=sa.Boolean, spec=sa.JSON))
    _table(
        "batches",
        _owner(),
        *_required(name=sa.Text, spec=sa.JSON, lock=sa.JSON),
        sa.Column("locked", sa.JSON()),
        sa.Column("idempotency_key", sa.Text()),
    )
    _table(
        "shares",
        sa.Column("job_id", sa.Text(), sa.ForeignKey("jobs.id", ondelete="CASCADE"), index=True),
        sa.Column("batch_id", sa.Text(), sa.ForeignKey("batches.id", ondelete="CASCADE")),
        sa.Column("reader", sa.Text(), sa.ForeignKey("users.name")),
        sa.Column("digest", sa.Text(), unique=True),
        sa.Column("expires_at", sa.Double()),
    )
    _table(
        "watches",
        _owner(),
        sa.Column("path", sa.Text(), nullable=False, unique=True),
        sa.Column("batch_id", sa.Text(), sa.ForeignKey("batches.id"), nullable=False),
        sa.Column("preset_id", sa.Text(), sa.ForeignKey("presets.id")),
        *_required(quiet_seconds=sa.Double, export=sa.Boolean, paused=sa.Boolean, notes=sa.JSON),
    )
    op.create_table("taken", sa.Column("path", sa.Text(), primary_key=True))


def _table(name: str, *columns: Any) -> None:
    op.create_table(
        name, sa.Column("id", sa.Text(), primary_key=True), *columns, *_required(created_at=sa.Double)
    )


def _owner() -> Any:
    return sa.Column("owner", sa.Text(), sa.ForeignKey("users.name"), nullable=False)


def _required(**kinds: Any) -> list[Any]:
    return [sa.Column(name, kind(), nullable=False) for name, kind in kinds.items()]
