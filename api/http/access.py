"""Who is calling, and what they may do."""

import hashlib
import hmac
from base64 import b64decode
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Query, Request, Response
from starlette.requests import HTTPConnection

from pipeline.jobs.edits.approving import Granted, require_approval
from pipeline.jobs.edits.versions import version_of
from pipeline.model.base import Key
from pipeline.model.errors import NotFoundError
from pipeline.store import projects, tokens
from pipeline.store.database import Connection, Database
from pipeline.store.paging import Paging
from pipeline.store.projects import StoredProject
from pipeline.store.tokens import Caller, Role

SESSION_COOKIE = "softground_session"
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
Id = Annotated[int, Path(ge=1, le=2**31 - 1)]


def csrf_token(session: str) -> str:
    return hashlib.sha256(f"csrf {session}".encode()).hexdigest()


def language_of(request: HTTPConnection) -> str:
    """The reader's choice, else their browser's."""
    wanted = request.cookies.get("softground_language") or request.headers.get("accept-language", "")
    return "zh" if wanted.casefold().startswith("zh") else "en"


def _basic_password(request: HTTPConnection, encoded: str) -> str:
    """A browser that has been given a password sends it from any site, so no change is taken from one."""
    if "origin" in request.headers and request.scope["method"] not in SAFE_METHODS:
        raise HTTPException(403, "From a browser, send the token as Authorization: Bearer TOKEN.")
    try:
        return b64decode(encoded).decode().partition(":")[2]
    except ValueError:
        return ""


def identify(database: Database, request: HTTPConnection) -> Caller:
    """By a token, as bearer or as the password; or by session cookie with, for a change, its CSRF token."""
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    session = None if scheme else request.cookies.get(SESSION_COOKIE)
    caller, secret = None, _basic_password(request, secret) if scheme.casefold() == "basic" else secret
    if session or scheme.casefold() in ("bearer", "basic"):
        with database.transaction() as connection:
            caller = (
                tokens.session_caller(connection, session)
                if session
                else tokens.authenticate(connection, secret.strip())
            )
    if caller is None:
        # Some programs send a password only when asked. A browser would open a box for it.
        is_a_browser = request.headers.get("user-agent", "").startswith("Mozilla/") or scheme.casefold() == "bearer"
        challenge = "Bearer" if is_a_browser else 'Basic realm="softground", Bearer'
        raise HTTPException(
            401, "A valid token is needed: Authorization: Bearer TOKEN.", {"WWW-Authenticate": challenge}
        )
    sent = request.headers.get("x-csrf-token", "").encode()
    if (
        session
        and request.scope["method"] not in SAFE_METHODS
        and not hmac.compare_digest(sent, csrf_token(session).encode())
    ):
        raise HTTPException(403, "The page is out of date. Reload it and try again.")
    return caller


@dataclass(frozen=True)
class Call:
    database: Database
    caller: Caller

    def transaction(self) -> AbstractContextManager[Connection]:
        """Routes commit before they answer, so a 2xx means committed."""
        return self.database.transaction()

    def require(self, role: Role) -> None:
        if not self.caller.is_at_least(role):
            raise HTTPException(403, f"This needs the {role} role.")


@dataclass(frozen=True)
class ProjectCall(Call):
    project: StoredProject
    writes: bool = False
    seen: str | None = None  # the version of the settings that the caller has seen
    granted: Granted | None = None

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Every change passes the rule on approvals before it commits."""
        with self.database.transaction() as connection:
            yield connection
            if self.writes:
                require_approval(self.database, connection, self.project, self.granted)


def project_call(call: Call, project: StoredProject, request: Request) -> ProjectCall:
    """An ETag begins with the version of the settings; the rest changes with the results."""
    sent = request.headers.get("if-match", "*").removeprefix("W/").strip('" ')
    seen, granted = None if sent == "*" else sent.partition("-")[0], getattr(request.state, "granted", None)
    return ProjectCall(call.database, call.caller, project, request.method not in SAFE_METHODS, seen, granted)


def tag(response: Response, settings: object) -> Response:
    response.headers["ETag"] = f'"{version_of(settings)}"'
    return response


async def _call(request: Request) -> Call:
    return Call(request.app.state.database, request.state.caller)


AnyCaller = Annotated[Call, Depends(_call)]


def in_project(role: Role, even_if_archived: bool = False) -> Callable[..., ProjectCall]:
    def dependency(key: Key, call: AnyCaller, request: Request) -> ProjectCall:
        if not call.caller.may_see(key):  # the same answer whether or not it exists
            raise NotFoundError(f"There is no project {key}.")
        call.require(role)
        with call.transaction() as connection:
            project = projects.get(connection, key)
        if role != "viewer" and request.method not in SAFE_METHODS and not even_if_archived:
            project.require_open()
        return project_call(call, project, request)

    return dependency


async def _admin(call: AnyCaller) -> Call:
    call.require("admin")
    return call


async def _paging(
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$", description="`next` from the page before.")] = None,
) -> Paging:
    return Paging(limit, None if cursor is None else int(cursor))


AnyAdmin = Annotated[Call, Depends(_admin)]
Viewer = Annotated[ProjectCall, Depends(in_project("viewer"))]
Uploader = Annotated[ProjectCall, Depends(in_project("uploader"))]
Engineer = Annotated[ProjectCall, Depends(in_project("engineer"))]
Approver = Annotated[ProjectCall, Depends(in_project("approver"))]
Admin = Annotated[ProjectCall, Depends(in_project("admin"))]
Archivist = Annotated[ProjectCall, Depends(in_project("admin", even_if_archived=True))]
Paged = Annotated[Paging, Depends(_paging)]
