"""The database and the data directory, opened as a pair."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.exc import DBAPIError, OperationalError
from sqlalchemy.orm import Session

from trex_core.io.durable import remove, replacing
from trex_store.database import Database, migrate
from trex_store.errors import NotFoundError, SetupError
from trex_store.files import Files
from trex_store.settings import Settings
from trex_store.tables import Batch, Installation, Job, Preset, Scan, Share, User, Watch, new_id

Row = TypeVar("Row")
Owned = TypeVar("Owned", Scan, Job, Batch, Preset, Watch)
Shared = TypeVar("Shared", Job, Batch)
Sort = Literal["created_at", "-created_at", "name", "-name", "bytes", "-bytes"]


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.files = Files(settings.data_dir, settings.min_free_disk)
        self.database = Database(settings)
        self.read = self.database.read
        self.write = self.database.write

    def prepare(self) -> "Store":
        """Create or upgrade the tables, and check that the directory and the database belong together."""
        self.files.create()
        try:
            with self.write() as session:
                migrate(session.connection())
                self._pair(session)
        except DBAPIError as error:
            raise SetupError(f"cannot use the database: {str(error.orig).splitlines()[0]}") from None
        return self

    def _pair(self, session: Session) -> None:
        files = self.files
        expected = session.scalar(select(Installation.id))
        found = files.marker.read_text().strip() if files.marker.exists() else None
        if expected is None and not any(files.scans.iterdir()) and not any(files.jobs.iterdir()):
            installation = Installation(id=new_id())
            session.add(installation)
            with replacing(files.marker) as file:
                file.write(f"{installation.id}\n".encode())
        elif expected is None or found != expected:
            # Going on would fail every job, and sweep away every file that this database does not list.
            raise SetupError(
                f"{files.root} is not the data directory of this database; "
                "check --data-dir (TREX_DATA_DIR) and TREX_DATABASE_URL"
            )


@dataclass(frozen=True)
class Page(Generic[Row]):
    items: list[Row]
    total: int
    limit: int
    offset: int


def page(session: Session, query: Select[Any], limit: int, offset: int) -> Page[Any]:
    total = session.scalar(query.with_only_columns(func.count(), maintain_column_froms=True).order_by(None))
    return Page(list(session.scalars(query.limit(limit).offset(offset))), total or 0, limit, offset)


def is_id(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{16}", text) is not None


def owned(session: Session, table: type[Owned], user: User, row_id: str) -> Owned:
    """The gate to whatever has an owner. Someone else's looks the same as one that does not exist."""
    row = session.get(table, row_id) if is_id(row_id) else None
    if row is None or not (user.admin or row.owner == user.name):
        raise NotFoundError(f"there is no such {table.__name__.lower()}")
    return row


def shared_with(user: User) -> ColumnElement[bool]:
    return (Share.user == user.name) | ((Share.id == user.link) & (Share.expires_at > time.time()))


def readable(session: Session, table: type[Shared], user: User, row_id: str) -> Shared:
    """As `owned`, but also what was shared with the user, itself or through its batch."""
    row = session.get(table, row_id) if is_id(row_id) else None
    if row is not None and row.owner != user.name:
        batch_id = row.batch_id if isinstance(row, Job) else row.id
        target = (Share.job_id == row.id) | (Share.batch_id == (batch_id or ""))
        if session.scalar(select(Share.id).where(target, shared_with(user)).limit(1)):
            return row
    return owned(session, table, user, row_id)


def ordered(table: type[Scan | Job], sort: Sort) -> tuple[Any, ...]:
    column = func.lower(table.name) if sort.endswith("name") else getattr(table, sort.lstrip("-"))
    return column.desc() if sort.startswith("-") else column, *([] if "created" in sort else [table.id])


def delete_despite_a_full_disk(write: Callable[[], None], folder: Path) -> None:
    """Even a deletion is a write. `write` checks whatever may refuse it before it changes a row."""
    try:
        write()
    except OperationalError as error:
        if not says_disk_full(error):
            raise
        remove(folder)
        write()


def says_disk_full(error: OperationalError) -> bool:
    return "disk is full" in str(error.orig) or getattr(error.orig, "sqlstate", None) == "53100"
