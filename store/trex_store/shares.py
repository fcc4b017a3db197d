"""Reading rights to a job or a batch: for a user, or for whoever has a link."""

import secrets
import time
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from trex_store import tokens, users
from trex_store.errors import NotFoundError
from trex_store.store import Store, is_id, owned
from trex_store.tables import Batch, Job, Share, User

LINK_PREFIX = "share_"
Table = type[Job] | type[Batch]


def _target(session: Session, table: Any, user: User, row_id: str) -> dict[str, str]:
    return {"job_id" if table is Job else "batch_id": owned(session, table, user, row_id).id}


def of(store: Store, user: User, table: Table, row_id: str) -> list[Share]:
    with store.read() as session:
        query = select(Share).filter_by(**_target(session, table, user, row_id)).order_by(Share.created_at)
        return [
            share for share in session.scalars(query) if share.user or (share.expires_at or 0) > time.time()
        ]


def grant(store: Store, user: User, table: Table, row_id: str, reader: str) -> None:
    with store.write() as session:
        fields = _target(session, table, user, row_id) | {"user": users.find(session, reader).name}
        if session.scalar(select(Share).filter_by(**fields)) is None:
            session.add(Share(**fields))


def revoke(store: Store, user: User, table: Table, row_id: str, reader: str) -> None:
    with store.write() as session:
        fields = _target(session, table, user, row_id) | {"user": users.find(session, reader).name}
        session.execute(delete(Share).filter_by(**fields))


def make_link(store: Store, user: User, table: Table, row_id: str, days: float) -> tuple[Share, str]:
    """Only a hash of its secret is stored."""
    secret, now = LINK_PREFIX + secrets.token_urlsafe(32), time.time()
    with store.write() as session:
        share = Share(
            **_target(session, table, user, row_id),
            digest=tokens.digest(secret),
            expires_at=now + days * 86400,
        )
        session.execute(delete(Share).where(Share.expires_at < now))
        session.add(share)
        return share, secret


def withdraw_link(store: Store, user: User, table: Table, row_id: str, link_id: str) -> None:
    with store.write() as session:
        query = select(Share).filter_by(**_target(session, table, user, row_id), user=None)
        share = session.scalar(query.filter_by(id=link_id)) if is_id(link_id) else None
        if share is None:
            raise NotFoundError("there is no such link")
        session.delete(share)


def follow_link(store: Store, secret: str) -> Share | None:
    """None once it has expired or been withdrawn, or its owner is disabled."""
    with store.read() as session:
        share = session.scalar(
            select(Share).where(Share.digest == tokens.digest(secret), Share.expires_at > time.time())
        )
        row = share and (
            session.get(Job, share.job_id) if share.job_id else session.get(Batch, share.batch_id)
        )
        return share if row and not session.get_one(User, row.owner).disabled else None
