"""People and their disk quotas."""

import re
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from trex_core.errors import InputError
from trex_core.spec.sizes import format_bytes
from trex_store.errors import ConflictError, NotFoundError, TooLargeError
from trex_store.store import Store
from trex_store.tables import Job, Scan, User

_NAME = re.compile(r"\w[\w.@+-]{0,63}")


def add(store: Store, name: str, *, admin: bool = False, quota_bytes: int | None = None) -> User:
    if not _NAME.fullmatch(name):
        raise InputError(
            "use up to 64 letters, digits and . _ @ + -, starting with a letter or digit", "name"
        )
    with store.write() as session:
        if session.scalar(select(User).where(func.lower(User.name) == name.lower())):
            raise ConflictError(f"the user {name} exists already; give them a new token instead")
        quota = store.settings.default_quota if quota_bytes is None else quota_bytes
        user = User(name=name, admin=admin, quota_bytes=quota)
        session.add(user)
        return user


def find(session: Session, name: str) -> User:
    user = session.get(User, name) if _NAME.fullmatch(name) else None
    if user is None:
        raise NotFoundError("there is no such user")
    return user


def change(store: Store, name: str, **changes: Any) -> User:
    with store.write() as session:
        user = find(session, name)
        was_admin = user.admin and not user.disabled
        for field, value in changes.items():
            setattr(user, field, value)
        if was_admin and not session.scalar(select(User).where(User.admin, ~User.disabled).limit(1)):
            raise ConflictError("that would leave no admin; make someone else one first")
        return user


def everyone(store: Store) -> list[tuple[User, int]]:
    """Each user, with the bytes that they use."""
    with store.read() as session:
        users = session.scalars(select(User).order_by(User.name)).all()
        return [(user, used_bytes(session, user.name)) for user in users]


def usage(store: Store, name: str) -> int:
    with store.read() as session:
        return used_bytes(session, name)


def used_bytes(session: Session, name: str) -> int:
    sums = (select(func.sum(table.bytes)).where(table.owner == name) for table in (Scan, Job))
    return sum(int(session.scalar(query) or 0) for query in sums)


def require_quota(session: Session, name: str, size: int) -> None:
    quota = find(session, name).quota_bytes
    if quota is not None and (used := used_bytes(session, name)) + size > quota:
        raise TooLargeError(
            f"this needs {format_bytes(size)}, and you use {format_bytes(used)} of your quota of "
            f"{format_bytes(quota)}; delete old scans and jobs, or ask an admin for more"
        )
