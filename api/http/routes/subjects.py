"""The same routes for sections, instruments, structures, foundations and load tests."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Response
from pydantic import Field

from api.http.access import Engineer, Paged, ProjectCall, Viewer, tag
from api.http.routes.projects import require_site_as_seen
from api.http.schemas import Page, Standing, standing
from pipeline.jobs.edits import editing, housekeeping, versions
from pipeline.model.base import Json, Model, Name, Reason
from pipeline.model.subjects import MODELS, SubjectKind
from pipeline.store import projects, subjects
from pipeline.store.database import Connection

router = APIRouter()
EXAMPLES: dict[SubjectKind, Json] = {
    "section": {"name": "K1+200", "chainage_m": 1200, "drains": {"spacing_m": 1.2, "length_m": 15}},
    "structure": {"name": "Silo 2", "tilt_warning": 0.003, "tilt_action": 0.005},
    "foundation": {"name": "Block A", "diameter_m": 0.4, "replacement_ratio": 0.08},
    "instrument": {"name": "SP-1", "kind": "plate", "fit": {"start": "2025-06-01", "step_days": 14}},
    "load_test": {"name": "P-17", "kind": "pile", "diameter_m": 0.4},
}


class BulkEdit(Model):
    names: Annotated[list[Name], Field(min_length=1, max_length=5000)]
    patch: Json


def _require_as_seen(connection: Connection, call: ProjectCall, kind: SubjectKind, name: str) -> None:
    projects.take_turn(connection, call.project.id)
    present = subjects.get(connection, call.project.id, kind, name).document
    versions.require_as_seen(connection, call.project.id, kind, present, call.seen)


def _tagged(connection: Connection, subject_id: int, response: Response) -> Standing:
    found = subjects.describe(connection, subject_id)
    tag(response, found.subject.document)
    return standing(found)


def _add_routes(kind: SubjectKind) -> None:
    plural = f"{kind.replace('_', '-')}s"
    path, shared = f"/projects/{{key}}/{plural}", dict[str, Any](tags=[plural], response_model_exclude_unset=True)

    def create(call: Engineer, described: Any) -> Standing:
        with call.transaction() as connection:
            return standing(
                subjects.describe(
                    connection, editing.create_subject(connection, call.project, kind, described, call.caller.name)
                )
            )

    create.__annotations__["described"] = Annotated[MODELS[kind], Body(examples=[EXAMPLES[kind]])]
    router.post(path, status_code=201, response_model=Standing, name=f"create_{kind}", **shared)(create)

    @router.get(path, response_model=Page[Standing], name=f"list_{kind}s", **shared)
    def listing(
        call: Viewer,
        paging: Paged,
        group: Annotated[
            Name | None, Query(description="Only members of this section, structure or foundation.")
        ] = None,
        search: Name | None = None,
    ) -> Page[Standing]:
        with call.transaction() as connection:
            found = subjects.listing(connection, call.project.id, kind, paging, group, search)
        return Page(items=[standing(item) for item in found.items], next=found.next)

    @router.get(f"{path}/{{name:path}}", response_model=Standing, name=f"get_{kind}", **shared)
    def get(call: Viewer, name: Name, response: Response) -> Standing:
        with call.transaction() as connection:
            return _tagged(connection, subjects.get(connection, call.project.id, kind, name).id, response)

    @router.patch(f"{path}/{{name:path}}", response_model=Standing, name=f"edit_{kind}", **shared)
    def edit(
        call: Engineer, name: Name, patch: Annotated[Json, Body(examples=[EXAMPLES[kind]])], response: Response
    ) -> Standing:
        """A merge patch: objects merge, lists are replaced, null returns a setting to its default."""
        with call.transaction() as connection:
            _require_as_seen(connection, call, kind, name)
            subject_id = editing.patch_subject(connection, call.project, kind, name, patch, call.caller.name)
            return _tagged(connection, subject_id, response)

    @router.patch(path, name=f"edit_{kind}s", **shared)
    def edit_together(call: Engineer, given: BulkEdit) -> Page[str]:
        """One merge patch for all that are named, or for none if one refuses it. Lists those that changed."""
        with call.transaction() as connection:
            require_site_as_seen(connection, call)
            changed = editing.patch_subjects(connection, call.project, kind, given.names, given.patch, call.caller.name)
        return Page(items=changed, next=None)

    @router.delete(f"{path}/{{name:path}}", status_code=204, name=f"delete_{kind}", tags=[plural])
    def delete(call: Engineer, name: Name, reason: Reason | None = None) -> None:
        """Its readings are kept, and it can be restored from `deleted`. Its members stay, in no group."""
        with call.transaction() as connection:
            _require_as_seen(connection, call, kind, name)
            housekeeping.delete(connection, call.project, kind, name, reason or "", call.caller.name)


for _kind in MODELS:
    _add_routes(_kind)
