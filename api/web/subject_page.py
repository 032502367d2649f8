"""One section, instrument, load test, foundation or structure, in tabs."""

from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from api.charting import rain_gauges
from api.http.access import Viewer
from api.views.blocks import Panel, Table, View
from api.views.fields import leaves
from api.views.history import recorded_work, value_words
from api.views.permits import permit_table
from api.views.plan import PLAN_POINTS, SitePlan, plan
from api.views.shown import Shown, load_shown
from api.views.subjects import member_table, panels, with_notes
from api.views.together import section_chart
from api.web.forms import FieldGroup, among, form
from api.web.rendering import may_edit, page, view_of
from pipeline.analyses.conditions import is_in_force
from pipeline.analyses.section import surcharge
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.jobs.edits.versions import version_of
from pipeline.jobs.flagged import flagged_readings
from pipeline.model.base import Json, Name
from pipeline.model.charts import MOST_CHARTED
from pipeline.model.conditions import StoredWaiver
from pipeline.model.instrument_kinds import KINDS, Watches
from pipeline.model.permits import StoredPermit
from pipeline.model.plausible import unmeant
from pipeline.model.site import Layer, Project, Section
from pipeline.model.subjects import MODELS, PARENT_KINDS
from pipeline.store import alarms, certificates, diary, permits, reading_rows, subjects, uploads, work
from pipeline.store.database import Connection
from pipeline.store.overview import positions
from pipeline.store.paging import Paging
from pipeline.store.reading_rows import Selection

router = APIRouter()
READINGS_SHOWN = 20
FILES_SHOWN = 10
NOTES_SHOWN = 200
# Settings that only some kinds have, by the start of their path
SETTINGS_OF_TESTS = {
    "pile": ("replacement_ratio", "length_m", "modulus_gpa", "axial_stiffness", "pile_layers"),
    "soil": ("plate_", "relative_settlement", "poisson"),
    "composite": ("replacement_ratio", "plate_", "relative_settlement", "poisson"),
}
OWN_SETTINGS = {name: kind.settings for name, kind in KINDS.items()} | SETTINGS_OF_TESTS
NOT_FOR_EVERY_KIND = ("limits.required_factor", *(start for starts in OWN_SETTINGS.values() for start in starts))
NOT_OF_A_ZONE = ("outline_m", "centre_plate", "chainage_m", "limiting_height_m")  # its outline has a tab of its own
ONLY_OF_A_ZONE = ("edges", "plate_reach_m", "unloading.zone_rule", "unloading.worst_")
ROOM_TO_DRAW = 0.25  # of the plan's size, on each side
# Panels that are not on the first tab, by their anchor
TAB_OF_ANCHOR = {
    "section": {
        **dict.fromkeys(("stability", "safety", "strength"), "Stability"),
        **dict.fromkeys(("across", "design", "layers"), "Settlement analysis"),
        "chart": "Chart",
        "plates": "Plates",
        "volumes": "Volumes",
        "members": "Instruments",
    },
    "structure": {**dict.fromkeys(("marks", "columns"), "Marks and columns"), "members": "Instruments"},
    "instrument": {"fits": "Fits", "layers": "Fits", "stability": "Stability"},
}


def parent_names(connection: Connection, project_id: int, model: type[BaseModel]) -> dict[str, list[str]]:
    kinds = [kind for kind in PARENT_KINDS if kind in model.model_fields]
    return {kind: [one.name for one in subjects.of_kind(connection, project_id, kind)] for kind in kinds}


def _in_tabs(kind: str, found: list[Panel]) -> dict[str, list[Panel]]:
    first = "Verdicts" if kind == "section" else "Results"
    tabs: dict[str, list[Panel]] = {first: []}
    for panel in found:
        tabs.setdefault(TAB_OF_ANCHOR.get(kind, {}).get(panel.anchor, first), []).append(panel)
    return tabs


