"""Setting a site up: profiles, and the whole site as a workbook."""

from typing import Annotated

from fastapi import APIRouter, Body, Depends, Response

from api import site_workbook
from api.http.access import Engineer, ProjectCall, Viewer, tag
from api.http.routes.projects import SITE_HAS_CHANGED, as_changes, raw_body, require_project_as_seen
from api.http.schemas import Page, download
from api.site_workbook import SiteChanges
from pipeline.jobs.edits import editing
from pipeline.jobs.edits.looser_settings import written_changes
from pipeline.model.base import Json, Name
from pipeline.model.errors import RefusalError, StaleError
from pipeline.model.site import Language, Profile
from pipeline.store import projects

router = APIRouter(tags=["set-up"])
EXAMPLE = {
    "name": "Marsh",
    "from_m": 12000,
    "to_m": 12800,
    "layers": [{"name": "Mud", "thickness_m": 9, "su_kpa": 18, "phi_cu_deg": 14}],
    "geometry": {"base_width_m": 44, "side_slope": 1.5},
}
WORKBOOK = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
WORKBOOK_BODY = {"requestBody": {"required": True, "content": WORKBOOK}}
Content = Annotated[bytes, Depends(raw_body)]


def _save(call: ProjectCall, name: str | None, patch: Json | None) -> Page[Profile]:
    with call.transaction() as connection:
        require_project_as_seen(connection, call)
        saved = editing.save_profile(connection, call.project, name, patch, call.caller.name)
    return Page(items=saved.settings.profiles)


@router.get("/projects/{key}/profiles", response_model_exclude_unset=True)
def list_profiles(call: Viewer, response: Response) -> Page[Profile]:
    """A section takes from them what it does not set itself. A shorter stretch overrides a longer one."""
    tag(response, call.project.settings.written())
    return Page(items=call.project.settings.profiles, next=None)


@router.post("/projects/{key}/profiles", status_code=201, response_model_exclude_unset=True)
def create_profile(call: Engineer, profile: Annotated[Profile, Body(examples=[EXAMPLE])]) -> Page[Profile]:
    return _save(call, None, profile.written())


@router.patch("/projects/{key}/profiles/{name:path}", response_model_exclude_unset=True)
def edit_profile(
    call: Engineer, name: Name, patch: Annotated[Json, Body(examples=[{"to_m": "K13+000"}])]
) -> Page[Profile]:
    return _save(call, name, patch)


@router.delete("/projects/{key}/profiles/{name:path}", status_code=204)
def remove_profile(call: Engineer, name: Name) -> None:
    _save(call, name, None)


@router.get("/projects/{key}/site.xlsx", response_class=Response)
def export_workbook(call: Viewer, language: Language = "en") -> Response:
    """The whole site as a workbook, to edit and put back."""
    with call.transaction() as connection:
        site = editing.export_site(connection, call.project)
    name = f"{call.project.key}{'-simulated' * call.project.settings.simulated}-site.xlsx"
    return tag(download(site_workbook.write(site, language), name, site_workbook.MEDIA_TYPE), site.written())


def _apply(call: ProjectCall, content: bytes, preview: bool) -> SiteChanges:
    sheets = site_workbook.read(content)
    with call.transaction() as connection:
        projects.take_turn(connection, call.project.id)
        present = editing.export_site(connection, projects.get(connection, call.project.key))
        changed, found = site_workbook.compare(present, sheets)
        is_seen = call.seen == found.version if call.seen else not found.is_outdated
        if not (preview or is_seen or call.granted):
            if found.of_project and not call.seen:
                raise RefusalError(f"This workbook is of the project {found.of_project}. Download this project's own.")
            raise StaleError(SITE_HAS_CHANGED, found.version, as_changes(written_changes(present, changed)))
        attempt = connection.begin_nested()
        editing.apply_site(connection, changed, call.caller.name)
        attempt.rollback() if preview else attempt.commit()
    return found


@router.post("/projects/{key}/site.xlsx/preview", openapi_extra=WORKBOOK_BODY)
def preview_workbook(call: Engineer, content: Content) -> SiteChanges:
    """What applying it would change. Stores nothing."""
    return _apply(call, content, preview=True)


@router.put("/projects/{key}/site.xlsx", openapi_extra=WORKBOOK_BODY)
def apply_workbook(call: Engineer, content: Content) -> SiteChanges:
    """All or nothing. What it leaves out stays as it is. 412 if the site has changed since it was downloaded: to
    apply it all the same, send the preview's `version` as If-Match."""
    return _apply(call, content, preview=False)
