"""Access tokens and browser sessions. Only their hashes are stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, get_args

from sqlalchemy import func, select
from sqlalchemy.dialects.postgresql import insert

from pipeline.model.errors import ConflictError, NotFoundError
from pipeline.store.database import Connection, Lock, lock, one, rows, rows_as, run, scalar
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import invitations, sessions, tokens

Role = Literal["viewer", "uploader", "engineer", "approver", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may
PUBLIC = (tokens.c.id, tokens.c.name, tokens.c.role, tokens.c.projects, tokens.c.created_at, tokens.c.revoked_at)
SESSION_LIFE = timedelta(days=7)
INVITATION_LIFE = timedelta(days=7)
LINK_LIFE = timedelta(hours=12)


@dataclass(frozen=True)
class Caller:
    id: int
    name: str
    role: Role
    projects: list[str] | None  # None is every project

    def is_at_least(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def may_see(self, key: str) -> bool:
        return self.projects is None or key in self.projects


@dataclass(frozen=True)
class StoredToken(Caller):
    created_at: datetime
    revoked_at: datetime | None


@dataclass(frozen=True)
class NewlyIssued(StoredToken):
    token: str


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode("utf-8", "replace")).hexdigest()


def _new_secret() -> str:
    return f"sg_{secrets.token_urlsafe(32)}"


def _has_admin(connection: Connection) -> bool:
    return bool(
        one(connection, "SELECT 1 FROM tokens WHERE role = 'admin' AND projects IS NULL AND revoked_at IS NULL")
    )


def create(connection: Connection, name: str, role: Role, projects: list[str] | None) -> NewlyIssued:
    secret = _new_secret()
    statement = tokens.insert().values(name=name, role=role, projects=projects, sha256=digest(secret))
    return NewlyIssued(**rows(connection, statement.returning(*PUBLIC))[0], token=secret)


def ensure_admin(connection: Connection, configured: str | None) -> str | None:
    """Register the configured token and retire its predecessor. With no admin at all, make one and return it."""
    lock(connection, Lock.MIGRATION)
    if configured:
        values = {"name": "admin", "role": "admin", "sha256": digest(configured), "from_environment": True}
        run(connection, insert(tokens).values(values).on_conflict_do_nothing())
        # Setting an earlier value again brings it back. Restarting with one that a person revoked does not.
        swap = """UPDATE tokens SET revoked_at = CASE WHEN sha256 <> :digest THEN coalesce(revoked_at, now()) END
                  WHERE from_environment AND EXISTS (
                      SELECT FROM tokens WHERE from_environment AND revoked_at IS NULL AND sha256 <> :digest)"""
        run(connection, "DELETE FROM sessions USING tokens WHERE tokens.id = token_id AND revoked_at IS NOT NULL")
        run(connection, swap, digest=digest(configured))
        return None
    if _has_admin(connection):
        return None
    return create(connection, "admin", "admin", None).token


def authenticate(connection: Connection, secret: str) -> Caller | None:
    query = "SELECT id, name, role, projects FROM tokens WHERE sha256 = :digest AND revoked_at IS NULL"
    row = one(connection, query, digest=digest(secret))
    return Caller(**row) if row else None


def first_admin_id(connection: Connection) -> int:
    query = "SELECT min(id) AS id FROM tokens WHERE role = 'admin' AND projects IS NULL AND revoked_at IS NULL"
    return int(scalar(connection, query))


def _within(scope: list[str] | None) -> list[Any]:
    return [] if scope is None else [tokens.c.projects.contained_by(scope)]


def listing(connection: Connection, scope: list[str] | None, paging: Paging) -> Listing[StoredToken]:
    return page(
        StoredToken, connection, select(*PUBLIC).where(*_within(scope)), tokens.c.id, paging, newest_first=False
    )


def revoke(connection: Connection, token_id: int, scope: list[str] | None) -> StoredToken:
    statement = tokens.update().where(tokens.c.id == token_id, *_within(scope)).returning(*PUBLIC)
    for row in rows(connection, statement.values(revoked_at=func.coalesce(tokens.c.revoked_at, func.now()))):
        return StoredToken(**row)
    raise NotFoundError(f"There is no token {token_id}.")


def get(connection: Connection, token_id: int, scope: list[str] | None) -> StoredToken:
    """One that is in force, and was not set in the environment."""
    lock(connection, Lock.MIGRATION)
    query = select(*PUBLIC, tokens.c.from_environment).where(tokens.c.id == token_id, tokens.c.revoked_at.is_(None))
    if (row := one(connection, query.where(*_within(scope)))) is None:
        raise NotFoundError(f"There is no token {token_id}.")
    if row.pop("from_environment"):
        raise ConflictError("This token is set on the server, and can be changed only there.")
    return StoredToken(**row)


def caller(connection: Connection, token_id: int) -> Caller | None:
    query = "SELECT id, name, role, projects FROM tokens WHERE id = :id AND revoked_at IS NULL"
    return next(iter(rows_as(Caller, connection, query, id=token_id)), None)


def change(connection: Connection, token_id: int, name: str, role: Role, projects: list[str] | None) -> None:
    had_admin = _has_admin(connection)
    run(connection, tokens.update().where(tokens.c.id == token_id).values(name=name, role=role, projects=projects))
    if had_admin and not _has_admin(connection):
        raise ConflictError("Someone must remain an admin of every project.")


def invite(connection: Connection, token_id: int) -> tuple[str, datetime]:
    """The code of a link that works once, and when it expires. It replaces any earlier one."""
    code = secrets.token_urlsafe(32)
    values = {"sha256": digest(code), "expires_at": func.now() + INVITATION_LIFE}
    statement = insert(invitations).values(token_id=token_id, **values)
    statement = statement.on_conflict_do_update(index_elements=["token_id"], set_=values)
    return code, scalar(connection, statement.returning(invitations.c.expires_at))


def invited(connection: Connection, code: str) -> Caller | None:
    query = """SELECT id, name, role, projects FROM invitations JOIN tokens ON tokens.id = token_id
               WHERE invitations.sha256 = :digest AND expires_at > now() AND revoked_at IS NULL
               FOR UPDATE OF invitations"""
    row = one(connection, query, digest=digest(code))
    return Caller(**row) if row else None


def accept_invitation(connection: Connection, token_id: int) -> str:
    """The person's new token. Any that they had before stops working, as do their sessions."""
    secret = _new_secret()
    for table in (invitations, sessions):
        run(connection, table.delete().where(table.c.token_id == token_id))
    run(connection, tokens.update().where(tokens.c.id == token_id).values(sha256=digest(secret)))
    return secret


