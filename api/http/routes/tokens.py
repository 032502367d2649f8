from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Body, HTTPException, Request
from pydantic import Field

from api.http.access import AnyAdmin, Call, Id, Paged
from api.http.prefix import root_of
from api.http.schemas import Page, Reply
from pipeline.model.base import Json, Key, Model, Name
from pipeline.store import projects, tokens
from pipeline.store.database import Connection
from pipeline.store.paging import Listing, Paging
from pipeline.store.tokens import Role, StoredToken

router = APIRouter(tags=["tokens"])


class NewToken(Model):
    name: Name
    role: Role = "viewer"
    projects: Annotated[list[Key], Field(min_length=1, max_length=1000)] | None = None
    """Null is every project."""


class Token(Reply):
    id: int
    name: str
    role: Role
    projects: list[str] | None
    created_at: datetime
    revoked_at: datetime | None


class IssuedToken(Token):
    token: str
    """Shown only now."""


class Invitation(Reply):
    person: Token
    link: str
    """Shown only now."""
    expires_at: datetime


def _require_within_reach(call: Call, given: NewToken) -> None:
    if call.caller.projects is not None and not (given.projects and all(map(call.caller.may_see, given.projects))):
        raise HTTPException(403, "A token cannot reach further than the one that makes it.")


def _audit(connection: Connection, call: Call, action: str, keys: list[str] | None, detail: Json) -> None:
    """In each project that the person can reach, without naming the others."""
    for project in projects.listing(connection, keys, Paging(100_000)).items:
        projects.record(connection, project.id, call.caller.name, action, _seen_from(project.key, detail))


def _seen_from(key: str, detail: Json) -> Json:
    own = {name: _seen_from(key, value) if isinstance(value, dict) else value for name, value in detail.items()}
    if "projects" in own:
        reach = own.pop("projects")
        own["role"] = own["role"] if reach is None or key in reach else None
    return own


@router.post("/tokens", status_code=201, response_model=IssuedToken)
def create_token(
    call: AnyAdmin,
    given: Annotated[NewToken, Body(examples=[{"name": "Grafana", "role": "viewer", "projects": ["ring-road"]}])],
) -> tokens.NewlyIssued:
    _require_within_reach(call, given)
    with call.transaction() as connection:
        made = tokens.create(connection, given.name, given.role, given.projects)
        _audit(connection, call, "add person", given.projects, given.model_dump())
    return made


def _invitation(request: Request, connection: Connection, person: StoredToken) -> Invitation:
    code, expires_at = tokens.invite(connection, person.id)
    base = request.app.state.settings.public_url or f"{request.url.scheme}://{request.url.netloc}{root_of(request)}"
    return Invitation(
        person=Token.model_validate(person), link=f"{base.rstrip('/')}/join/{code}", expires_at=expires_at
    )


@router.post("/invitations", status_code=201)
def invite(call: AnyAdmin, given: NewToken, request: Request) -> Invitation:
    """A link that works once, within seven days. It signs the person in and gives them their token."""
    _require_within_reach(call, given)
    with call.transaction() as connection:
        waiting, people = tokens.awaited(connection), tokens.listing(connection, call.caller.projects, Paging(100_000))
        for person in people.items:  # asked for twice, it is one person with a new link
            is_the_same = (person.name, person.role, person.projects) == (given.name, given.role, given.projects)
            if is_the_same and person.id in waiting and not person.revoked_at:
                return _invitation(request, connection, person)
    made = create_token(call, given)
    with call.transaction() as connection:
        return _invitation(request, connection, made)


@router.post("/tokens/{token_id}/invitation", status_code=201)
def invite_again(call: AnyAdmin, token_id: Id, request: Request) -> Invitation:
    """For someone who has lost their token. It stops working when the link is used."""
    with call.transaction() as connection:
        person = tokens.get(connection, token_id, call.caller.projects)
        _audit(connection, call, "invite person", person.projects, {"name": person.name})
        return _invitation(request, connection, person)


@router.put("/tokens/{token_id}", response_model=Token)
def set_role_and_projects(call: AnyAdmin, token_id: Id, given: NewToken) -> StoredToken:
    """It applies at once, to open sessions too."""
    _require_within_reach(call, given)
    with call.transaction() as connection:
        old = tokens.get(connection, token_id, call.caller.projects)
        tokens.change(connection, token_id, given.name, given.role, given.projects)
        before = {"name": old.name, "role": old.role, "projects": old.projects}
        reach = old.projects and given.projects and [*old.projects, *given.projects]
        _audit(
            connection, call, "edit person", reach, {"name": old.name, "before": before, "after": given.model_dump()}
        )
        return tokens.get(connection, token_id, None)


@router.get("/tokens", response_model=Page[Token])
def list_tokens(call: AnyAdmin, paging: Paged) -> Listing[tokens.StoredToken]:
    with call.transaction() as connection:
        return tokens.listing(connection, call.caller.projects, paging)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(call: AnyAdmin, token_id: Id) -> None:
    """Also ends its browser sessions."""
    with call.transaction() as connection:
        person = tokens.revoke(connection, token_id, call.caller.projects)
        _audit(connection, call, "remove person", person.projects, {"name": person.name})
