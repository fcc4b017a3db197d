"""The database's tables. Times are seconds since 1970. Any change here needs a migration."""

import secrets
import time
from typing import Any, ClassVar, Literal, get_args

from sqlalchemy import JSON, BigInteger, Double, ForeignKey, Index, Text, false
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
STATES: tuple[State, ...] = get_args(State)
UNFINISHED = ("queued", "running")
Document = dict[str, Any]


def new_id() -> str:
    return secrets.token_hex(8)


class Base(DeclarativeBase):
    type_annotation_map: ClassVar = {int: BigInteger, float: Double, str: Text, Document: JSON}

    def columns(self) -> Document:
        """But for those that are loaded only on request."""
        return {row.key: getattr(self, row.key) for row in self.__mapper__.column_attrs if not row.deferred}


class Installation(Base):
    """One row, which ties the database to its data directory."""

    __tablename__ = "installation"
    id: Mapped[str] = mapped_column(primary_key=True)


class User(Base):
    __tablename__ = "users"
    name: Mapped[str] = mapped_column(primary_key=True)
    admin: Mapped[bool] = mapped_column(default=False)
    disabled: Mapped[bool] = mapped_column(default=False)
    quota_bytes: Mapped[int | None]
    served_turn: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[float] = mapped_column(default=time.time)
    link = ""
    """Not stored: the id of a shared link that came with the request. A guest has that, and no name."""


class Token(Base):
    __tablename__ = "tokens"
    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    user: Mapped[str] = mapped_column("owner", ForeignKey("users.name"))
    label: Mapped[str]
    origin: Mapped[str] = mapped_column(default="user")
    """`user`, `settings` for TREX_ADMIN_TOKEN, or `link` for one printed at a restart."""
    digest: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[float] = mapped_column(default=time.time)
    last_used_at: Mapped[float | None]


class BrowserSession(Base):
    __tablename__ = "sessions"
    digest: Mapped[str] = mapped_column(primary_key=True)
    token_id: Mapped[str] = mapped_column(ForeignKey("tokens.id", ondelete="CASCADE"))
    expires_at: Mapped[float]


class Scan(Base):
    """Until it is `ready`, a scan is an upload."""

    __tablename__ = "scans"
    __table_args__ = (Index("scans_by_owner", "owner", "ready", "created_at"),)
    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(ForeignKey("users.name"))
    name: Mapped[str]
    ready: Mapped[bool] = mapped_column(default=False)
    bytes: Mapped[int]
    file_count: Mapped[int] = mapped_column(default=0)
    has_reference: Mapped[bool] = mapped_column(default=False)
    imported: Mapped[Document | None]
    """For a scan read in place from an import folder: its paths there, and a fingerprint."""
    shape: Mapped[list[int] | None] = mapped_column(JSON)
    spec: Mapped[Document] = mapped_column(default=dict)
    created_at: Mapped[float] = mapped_column(default=time.time)


