"""Connections and transactions, alike on SQLite and PostgreSQL."""

import os
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Engine,
    SQLColumnExpression,
    create_engine,
    event,
    make_url,
    text,
)
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session

from trex_store import wal_guard
from trex_store.errors import SetupError
from trex_store.settings import Settings

SQLITE_FILE = "trex.db"
_WRITE_LOCK = int.from_bytes(b"TRex")
_WAIT_SECONDS = 20
_BALLAST_BYTES = 8 * 2**20


class Database:
    """Writes take turns, on PostgreSQL too, so a check and the change that it allows are one step."""

    def __init__(self, settings: Settings) -> None:
        url = settings.database_url
        self.is_sqlite = url is None
        self.engine = _postgresql(url.get_secret_value()) if url else _sqlite(settings.data_dir / SQLITE_FILE)
        self._ballast = settings.data_dir / "ballast"
        # SQLite waits for its lock by sleeping; threads of one process hand over faster than that.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Session]:
        """One consistent view of the tables."""
        with Session(self.engine, expire_on_commit=False) as session:
            if self.is_sqlite:
                session.execute(text("BEGIN"))
            else:
                session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        if self.is_sqlite and self._free_bytes() < _BALLAST_BYTES // 8:
            self._ballast.unlink(missing_ok=True)
        is_guarded = self.is_sqlite and wal_guard.is_affected()
        guard = wal_guard.writing_alone(self._ballast.parent, _WAIT_SECONDS) if is_guarded else nullcontext()
        with self._turn, guard, Session(self.engine, expire_on_commit=False) as session, session.begin():
            lock = "BEGIN IMMEDIATE" if self.is_sqlite else f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
            session.execute(text(lock))
            yield session

    def contains(self, column: SQLColumnExpression[str], part: str) -> ColumnElement[bool]:
        """In any letter case. SQLite's LIKE does that for ASCII, far faster than calling our `lower`."""
        if self.is_sqlite and part.isascii():
            return column.contains(part, autoescape=True)
        return column.icontains(part, autoescape=True)

    def take_ballast(self) -> None:
        """Hold room to give up when something else fills the disk: even deleting a job takes a write."""
        if self.is_sqlite and not self._ballast.exists() and self._free_bytes() > 2 * _BALLAST_BYTES:
            self._ballast.write_bytes(os.urandom(_BALLAST_BYTES))

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._ballast.parent).free

    def now(self, session: Session) -> float:
        """The database's clock, so that hosts whose clocks differ agree on when a lease ends."""
        if self.is_sqlite:
            return time.time()
        return float(session.execute(text("SELECT extract(epoch FROM clock_timestamp())")).scalar_one())


def _sqlite(path: Path) -> Engine:
    engine = create_engine(
        make_url("sqlite://").set(database=str(path)),
        connect_args={"timeout": _WAIT_SECONDS, "isolation_level": None},
        pool_size=8,
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: Any) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")
        # SQLite's own knows only ASCII, so a search for "zähne" would miss "ZÄHNE".
        connection.create_function("lower", 1, str.lower, deterministic=True)

    return engine


def _postgresql(url: str) -> Engine:
    try:
        engine = create_engine(
            make_url(url).set(drivername="postgresql+psycopg"),
            connect_args={"connect_timeout": 5},
            pool_pre_ping=True,
            pool_size=8,
            hide_parameters=True,
        )
    except ImportError:
        raise SetupError("PostgreSQL needs its driver; install trex-ct[postgres]") from None
    except (ArgumentError, ValueError):
        raise SetupError("TREX_DATABASE_URL: expected postgresql://USER:PASSWORD@HOST/NAME") from None

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: Any) -> None:
        # A process frozen inside a transaction must not hold the write lock for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '10s'")
        connection.execute(f"SET lock_timeout = '{_WAIT_SECONDS}s'")
        connection.commit()

    return engine


def migrate(connection: Connection) -> None:
    """Bring the tables up to this release, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "trex_store:migrations")
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise SetupError(f"a newer release of TRex wrote this database ({error}); upgrade TRex") from None