def _settings(view: View, shown: Shown, project: Project, names: dict[str, list[str]]) -> list[FieldGroup]:
    subject = shown.subject
    above: Json = {"limits": project.limits.in_effect(), "unloading": project.unloading.model_dump()}
    if subject.kind == "instrument":
        above["limits"] = shown.case.scope.limits.in_effect()
    elif subject.kind == "section":
        given = project.with_profiles({"chainage_m": subject.chainage_m})
        above = given | {group: above[group] | given.get(group, {}) for group in above}

    def applies(path: str) -> bool:
        if subject.kind == "section":
            return not path.startswith(NOT_OF_A_ZONE if subject.is_zone else ONLY_OF_A_ZONE)
        if subject.kind not in ("instrument", "load_test") or not path.startswith(NOT_FOR_EVERY_KIND):
            return True
        return path.startswith(OWN_SETTINGS.get(subject.own_kind, ()))

    return form(view, MODELS[subject.kind], subject.document, above, names, applies)


def _waivers_in_force(shown: Shown) -> list[StoredWaiver]:
    """Its own, and those of its section that bear on it."""
    subject, in_force = shown.subject, (one for one in shown.case.waivers if is_in_force(one, shown.case))
    return [one for one in in_force if one.subject_id == subject.id or one.instrument in (None, subject.name)]


def _worth_showing(latest: list[StoredPermit]) -> list[StoredPermit]:
    """Those that wait or are in force, and the newest if it was suspended."""
    return [one for at, one in enumerate(latest) if one.status in permits.LIVE or (one.status, at) == ("suspended", 0)]


def _permits_to_ask_for(shown: Shown, latest: list[StoredPermit]) -> list[str]:
    lift, unloading = shown.summary.next_lift, shown.summary.unloading
    is_green = {"lift": lift and lift.status == "yes", "unloading": unloading and unloading.status == "ready"}
    wanted = [kind for kind, green in is_green.items() if green and shown.subject.kind == "section"]
    return [kind for kind in wanted if kind not in {one.kind for one in latest if one.status in permits.LIVE}]


def _plan_to_draw_on(view: View, connection: Connection, call: Viewer) -> SitePlan | None:
    zones = [one for one in subjects.worst_first(connection, call.project.id, "section") if one.subject.is_zone]
    placed, drawing = positions(connection, call.project.id, PLAN_POINTS), diary.drawing(connection, call.project.id)
    found = plan(view, placed, drawing, PLAN_POINTS, zones, ROOM_TO_DRAW)
    return found if found and found.to_ground else None


def layer_table(view: View, layers: list[Layer]) -> Table:
    """With the columns that any of them sets."""
    written = [layer.written() for layer in layers]
    paths = [one.path for one in leaves(Layer) if any(one.path in layer for layer in written)]
    rows = [[value_words(view, path, layer.get(path)) for path in paths] for layer in written]
    return Table([view.label(path) for path in paths], rows)


def _panels(
    view: View, shown: Shown, members: list[Shown], rain: list[InstrumentEvidence]
) -> tuple[list[Panel], list[tuple[str, str]]]:
    """With the query that opens a section's chart on the Charts page."""
    found, charted, subject = panels(view, shown, members), [], shown.subject
    if subject.kind == "section" and (chart := section_chart(view, subject.name, shown.case.section, rain)):
        found.insert(1, Panel(view("Chart"), [chart], "chart"))
        names = {one.name for one in (*shown.case.instruments, *rain)}
        charted = [("instrument", one.name) for one in chart.traces if one.name in names]
    if members:
        member_kind = members[0].subject.kind
        title = view("Instruments" if member_kind == "instrument" else "Load tests")
        found.append(Panel(title, [member_table(view, member_kind, members)], "members"))
    return found, charted[:MOST_CHARTED]


