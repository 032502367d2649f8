"""Work on instruments, and putting right what was set up wrongly."""

from typing import Annotated

from fastapi import APIRouter, Query

from api.http.access import Engineer, Id, Viewer
from api.http.schemas import Page
from pipeline.jobs.edits import field_work, housekeeping
from pipeline.jobs.edits.field_work import BenchmarkEffect, Effect, Extension, Merger, NewLevel, Replacement, Undoing
from pipeline.store.housekeeping import Deleted, deleted

router = APIRouter(tags=["housekeeping"])
Preview = Annotated[bool, Query(description="Show the effect, and store nothing.")]


@router.post("/projects/{key}/rod-extensions")
def extend_rod(call: Engineer, work: Extension, preview: Preview = False) -> Effect:
    """Readings from `time` on are of the longer rod. 409 if the record would then jump."""
    with call.transaction() as connection:
        return field_work.record(connection, call.project, work, call.caller.name, preview)


@router.post("/projects/{key}/replacements")
def replace_instrument(call: Engineer, work: Replacement, preview: Preview = False) -> Effect:
    """A new plate or stake under the old name. Its readings from `time` on continue the old record."""
    with call.transaction() as connection:
        return field_work.record(connection, call.project, work, call.caller.name, preview)


@router.post("/projects/{key}/benchmark-levels")
def level_benchmark(call: Engineer, work: NewLevel, preview: Preview = False) -> BenchmarkEffect:
    """A benchmark's level at a new check. The runs that hung on it since the check before are reduced again."""
    with call.transaction() as connection:
        return field_work.record_level(connection, call.project, work, call.caller.name, preview)


@router.post("/projects/{key}/site-work/undo", status_code=204)
def undo_site_work(call: Engineer, undoing: Undoing) -> None:
    """Take back a rod extension, a replacement or a benchmark's level, with all that it changed."""
    with call.transaction() as connection:
        field_work.undo(connection, call.project, undoing, call.caller.name)


@router.post("/projects/{key}/merges")
def merge_instruments(call: Engineer, work: Merger, preview: Preview = False) -> Effect:
    """Move one instrument's readings into another, which takes its name as an alias. It cannot be undone."""
    with call.transaction() as connection:
        return field_work.merge(connection, call.project, work, call.caller.name, preview)


@router.get("/projects/{key}/deleted")
def list_deleted(call: Viewer) -> Page[Deleted]:
    with call.transaction() as connection:
        return Page(items=deleted(connection, call.project.id))


@router.post("/projects/{key}/deleted/{deleted_id}/restore", status_code=204)
def restore_deleted(call: Engineer, deleted_id: Id) -> None:
    with call.transaction() as connection:
        housekeeping.restore(connection, call.project, deleted_id, call.caller.name)