def awaited(connection: Connection) -> dict[int, datetime]:
    """When each open invitation expires, by token."""
    return {row["token_id"]: row["expires_at"] for row in rows(connection, select(invitations))}


def open_session(connection: Connection, token_id: int, is_link: bool = False) -> str:
    """A session's secret, or the code of a sign-in link."""
    secret = secrets.token_urlsafe(32)
    expires_at = func.now() + (LINK_LIFE if is_link else SESSION_LIFE)
    run(connection, sessions.delete().where(sessions.c.expires_at < func.now()))
    run(
        connection,
        sessions.insert().values(sha256=digest(secret), token_id=token_id, is_link=is_link, expires_at=expires_at),
    )
    return secret


def session_caller(connection: Connection, secret: str, is_link: bool = False) -> Caller | None:
    query = """SELECT id, name, role, projects FROM sessions JOIN tokens ON tokens.id = token_id
               WHERE sessions.sha256 = :digest AND is_link = :is_link AND expires_at > now() AND revoked_at IS NULL"""
    row = one(connection, query, digest=digest(secret), is_link=is_link)
    return Caller(**row) if row else None


def close_session(connection: Connection, secret: str) -> bool:
    return bool(run(connection, sessions.delete().where(sessions.c.sha256 == digest(secret))))
