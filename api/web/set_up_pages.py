"""Setting the site up, its diary, and the previews of changes."""

from fastapi import APIRouter, Request, Response

from api.http.access import Engineer, Paged, Viewer
from api.http.routes import housekeeping, set_up
from api.views.blocks import Notes, Table
from api.views.history import correction_blocks, effect_blocks, value_words
from api.web.forms import form
from api.web.rendering import page, view_of
from api.web.subject_page import layer_table
from pipeline.jobs.edits.field_work import Effect, Extension, Merger, NewLevel, Replacement
from pipeline.model.site import Profile
from pipeline.store import diary, subjects
from pipeline.store.housekeeping import deleted

router = APIRouter()
CHANGES_LISTED = 2000


@router.get("/projects/{key}/set-up")
def set_up_page(request: Request, call: Viewer) -> Response:
    view, project = view_of(request, call.project), call.project
    with call.transaction() as connection:
        sections = subjects.of_kind(connection, project.id, "section")
        names = subjects.instrument_names(connection, project.id)
        drawing, gone = diary.drawing(connection, project.id), deleted(connection, project.id)
    above = project.settings.model_dump(include={"limits", "unloading"})
    profiles = [
        (
            one,
            sum(one.covers(section.chainage_m) for section in sections),
            layer_table(view, one.layers),
            form(view, Profile, one.written(), above),
        )
        for one in project.settings.profiles
    ]
    blank = form(view, Profile, {}, above)
    return page(
        request, "set_up.html", project, profiles=profiles, blank=blank, names=sorted(names), drawing=drawing, gone=gone
    )


@router.get("/projects/{key}/diary")
def diary_page(request: Request, call: Viewer, paging: Paged) -> Response:
    with call.transaction() as connection:
        notes = diary.list_notes(connection, call.project.id, paging)
        names = [one.name for one in subjects.of_kind(connection, call.project.id, "section")]
        names += sorted(subjects.instrument_names(connection, call.project.id))
    return page(request, "diary.html", call.project, notes=notes, names=names)


@router.post("/projects/{key}/site.xlsx/preview")
def workbook_fragment(request: Request, call: Engineer, content: set_up.Content) -> Response:
    view, found = view_of(request, call.project), set_up.preview_workbook(call, content)
    rows = [
        [
            f"{view.label(one.kind)} {one.name}" + f" ({view('new')})" * one.is_new,
            view.setting(change.setting),
            *(value_words(view, change.setting, value) for value in (change.before, change.after)),
        ]
        for one in found.items
        for change in one.changes
    ]
    new = sum(one.is_new for one in found.items)
    lines = [view("{} to create, {} to change.", new, len(found.items) - new)]
    if found.left_out:
        lines.append(view("Not in the workbook, and left as they are: {}.", len(found.left_out)))
    lines += [view("And {} more.", len(rows) - CHANGES_LISTED)] * (len(rows) > CHANGES_LISTED)
    table = Table([view("Where"), view("Setting"), view("Now"), view("In the workbook")], rows[:CHANGES_LISTED])
    outdated = (
        "The site has changed since this workbook was downloaded. Check that none of these changes undoes later work."
    )
    doubt, verb = outdated if found.is_outdated else None, view("Apply") if rows else None
    if found.of_project:
        doubt = f"This workbook is of the project {found.of_project}. Download this project's own."
    return page(
        request, "effect.html", call.project, blocks=[Notes(lines), table], doubt=doubt, verb=verb, seen=found.version
    )


def _effect(request: Request, call: Engineer, effect: Effect) -> Response:
    view = view_of(request, call.project)
    return page(
        request, "effect.html", call.project, blocks=effect_blocks(view, effect), doubt=effect.doubt, verb=view("Save")
    )


@router.post("/projects/{key}/rod-extensions")
def extension_fragment(request: Request, call: Engineer, work: Extension) -> Response:
    return _effect(request, call, housekeeping.extend_rod(call, work, preview=True))


@router.post("/projects/{key}/replacements")
def replacement_fragment(request: Request, call: Engineer, work: Replacement) -> Response:
    return _effect(request, call, housekeeping.replace_instrument(call, work, preview=True))


@router.post("/projects/{key}/merges")
def merger_fragment(request: Request, call: Engineer, work: Merger) -> Response:
    return _effect(request, call, housekeeping.merge_instruments(call, work, preview=True))


@router.post("/projects/{key}/benchmark-levels")
def level_fragment(request: Request, call: Engineer, work: NewLevel) -> Response:
    view, effect = view_of(request, call.project), housekeeping.level_benchmark(call, work, preview=True)
    return page(
        request, "effect.html", call.project, blocks=correction_blocks(view, effect), doubt=None, verb=view("Save")
    )