class UploadFile(Base):
    __tablename__ = "upload_files"
    scan_id: Mapped[str] = mapped_column(ForeignKey("scans.id", ondelete="CASCADE"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    path: Mapped[str]
    size: Mapped[int]
    sha256: Mapped[str | None]
    reference: Mapped[bool]


class Job(Base):
    __tablename__ = "jobs"
    __table_args__ = (
        Index("jobs_by_owner", "owner", "created_at"),
        Index("jobs_by_age", "created_at"),
        Index("jobs_in_turn", "state", "turn", "created_at"),
        Index("jobs_by_key", "owner", "idempotency_key", unique=True),
        Index("jobs_disk_use", "owner", "bytes"),
    )
    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(ForeignKey("users.name"))
    name: Mapped[str]
    scan_id: Mapped[str | None] = mapped_column(ForeignKey("scans.id", ondelete="SET NULL"), index=True)
    scan_name: Mapped[str]
    method: Mapped[str]
    state: Mapped[str] = mapped_column(default="queued")
    turn: Mapped[int] = mapped_column(default=0)
    use_reference: Mapped[bool] = mapped_column(default=True)
    is_cut: Mapped[bool] = mapped_column(default=False, server_default=false())
    """If so, workers claim its tasks, and it has one attempt and no lease of its own."""
    question: Mapped[Document | None] = mapped_column(JSON(none_as_null=True))
    """If there is one, the job answers it, and its volume is a slice from each trial."""
    memory_bytes: Mapped[int]
    bytes: Mapped[int]
    """Size of the result, held against the quota from the moment the job is accepted."""
    idempotency_key: Mapped[str | None]
    request_digest: Mapped[str | None]
    batch_id: Mapped[str | None] = mapped_column(index=True)
    is_held: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Queued, but not planned yet, so no worker may take it."""
    is_preview: Mapped[bool] = mapped_column(default=False, server_default=false())
    """A few slices that are quickly done, and so go first."""
    seconds: Mapped[float | None]
    """As estimated."""
    stops: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Asked to end now, with the image that it has."""
    pinned: Mapped[bool] = mapped_column(default=False, server_default=false())
    export: Mapped[str | None] = mapped_column(index=True)
    """`wanted`, `done` or `failed`."""
    export_note: Mapped[str | None]
    """Its file within the export folder, or why there is none."""
    exported_at: Mapped[float | None]
    is_news: Mapped[bool] = mapped_column(default=False, server_default=false(), index=True)
    """It has ended, and the webhook has not been told."""

    attempts: Mapped[int] = mapped_column(default=0)
    """Raised by each claim. Only the holder of the latest number may write."""
    deaths: Mapped[int] = mapped_column(default=0)
    """Since the last checkpoint."""
    worker_id: Mapped[str | None]
    lease_until: Mapped[float | None]
    device: Mapped[str | None]
    last_event: Mapped[int] = mapped_column(default=0)
    progress: Mapped[Document | None]
    snr_db: Mapped[float | None]
    error: Mapped[str | None]
    error_field: Mapped[str | None]
    created_at: Mapped[float] = mapped_column(default=time.time)
    started_at: Mapped[float | None]
    finished_at: Mapped[float | None]


class JobDetails(Base):
    """The large documents of a job, apart so that lists and progress never touch them."""

    __tablename__ = "job_details"
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    spec: Mapped[Document]
    plan: Mapped[Document]
    estimate: Mapped[Document]
    findings: Mapped[list[Document]] = mapped_column(JSON)
    result: Mapped[Document | None]
    task_plan: Mapped[Document | None] = mapped_column(deferred=True)
    """The library's `Plan`, if the job is cut."""


class Task(Base):
    """A part of a cut job, for as long as the job is unfinished. The last one joins the slabs."""

    __tablename__ = "tasks"
    __table_args__ = (Index("tasks_by_state", "state", "job_id"),)
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    stage: Mapped[int]
    state: Mapped[str]
    """`waiting` for earlier stages, `ready`, `running`, `stalled` by a full disk, or `done`."""
    is_slab: Mapped[bool]
    share: Mapped[float]
    """Of the job's work."""
    memory_bytes: Mapped[int]

    attempts: Mapped[int] = mapped_column(default=0)
    deaths: Mapped[int] = mapped_column(default=0)
    """Since it last came further than before."""
    worker_id: Mapped[str | None]
    lease_until: Mapped[float | None]
    fraction: Mapped[float] = mapped_column(default=0)
    sweeps: Mapped[int] = mapped_column(default=0)
    signal: Mapped[float] = mapped_column(default=0)
    error: Mapped[float] = mapped_column(default=0)
    """With `signal`, its part of the SNR."""


class Preset(Base):
    __tablename__ = "presets"
    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(ForeignKey("users.name"))
    name: Mapped[str]
    for_lab: Mapped[bool]
    spec: Mapped[Document]
    created_at: Mapped[float] = mapped_column(default=time.time)


class Batch(Base):
    __tablename__ = "batches"
    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(ForeignKey("users.name"))
    name: Mapped[str]
    spec: Mapped[Document]
    lock: Mapped[list[str]] = mapped_column(JSON, default=list)
    locked: Mapped[Document | None] = mapped_column(JSON(none_as_null=True))
    """The part of a spec that its first result settled for all the others."""
    idempotency_key: Mapped[str | None]
    created_at: Mapped[float] = mapped_column(default=time.time)


class Share(Base):
    """Lets a user, or whoever has a link, read a job or a batch."""

    __tablename__ = "shares"
    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    job_id: Mapped[str | None] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), index=True)
    batch_id: Mapped[str | None] = mapped_column(ForeignKey("batches.id", ondelete="CASCADE"))
    user: Mapped[str | None] = mapped_column("reader", ForeignKey("users.name"))
    digest: Mapped[str | None] = mapped_column(unique=True)
    expires_at: Mapped[float | None]
    created_at: Mapped[float] = mapped_column(default=time.time)


class Watch(Base):
    """An import folder whose new scans are run with a preset, as jobs of one batch."""

    __tablename__ = "watches"
    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    owner: Mapped[str] = mapped_column(ForeignKey("users.name"))
    path: Mapped[str] = mapped_column(unique=True)
    batch_id: Mapped[str] = mapped_column(ForeignKey("batches.id"))
    preset_id: Mapped[str | None] = mapped_column(ForeignKey("presets.id"))
    quiet_seconds: Mapped[float]
    export: Mapped[bool]
    paused: Mapped[bool] = mapped_column(default=False)
    notes: Mapped[list[str]] = mapped_column(JSON, default=list)
    """What it is waiting for."""
    created_at: Mapped[float] = mapped_column(default=time.time)


class Taken(Base):
    """A scan that a watch has had, by its first file. It outlives the scan and the watch."""

    __tablename__ = "taken"
    path: Mapped[str] = mapped_column(primary_key=True)


class Event(Base):
    __tablename__ = "events"
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    data: Mapped[str]


class Worker(Base):
    __tablename__ = "workers"
    id: Mapped[str] = mapped_column(primary_key=True)
    host: Mapped[str]
    device: Mapped[str]
    memory_bytes: Mapped[int]
    started_at: Mapped[float]
    seen_at: Mapped[float]
