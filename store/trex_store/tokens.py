"""API tokens and the browser sessions made from them. Only their hashes are stored."""

import hashlib
import secrets
import time
from collections.abc import Mapping

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from trex_store import users
from trex_store.errors import NotFoundError
from trex_store.store import Store, is_id
from trex_store.tables import BrowserSession, Token, User

SESSION_SECONDS = 30 * 86400
FIRST_ADMIN = "admin"


def digest(secret: str) -> str:
    # The secrets are long and random, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create(store: Store, name: str, label: str) -> tuple[Token, str]:
    with store.write() as session:
        return _issue(session, users.find(session, name), label)


def _issue(session: Session, user: User, label: str, origin: str = "user") -> tuple[Token, str]:
    secret = f"trex_{secrets.token_urlsafe(32)}"
    token = Token(user=user.name, label=label, origin=origin, digest=digest(secret))
    session.add(token)
    return token, secret


def of_user(store: Store, name: str | None) -> list[Token]:
    """Everyone's if `name` is None."""
    with store.read() as session:
        query = select(Token).order_by(Token.created_at.desc())
        if name is not None:
            query = query.where(Token.user == users.find(session, name).name)
        return list(session.scalars(query))


def revoke(store: Store, token_id: str, owner: str | None = None) -> None:
    """Also ends the token's browser sessions. With `owner`, only a token of that user is found."""
    with store.write() as session:
        token = session.get(Token, token_id) if is_id(token_id) else None
        if token is None or owner not in (None, token.user):
            raise NotFoundError("there is no such token")
        session.delete(token)


def admit_admin(store: Store) -> str | None:
    """Let whoever starts the server sign in. Returns a new token, unless the settings hold one."""
    configured = store.settings.admin_token
    with store.write() as session:
        admin = session.get(User, FIRST_ADMIN)
        first_start = admin is None
        if admin is None:
            admin = User(name=FIRST_ADMIN, admin=True)
            session.add(admin)
            session.flush()
        # A restart prints a new link, and the unused one of the last restart may still sit in a terminal.
        session.execute(delete(Token).where(Token.origin == "link", Token.last_used_at.is_(None)))
        if configured is None:
            usable = admin.admin and not admin.disabled
            origin = "user" if first_start else "link"
            return _issue(session, admin, "printed by trex serve", origin)[1] if usable else None
        wanted = digest(configured.get_secret_value())
        session.execute(delete(Token).where(Token.origin == "settings", Token.digest != wanted))
        if session.scalar(select(Token).where(Token.digest == wanted)) is None:
            session.add(Token(user=admin.name, label="TREX_ADMIN_TOKEN", origin="settings", digest=wanted))
        return None


def identify(store: Store, secret: str, *, browser: bool = False) -> tuple[User, str] | None:
    """The user and the token id behind a token, or behind a browser session's secret."""
    query = select(User, Token.id).join(Token, Token.user == User.name).where(~User.disabled)
    if browser:
        query = query.join(BrowserSession).where(
            BrowserSession.digest == digest(secret), BrowserSession.expires_at > time.time()
        )
    else:
        query = query.where(Token.digest == digest(secret))
    with store.read() as session:
        row = session.execute(query).first()
        return (row[0], row[1]) if row else None


def record_use(store: Store, times: Mapping[str, float]) -> None:
    with store.write() as session:
        for token_id, used_at in times.items():
            session.execute(update(Token).where(Token.id == token_id).values(last_used_at=used_at))


def open_session(store: Store, token_id: str) -> str:
    secret = secrets.token_urlsafe(32)
    now = time.time()
    with store.write() as session:
        token = session.get(Token, token_id)
        if token is None:
            raise NotFoundError("the token has been revoked")
        token.last_used_at = now
        session.execute(delete(BrowserSession).where(BrowserSession.expires_at < now))
        session.add(
            BrowserSession(digest=digest(secret), token_id=token_id, expires_at=now + SESSION_SECONDS)
        )
    return secret


def close_session(store: Store, secret: str) -> None:
    with store.write() as session:
        session.execute(delete(BrowserSession).where(BrowserSession.digest == digest(secret)))
