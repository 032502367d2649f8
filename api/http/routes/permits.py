"""Permits to place a lift or to unload."""

from typing import Annotated

from fastapi import APIRouter, Body, Response
from pydantic import Field

from api.http.access import Approver, Engineer, Id, Paged, Viewer
from api.http.routes.approvals import NO_REMARK, Remark
from api.http.routes.uploads import Withdrawal
from api.http.schemas import Page, download
from api.overview import sections_between
from api.reports import FORMATS, permit
from pipeline.jobs.edits import permitting
from pipeline.model.base import Chainage, Model, Name, Text
from pipeline.model.errors import RefusalError
from pipeline.model.permits import Permit, PermitKind, PermitStatus, StoredPermit
from pipeline.model.site import Language
from pipeline.store import permits, subjects

router = APIRouter(tags=["permits"])


class PermitRequest(Model):
    section: Name = Field(examples=["K1+200"])
    kind: PermitKind
    lift_m: Annotated[float, Field(ge=0.05, le=50)] | None = None
    """Not set: today's lift, as it is when the permit is granted."""
    note: Text = ""


class PermitsRequest(Model):
    kind: PermitKind
    sections: Annotated[list[Name], Field(max_length=200)] = []
    """These, and those from `from_m` to `to_m`."""
    from_m: Chainage | None = None
    to_m: Chainage | None = None
    note: Text = ""


def _shown(stored: StoredPermit) -> Permit:
    return Permit(**{name: getattr(stored, name) for name in Permit.model_fields})


@router.post("/projects/{key}/permits", status_code=201)
def request_permit(call: Engineer, asked: PermitRequest) -> Permit:
    with call.transaction() as connection:
        section = subjects.get(connection, call.project.id, "section", asked.section)
        return _shown(
            permitting.ask(connection, call.project, section, asked.kind, asked.lift_m, asked.note, call.caller)
        )


@router.post("/projects/{key}/permits/batch", status_code=201)
def request_permits(call: Engineer, asked: PermitsRequest) -> Page[Permit]:
    """One for each section that has none of this kind waiting or in force."""
    with call.transaction() as connection:
        chosen = sections_between(connection, call.project, asked.sections, asked.from_m, asked.to_m)
        if not chosen:
            raise RefusalError("Name a section, or a range of chainage that holds one.")
        earlier = permits.of_sections(connection, [one.id for one in chosen])
        served = {one.subject_id for one in earlier if one.kind == asked.kind and one.status in permits.LIVE}
        wanting = (one for one in chosen if one.id not in served)
        made = [
            permitting.ask(connection, call.project, one, asked.kind, None, asked.note, call.caller) for one in wanting
        ]
    return Page(items=list(map(_shown, made)))


@router.get("/projects/{key}/permits")
def list_permits(
    call: Viewer, paging: Paged, status: PermitStatus | None = None, section: Name | None = None
) -> Page[Permit]:
    with call.transaction() as connection:
        found = permits.listing(connection, call.project.id, paging, [status] if status else None, section)
    return Page(items=list(map(_shown, found.items)), next=found.next)


@router.get("/projects/{key}/permits/{permit_id}")
def get_permit(call: Viewer, permit_id: Id, response: Response) -> Permit:
    """Send its ETag as If-Match when you approve, to be refused if its readings have changed meanwhile."""
    with call.transaction() as connection:
        found = permits.get(connection, call.project.id, permit_id)
        if found.status == "requested":
            response.headers["ETag"] = f'"{permitting.seen_version(permitting.case_of(connection, found))}"'
    return _shown(found)


@router.post("/projects/{key}/permits/{permit_id}/approve")
def approve_permit(call: Approver, permit_id: Id, remark: Annotated[Remark, Body()] = NO_REMARK) -> Permit:
    """409 unless its verdict is green on the readings as they are now."""
    with call.transaction() as connection:
        issue = permit.issuer(connection, call.project)
        return _shown(permitting.grant(connection, call.project, permit_id, call.caller, remark.note, call.seen, issue))


@router.post("/projects/{key}/permits/{permit_id}/refuse")
def refuse_permit(call: Engineer, permit_id: Id, refusal: Withdrawal) -> Permit:
    """By an approver, or by whoever asked. Any engineer can stop one that was granted; it is then suspended."""
    with call.transaction() as connection:
        found = permits.get(connection, call.project.id, permit_id)
        if found.status != "approved" and found.token_id != call.caller.id:
            call.require("approver")
        return _shown(permitting.refuse(connection, call.project, permit_id, call.caller, refusal.reason))


@router.get("/projects/{key}/permits/{permit_id}/file", response_class=Response)
def print_permit(call: Viewer, permit_id: Id, language: Language = "en") -> Response:
    """One page, as it was granted. One that is no longer in force says so at its head."""
    with call.transaction() as connection:
        found = permits.get(connection, call.project.id, permit_id)
        content = permit.printed(connection, call.project, found, language)
    return download(content, f"{call.project.key}-{found.number}.html", FORMATS["html"][1], inline=True)
