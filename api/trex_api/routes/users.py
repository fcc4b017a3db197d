"""Users, for admins."""

from fastapi import APIRouter

from trex_api import models
from trex_api.context import Admin, TheStore
from trex_store import tables, tokens, users

router = APIRouter(tags=["users"])


class NewUser(models.Asked):
    name: models.Name
    admin: bool = False
    quota_bytes: models.Bytes | None = None
    """Left out: the server's default."""


class UserChange(models.Asked):
    """Fields that are left out stay as they are."""

    admin: bool | None = None
    disabled: bool | None = None
    """A disabled user's tokens stop working; their scans and jobs stay."""
    quota_bytes: models.Bytes | None = None
    """Null lifts the quota."""


class AddedUser(models.Answer):
    user: models.User
    token: str
    """Shown only now."""


def _show(user: tables.User, used_bytes: int) -> models.User:
    return models.User(**user.columns(), used_bytes=used_bytes)


@router.get("/users")
def list_users(store: TheStore, _: Admin) -> list[models.User]:
    """Admins only. Everyone, with their disk use."""
    return [_show(*entry) for entry in users.everyone(store)]


@router.post("/users", status_code=201)
def add_user(body: NewUser, store: TheStore, _: Admin) -> AddedUser:
    """Admins only. Add a user, with a first token."""
    user = users.add(store, body.name, admin=body.admin, quota_bytes=body.quota_bytes)
    return AddedUser(user=_show(user, 0), token=tokens.create(store, user.name, "first token")[1])


@router.patch("/users/{name}")
def change_user(name: str, body: UserChange, store: TheStore, _: Admin) -> models.User:
    """Admins only. Change a user's quota or rights."""
    given = body.model_dump(exclude_unset=True)
    changes = {field: value for field, value in given.items() if value is not None or field == "quota_bytes"}
    return _show(users.change(store, name, **changes), users.usage(store, name))
