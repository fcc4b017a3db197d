"""Watched folders, and which of their scans have been taken."""

import time
from collections.abc import Iterable
from typing import Any

from sqlalchemy import select

from trex_core.errors import InputError
from trex_store import batches, imports, jobs, presets, users
from trex_store.errors import ConflictError
from trex_store.store import Store, owned
from trex_store.tables import Batch, Document, Preset, Scan, Taken, User, Watch


def add(store: Store, user: User, watch: Watch, already_there: Iterable[str]) -> Watch:
    root, real = imports.resolve(store.settings, watch.path)
    if not real.is_dir():
        raise InputError("is a file; name the folder that the scanner writes to", "path")
    watch.owner, watch.path = user.name, imports.name_of(root, real)
    with store.write() as session:
        for path in session.scalars(select(Watch.path)):
            if f"{path}/".startswith(f"{watch.path}/") or watch.path.startswith(f"{path}/"):
                raise ConflictError(f"{path} is watched already, and a scan can have only one owner")
        spec = presets.find(session, user, watch.preset_id).spec if watch.preset_id else {}
        batch = Batch(owner=user.name, name=watch.path[-200:], spec=spec)
        session.add(batch)
        session.flush()
        watch.batch_id = batch.id
        session.add(watch)
        for path in already_there:
            session.merge(Taken(path=path))
        return watch


def of_user(store: Store, owner: str | None) -> list[Watch]:
    with store.read() as session:
        query = select(Watch).order_by(Watch.path)
        return list(session.scalars(query if owner is None else query.filter_by(owner=owner)))


def change(store: Store, user: User, watch_id: str, **changes: Any) -> Watch:
    with store.write() as session:
        watch = owned(session, Watch, user, watch_id)
        for field, value in changes.items():
            setattr(watch, field, value)
        return watch


def delete(store: Store, user: User, watch_id: str) -> None:
    """Its batch and its scans stay."""
    with store.write() as session:
        session.delete(owned(session, Watch, user, watch_id))


def active(store: Store) -> list[tuple[Watch, Document]]:
    """Each with its preset's spec."""
    query = select(Watch, Preset.spec).outerjoin(Preset).join(User, User.name == Watch.owner)
    with store.read() as session:
        return [
            (watch, spec or {}) for watch, spec in session.execute(query.where(~Watch.paused, ~User.disabled))
        ]


def taken(store: Store, watch: Watch) -> set[str]:
    with store.read() as session:
        return set(
            session.scalars(select(Taken.path).where(Taken.path.startswith(watch.path, autoescape=True)))
        )


def take(store: Store, watch: Watch, first: str, scan: Scan, spec: Document, result_bytes: int) -> None:
    """The mark, the scan and its job are one write, so that no restart or second server takes it again."""
    with store.write() as session:
        current = session.get(Watch, watch.id)
        mark = session.get(Taken, first)
        if current is None or current.paused or mark is not None:
            return
        # Held jobs have not been counted against the quota yet.
        if batches.has_held(session, watch.batch_id):
            return
        users.require_quota(session, watch.owner, result_bytes)
        store.files.require_space(result_bytes)
        jobs.require_places(store, session, watch.owner, 1)
        session.add_all([Taken(path=first), scan])
        session.flush()
        batches.hold(session, session.get_one(Batch, watch.batch_id), scan, spec, watch.export, time.time())


def note(store: Store, watch: Watch, notes: list[str]) -> None:
    if notes != watch.notes:
        with store.write() as session:
            if current := session.get(Watch, watch.id):
                current.notes = notes