def _of_its_kind(view: View, shown: Shown, project: Project) -> Json:
    """What the page shows only of an instrument, a section or a zone."""
    subject, is_an_instrument = shown.subject, shown.subject.kind == "instrument"
    section = shown.case.scope.section if subject.kind == "section" else None
    return {
        "own_kind": subject.own_kind if is_an_instrument else None,
        "own_settings": KINDS[subject.own_kind].settings if is_an_instrument else (),
        "outlining": form(view, Section, subject.document, wanted=among("outline_m"))[0] if subject.is_zone else None,
        "profiles": project.profiles_at(subject.chainage_m) if section else [],
        "inherited_layers": layer_table(view, section.layers if section and not subject.settings.get("layers") else []),
    }


@router.get("/projects/{key}/{kind}/{name:path}")
def subject_page(
    request: Request,
    call: Viewer,
    kind: Literal["section", "instrument", "load_test", "foundation", "structure"],
    name: Name,
    skip: Annotated[int, Query(ge=0, le=10**8)] = 0,
) -> Response:
    view, project = view_of(request, call.project), call.project
    with call.transaction() as connection:
        subject = subjects.get(connection, project.id, kind, name)
        is_stale = work.is_stale(connection, subject.id)
        shown, *members = load_shown(connection, [subject, *subjects.members(connection, [subject.id])])
        lasting = alarms.listing(connection, project.id, Paging(50), "open", name).items
        latest = permits.listing(connection, project.id, Paging(20), None, name).items if kind == "section" else []
        selection = Selection(project.id, subject.id, with_history=True)
        rows = (
            reading_rows.latest_first(connection, selection, READINGS_SHOWN + 1, skip) if kind == "instrument" else []
        )
        readings = flagged_readings(connection, rows[:READINGS_SHOWN])
        files = uploads.filenames(connection, [*shown.upload_ids[-FILES_SHOWN:], *(row.upload_id for row in readings)])
        run_ids = uploads.with_level_runs(connection, [row.upload_id for row in readings])
        attached = certificates.listing(connection, project.id, Paging(NOTES_SHOWN), subject.id).items
        names = parent_names(connection, project.id, MODELS[kind])
        concerned = [subject.id, subject.parent_id or 0, *(member.subject.id for member in members)]
        notes = diary.list_notes(connection, project.id, Paging(NOTES_SHOWN), concerned)
        to_draw_on = _plan_to_draw_on(view, connection, call) if subject.is_zone and may_edit(call) else None
        rain = rain_gauges(connection, project.id) if kind == "section" else []
    found, charted = _panels(view, shown, members, rain)
    if kind == "section":
        names["centre_plate"] = [one.subject.name for one in members if one.subject.watches(Watches.SURFACE)]
    return page(
        request,
        "subject.html",
        project,
        shown=shown,
        **_of_its_kind(view, shown, project.settings),
        is_read_by_survey=subject.watches(Watches.TOE_PROFILE),
        tabs=_in_tabs(kind, [with_notes(view, panel, notes.items) for panel in found]),
        alarms=sorted(lasting, key=lambda alarm: alarm.level != "action"),
        is_stale=is_stale,
        wrong_settings=[view.problem(str(one)) for one in unmeant(subject.document)],
        charted=charted,
        version=version_of(subject.document),
        waivers=_waivers_in_force(shown),
        permits=permit_table(view, _worth_showing(latest)),
        may_ask=_permits_to_ask_for(shown, latest),
        surcharge_reasons=surcharge.REASONS,
        readings=readings,
        skip=skip,
        older=skip + READINGS_SHOWN if len(rows) > READINGS_SHOWN else None,
        files=files,
        run_ids=run_ids,
        certificates=attached,
        site_work=recorded_work(view, subject.settings),
        notes=notes,
        plan=to_draw_on,
        groups=_settings(view, shown, project.settings, names),
        address=f"{view.root}/api/v1/projects/{project.key}/{kind.replace('_', '-')}s/{quote(name, safe='')}",
    )
