from datetime import datetime
from pathlib import Path
from typing import Any

import click

from trex_cli.service_options import data_dir_option, open_store


def _parse_quota(_: click.Context, __: click.Parameter, text: str | None) -> Any:
    from pydantic import TypeAdapter, ValidationError

    from trex_store.settings import Size

    if text is None or text.lower() == "none":
        return text and "none"
    try:
        return int(TypeAdapter(Size).validate_python(text))
    except ValidationError:
        raise click.BadParameter("write a size such as 500GB or 1.5TB, or none") from None


_quota_option = click.option("--quota", callback=_parse_quota, metavar="SIZE", help="Such as 500GB, or none.")


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _when(seconds: float | None) -> str:
    return f"{datetime.fromtimestamp(seconds):%Y-%m-%d %H:%M}" if seconds else "never"


@click.group("users")
def command() -> None:
    """Manage the server's users and their tokens."""


@command.command()
@click.argument("name")
@click.option("--admin", is_flag=True, help="May see everyone's work and manage users.")
@_quota_option
@data_dir_option
def add(name: str, admin: bool, quota: Any, data_dir: Path | None) -> None:
    """Add a user, and print their token."""
    from trex_store import tokens, users

    store = open_store(data_dir)
    users.add(store, name, admin=admin)
    if quota is not None:
        users.change(store, name, quota_bytes=None if quota == "none" else quota)
    click.echo(tokens.create(store, name, "first token")[1])


@command.command("list")
@data_dir_option
def list_users(data_dir: Path | None) -> None:
    """List the users and their disk use."""
    from trex_core.spec.sizes import format_bytes
    from trex_store import users

    rows = [["NAME", "ROLE", "USED", "QUOTA"]]
    for user, used in users.everyone(open_store(data_dir, create=False)):
        role = "disabled" if user.disabled else "admin" if user.admin else "user"
        quota = "none" if user.quota_bytes is None else format_bytes(user.quota_bytes)
        rows.append([user.name, role, format_bytes(used), quota])
    _print_table(rows)


@command.command("set")
@click.argument("name")
@click.option("--admin/--no-admin", default=None)
@click.option("--disabled/--enabled", default=None, help="A disabled user's tokens stop working.")
@_quota_option
@data_dir_option
def set_user(name: str, admin: bool | None, disabled: bool | None, quota: Any, data_dir: Path | None) -> None:
    """Change a user's quota or rights."""
    from trex_store import users

    given = {"admin": admin, "disabled": disabled, "quota_bytes": quota}
    changes = {
        field: None if value == "none" else value for field, value in given.items() if value is not None
    }
    users.change(open_store(data_dir, create=False), name, **changes)


@command.command()
@click.argument("name")
@click.option("--label", default="made by an admin", help="What the token is for.")
@data_dir_option
def token(name: str, label: str, data_dir: Path | None) -> None:
    """Print a new token for a user."""
    from trex_store import tokens

    click.echo(tokens.create(open_store(data_dir, create=False), name, label)[1])


@command.command("tokens")
@click.argument("name", required=False)
@data_dir_option
def list_tokens(name: str | None, data_dir: Path | None) -> None:
    """List a user's tokens, or everyone's."""
    from trex_store import tokens

    found = tokens.of_user(open_store(data_dir, create=False), name)
    rows = [[t.id, t.user, _when(t.created_at), _when(t.last_used_at), t.label] for t in found]
    _print_table([["ID", "USER", "CREATED", "LAST USED", "LABEL"], *rows])


@command.command()
@click.argument("token_id")
@data_dir_option
def revoke(token_id: str, data_dir: Path | None) -> None:
    """Revoke a token by the id that `tokens` lists."""
    from trex_store import tokens

    tokens.revoke(open_store(data_dir, create=False), token_id)
