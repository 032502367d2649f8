"""One section, instrument, load test, foundation or structure."""

from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response

from api.http.access import Viewer
from api.views.blocks import Panel
from api.views.shown import load_shown
from api.views.subjects import member_table, panels
from api.web.forms import form
from api.web.rendering import page, view_of
from pipeline.analyses import surcharge
from pipeline.jobs.flagged import flagged_readings
from pipeline.model.base import Name
from pipeline.model.subjects import MODELS, PARENT_KINDS
from pipeline.store import alarms, reading_rows, subjects, uploads, work
from pipeline.store.paging import Paging
from pipeline.store.reading_rows import Selection

router = APIRouter()
READINGS_SHOWN, FILES_SHOWN = 20, 10
# Settings that only some kinds of instrument have.
SPECIAL = {
    "fit": ("plate", "deep_marker"),
    "rod_extensions": ("plate", "deep_marker"),
    "baselines": ("plate", "deep_marker", "side_stake"),
    "ground_level_m": ("plate", "fill_gauge"),
    "outward_bearing_deg": ("side_stake",),
    "outward_is_negative": ("side_stake", "inclinometer", "plate"),
    "casing": ("inclinometer",),
    "calibrations": ("piezometer", "vacuum_gauge"),
    "pressure_baselines": ("piezometer",),
    "tip_level_m": ("piezometer",),
    "replacement_ratio": ("pressure_cell",),
}


@router.get("/projects/{key}/{kind}/{name:path}")
def subject_page(
    request: Request,
    call: Viewer,
    kind: Literal["section", "instrument", "load_test", "foundation", "structure"],
    name: Name,
    skip: Annotated[int, Query(ge=0, le=10**8)] = 0,
) -> Response:
    view, project, model = view_of(request, call.project), call.project, MODELS[kind]
    with call.transaction() as connection:
        subject = subjects.get(connection, project.id, kind, name)
        is_stale = work.is_stale(connection, subject.id)
        shown, *members = load_shown(connection, [subject, *subjects.members(connection, [subject.id])])
        lasting = alarms.listing(connection, project.id, Paging(50), "open", name).items
        rows = (
            reading_rows.latest_first(
                connection, Selection(project.id, subject.id, with_history=True), READINGS_SHOWN + 1, skip
            )
            if kind == "instrument"
            else []
        )
        readings = flagged_readings(connection, rows[:READINGS_SHOWN])
        files = uploads.filenames(connection, [*shown.upload_ids[-FILES_SHOWN:], *(row.upload_id for row in readings)])
        parents: dict[str, list[str]] = {
            parent: [found.name for found in subjects.of_kind(connection, project.id, parent)]
            for parent in PARENT_KINDS
            if parent in model.model_fields
        }
    found = panels(view, shown, members)
    if members:
        member_kind = members[0].subject.kind
        found.append(
            Panel(
                view("Instruments" if member_kind == "instrument" else "Load tests"),
                [member_table(view, member_kind, members)],
            )
        )
    own_kind = subject.own_kind if kind == "instrument" else None
    fields = tuple(
        field for field in model.model_fields if own_kind is None or own_kind in SPECIAL.get(field, (own_kind,))
    )
    above = shown.case.scope.limits if kind == "instrument" else project.settings.limits
    groups = form(
        view,
        model,
        subject.document,
        {"limits": above.model_dump(), "unloading": project.settings.unloading.model_dump()},
        parents,
        fields,
    )
    return page(
        request,
        "subject.html",
        project,
        shown=shown,
        own_kind=own_kind,
        panels=found,
        alarms=lasting,
        is_stale=is_stale,
        surcharge_reasons=surcharge.REASONS,
        readings=readings,
        skip=skip,
        older=skip + READINGS_SHOWN if len(rows) > READINGS_SHOWN else None,
        files=files,
        groups=groups,
        address=f"{view.root}/api/v1/projects/{project.key}/{kind.replace('_', '-')}s/{quote(name, safe='')}",
    )
