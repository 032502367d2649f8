from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Body, HTTPException
from pydantic import Field

from api.http.access import AnyAdmin, Id, Paged
from api.http.schemas import Page, Reply
from pipeline.model.base import Key, Model, Name
from pipeline.store import tokens
from pipeline.store.paging import Listing
from pipeline.store.tokens import Role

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


@router.post("/tokens", status_code=201, response_model=IssuedToken)
def create_token(
    call: AnyAdmin,
    given: Annotated[NewToken, Body(examples=[{"name": "Grafana", "role": "viewer", "projects": ["ring-road"]}])],
) -> tokens.NewlyIssued:
    if call.caller.projects is not None and not (given.projects and all(map(call.caller.may_see, given.projects))):
        raise HTTPException(403, "A token cannot reach further than the one that makes it.")
    with call.transaction() as connection:
        return tokens.create(connection, given.name, given.role, given.projects)


@router.get("/tokens", response_model=Page[Token])
def list_tokens(call: AnyAdmin, paging: Paged) -> Listing[tokens.StoredToken]:
    with call.transaction() as connection:
        return tokens.listing(connection, call.caller.projects, paging)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(call: AnyAdmin, token_id: Id) -> None:
    """Also ends its browser sessions."""
    with call.transaction() as connection:
        tokens.revoke(connection, token_id, call.caller.projects)
