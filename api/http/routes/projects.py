from typing import Annotated

from fastapi import APIRouter, Body, Depends, HTTPException, Request, Response

from api.http.access import (
    AnyAdmin,
    AnyCaller,
    Archivist,
    Call,
    Engineer,
    Paged,
    ProjectCall,
    Viewer,
    project_call,
    tag,
)
from api.http.schemas import AuditEntry, Page, download
from pipeline.jobs.edits import editing, versions
from pipeline.jobs.edits.looser_settings import written_changes
from pipeline.model.approvals import Consequence
from pipeline.model.base import Json, Key
from pipeline.model.changes import Change
from pipeline.model.errors import NotFoundError, RefusalError, StaleError
from pipeline.model.site import Project
from pipeline.model.subjects import Site, read_site, write_site
from pipeline.store import projects
from pipeline.store.database import Connection
from pipeline.store.paging import Listing

router = APIRouter(tags=["projects"])
EXAMPLE = {"key": "ring-road", "name": "Ring road, contract 2", "timezone": "Asia/Shanghai"}
SITE_HAS_CHANGED = "The site has changed since you took this copy, so nothing was saved. It would have changed these:"
SITE_BODY = {"requestBody": {"required": True, "content": {"application/yaml": {"schema": {"type": "string"}}}}}


async def raw_body(request: Request) -> bytes:
    return await request.body()


def _require_in_scope(call: Call, key: str) -> None:
    if not call.caller.may_see(key):
        raise HTTPException(403, "This token is limited to other projects.")


def require_project_as_seen(connection: Connection, call: ProjectCall) -> None:
    projects.take_turn(connection, call.project.id)
    present = projects.get(connection, call.project.key).settings.written()
    versions.require_as_seen(connection, call.project.id, "project", present, call.seen)


def require_site_as_seen(connection: Connection, call: ProjectCall, wanted: Site | None = None) -> None:
    """The refusal lists what `wanted` would change."""
    if call.seen:
        projects.take_turn(connection, call.project.id)
        present = editing.export_site(connection, projects.get(connection, call.project.key))
        if call.seen != (version := versions.version_of(present.written())):
            raise StaleError(SITE_HAS_CHANGED, version, as_changes(written_changes(present, wanted or present)))


def as_changes(effects: list[Consequence]) -> list[Change]:
    return [Change(setting=f"{one.subject}: {one.name}", before=one.before, after=one.after) for one in effects]


@router.post("/projects", status_code=201)
def create_project(call: AnyAdmin, project: Annotated[Project, Body(examples=[EXAMPLE])]) -> Project:
    _require_in_scope(call, project.key)
    with call.transaction() as connection:
        return editing.create_project(connection, project, call.caller.name).settings


@router.get("/projects")
def list_projects(call: AnyCaller, paging: Paged) -> Page[Project]:
    with call.transaction() as connection:
        found = projects.listing(connection, call.caller.projects, paging)
    return Page(items=[project.settings for project in found.items], next=found.next)


@router.get("/projects/{key}")
def get_project(call: Viewer, response: Response) -> Project:
    tag(response, call.project.settings.written())
    return call.project.settings


@router.patch("/projects/{key}")
def edit_project(
    call: Engineer, patch: Annotated[Json, Body(examples=[{"limits": {"code": "JTG D30"}}])], response: Response
) -> Project:
    """A merge patch: objects merge, null returns a setting to its default."""
    if "archived" in patch:
        call.require("admin")
    with call.transaction() as connection:
        require_project_as_seen(connection, call)
        saved = editing.patch_project(connection, call.project, patch, call.caller.name).settings
    tag(response, saved.written())
    return saved


def _set_archived(call: Archivist, archived: bool) -> Project:
    with call.transaction() as connection:
        return editing.patch_project(
            connection, call.project, {"archived": archived or None}, call.caller.name
        ).settings


@router.post("/projects/{key}/archive")
def archive_project(call: Archivist) -> Project:
    """Everything stays readable. Nothing is changed, analysed or sent until it is reopened."""
    return _set_archived(call, True)


@router.post("/projects/{key}/reopen")
def reopen_project(call: Archivist) -> Project:
    return _set_archived(call, False)


@router.get("/projects/{key}/site", response_class=Response)
def export_site(call: Viewer) -> Response:
    """The whole site as one YAML file, to edit and put back."""
    with call.transaction() as connection:
        site = editing.export_site(connection, call.project)
    return tag(download(write_site(site).encode(), f"{call.project.key}.yaml", "application/yaml"), site.written())


@router.put("/projects/{key}/site", openapi_extra=SITE_BODY)
def apply_site(key: Key, call: AnyCaller, body: Annotated[bytes, Depends(raw_body)], request: Request) -> Project:
    """Set up or update a site from YAML or JSON. Creating the project takes an admin."""
    if not call.caller.may_see(key):
        raise NotFoundError(f"There is no project {key}.")
    call.require("engineer")
    site = read_site(body)
    if site.project.key != key:
        raise RefusalError(f"The file is for project {site.project.key}, not {key}.")
    with call.transaction() as connection:
        if (stored := projects.find(connection, key)) is None or site.project.archived:
            call.require("admin")
        if stored is None:
            return editing.apply_site(connection, site, call.caller.name).settings
    own = project_call(call, stored, request)
    with own.transaction() as connection:
        projects.take_turn(connection, stored.id)
        require_site_as_seen(connection, own, site)
        return editing.apply_site(connection, site, call.caller.name).settings


@router.get("/projects/{key}/audit", response_model=Page[AuditEntry])
def list_audit(call: Viewer, paging: Paged) -> Listing[projects.StoredAudit]:
    """Who did what, latest first."""
    with call.transaction() as connection:
        return projects.audit_trail(connection, call.project.id, paging)
