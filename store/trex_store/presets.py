"""Named choices, for one user or the whole lab."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from trex_store.errors import ConflictError
from trex_store.store import Store, is_id, owned
from trex_store.tables import Document, Preset, User, Watch


def find(session: Session, user: User, preset_id: str) -> Preset:
    preset = session.get(Preset, preset_id) if is_id(preset_id) else None
    return preset if preset and preset.for_lab else owned(session, Preset, user, preset_id)


def get(store: Store, user: User, preset_id: str) -> Preset:
    with store.read() as session:
        return find(session, user, preset_id)


def available(store: Store, user: User) -> list[Preset]:
    with store.read() as session:
        query = select(Preset).where(Preset.for_lab | (Preset.owner == user.name))
        return list(session.scalars(query.order_by(Preset.name, Preset.id)))


def save(store: Store, user: User, name: str, spec: Document, for_lab: bool) -> Preset:
    """It replaces the user's own of that name, also for the folders that are watched with it."""
    with store.write() as session:
        preset = session.scalar(select(Preset).filter_by(owner=user.name, name=name))
        preset = preset or Preset(owner=user.name, name=name)
        preset.spec, preset.for_lab = spec, for_lab
        session.add(preset)
        return preset


def delete(store: Store, user: User, preset_id: str) -> None:
    with store.write() as session:
        preset = owned(session, Preset, user, preset_id)
        if path := session.scalar(select(Watch.path).filter_by(preset_id=preset_id).limit(1)):
            raise ConflictError(f"the folder {path} is watched with this preset; stop that first")
        session.delete(preset)
