"""The assessment for unloading sections, with every figure that a checker needs to redo it."""

from api.line import along_the_line
from api.overview import sections_between
from api.reports.document import (
    Chapter,
    Sources,
    chapter,
    conclusion,
    for_print,
    listed,
    signatures,
    unfolded,
)
from api.reports.plate_working import plate_panel, record_table
from api.views.blocks import Cell, Notes, Panel, Table, View, date_cell, number
from api.views.conditions import condition_blocks
from api.views.plate import unloading_cell
from api.views.shown import Shown, load_shown, replay
from api.views.zones import readiness_chart, zone_table
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.instrument.unloading_criteria import CRITERIA, criteria_of
from pipeline.analyses.section.unloading import UnloadingResult
from pipeline.analyses.section.zone import ZoneResult
from pipeline.model import clock
from pipeline.model.conditions import PLATE_CRITERIA, Condition
from pipeline.model.errors import RefusalError, TooLargeError
from pipeline.model.instrument_kinds import Watches
from pipeline.store import subjects
from pipeline.store.subjects import Subject

MOST_SECTIONS = 60
METHOD_NOTES = (
    "Asaoka: the readings of the window are interpolated onto an even step, and a line is fitted by least squares to "
    "each value against the one before.",
    "Hyperbola: a line is fitted by least squares to (t − t0)/(S − S0) against t − t0, in days, for the readings of "
    "the window from the first one named.",
    "The monthly settlement is the slope of a least-squares line through the readings between its two dates, "
    "times 30 days. The largest counts.",
    "A piezometer must show the required consolidation, or at most 10 points less than the plate.",
    "The forecast weighs many curves against the whole record and the load history, and cannot be redone by hand. "
    "The criteria use its final settlement, and its primary settlement unless they name another method for U.",
    "A daily rate is the slope of a least-squares line through the readings of the days that the criteria give.",
)


def chosen_sections(sources: Sources) -> list[Subject]:
    asked, connection, project = sources.asked, sources.connection, sources.project
    chosen = sections_between(connection, project, asked.sections, asked.from_m, asked.to_m)
    if asked.kind == "handover" and not asked.sections and asked.from_m is None and asked.to_m is None:
        chosen = [one.subject for one in along_the_line(subjects.worst_first(connection, project.id, "section"))]
    if not chosen:
        raise RefusalError("Name a section, or a range of chainage that holds one.")
    if len(chosen) > MOST_SECTIONS:
        raise TooLargeError(f"One assessment takes {MOST_SECTIONS} sections at most.")
    return chosen


def as_reported(sources: Sources, section: Subject) -> list[Shown]:
    """It and its members, at the report's time."""
    connection = sources.connection
    group = [section, *subjects.members(connection, [section.id])]
    return (
        replay(connection, group, clock.to_day(sources.report.end))
        if sources.is_past
        else load_shown(connection, group)
    )


def _criteria_panel(view: View, result: UnloadingResult, is_zone: bool) -> Panel:
    """A zone has hundreds of conditions, so its plates' own stand in their table."""
    notes = result.notes if result.applies else [result.reason or ""]
    listed = [one for one in result.conditions if not (is_zone and _is_in_the_plate_table(one))]
    return Panel(
        view("Criteria"), [*unfolded(condition_blocks(view, "unloading", listed)), Notes(list(map(view, notes)))]
    )


def _is_in_the_plate_table(one: Condition) -> bool:
    is_a_criterion = one.name in PLATE_CRITERIA and not (one.waiver or one.left_standing)
    return bool(one.instrument) and (is_a_criterion or one.status == "met")


def _criteria_table(view: View, result: UnloadingResult) -> Table:
    limits = {check.name: check.limit for plate in result.plates for check in plate.checks}
    scales = {name: 100 if name == "primary_consolidation" else 1 for name in limits}
    rows: list[list[Cell | str]] = [
        [view("Limit"), "", *(number((limit or 0) * scales[name], 2) for name, limit in limits.items())]
    ]
    for plate in result.plates:
        own = {check.name: check for check in plate.checks}
        cells = [number(own[name].value if name in own else None, 2, scale=scales[name]) for name in limits]
        rows.append([plate.name, view.status("met" if plate.status == "ready" else plate.status), *cells])
    units = {name: "%" if scales[name] > 1 else view(CRITERIA[name][0]) for name in limits}
    titles = [view.condition_title(name) + f" ({units[name]})" * bool(units[name]) for name in limits]
    return Table([view("Plate"), view("Verdict"), *titles], rows)


def _zone_chapter(view: View, zone: Shown, members: list[Shown], is_full: bool) -> Chapter:
    """The usual report has the working of the plate that has consolidated least."""
    result, figures = zone.results.unloading, zone.results.zone
    if not (isinstance(result, UnloadingResult) and isinstance(figures, ZoneResult)):
        return chapter(f"{view('Zone')} {zone.subject.name}", Notes([view("The zone has no plate with readings.")]))
    given, by_name = zone.case.scope.unloading, {one.subject.name: one for one in members}
    method = view.label(criteria_of(given).consolidation_by)
    lines = [view("Rule: {}. Method for U: {}.", view.label(given.zone_rule), method), *map(view, figures.notes)]
    least_first = [
        by_name[one.name]
        for one in sorted(figures.plates, key=lambda one: one.consolidation or 0)
        if one.name in by_name
    ]
    worked = least_first if is_full else least_first[:1]
    found = [
        _criteria_panel(view, result, is_zone=True),
        Panel(view("Plates"), [Notes(lines), *readiness_chart(view, figures), _criteria_table(view, result)]),
        *(plate_panel(view, one, is_centre=False, with_fits=one is worked[0]) for one in worked),
    ]
    for plate in (one for one in worked if is_full and len(one.case.instrument.settlement.fitted)):
        found.append(Panel(view("Load and settlement record"), record_table(view, [plate])))
    return Chapter(f"{view('Zone')} {zone.subject.name}", for_print(found), is_detail=True, starts_a_page=True)


def _section_chapter(view: View, section: Shown, members: list[Shown]) -> Chapter:
    result, centre = section.results.unloading, section.summary.centre_plate
    plates = [
        one for one in members if one.subject.watches(Watches.SURFACE) and not one.subject.settings.get("retired")
    ]
    plates.sort(key=lambda one: one.subject.name != centre)
    found = [
        Panel("", [Notes([view("There is no centre plate with readings. Install one, or put it in this section.")])])
    ]
    if isinstance(result, UnloadingResult):
        found = [_criteria_panel(view, result, is_zone=False)]
    found += [plate_panel(view, one, one.subject.name == centre) for one in plates]
    if read := [one for one in plates if len(one.case.instrument.settlement.fitted)]:
        found.append(Panel(view("Load and settlement record"), record_table(view, read)))
    return Chapter(f"{view('Section')} {section.subject.name}", for_print(found), is_detail=True, starts_a_page=True)


def _summary_row(view: View, section: Shown, members: list[Shown]) -> list[Cell | str]:
    facts = section.summary
    centre = next((one.results.settlement for one in members if one.subject.name == facts.centre_plate), None)
    fits = (centre.asaoka.final_mm, centre.hyperbolic.final_mm) if isinstance(centre, PlateResult) else (None, None)
    headline = facts.headline
    return [
        section.subject.name,
        unloading_cell(view, facts.unloading),
        date_cell(view, facts.read_at),
        number(facts.settlement_mm),
        *map(number, fits),
        number(headline.final_mm if headline else None),
        number(headline.consolidation if headline else None, scale=100),
    ]


def _sentences(view: View, sections: list[Shown]) -> list[str]:
    by_status = dict[str, list[str]]()
    for one in sections:
        own = one.summary.unloading
        name = one.subject.name + f" ({view('by waiver')})" * bool(own and own.by_waiver)
        by_status.setdefault("unknown" if own is None else own.status if own.applies else "not_asked", []).append(name)
    texts = {
        "ready": view("These may be unloaded, once the designer confirms: {}.", "{}"),
        "not_ready": view("These do not meet the criteria for unloading: {}.", "{}"),
        "unknown": view("For these the evidence is lacking, so the load must stay: {}.", "{}"),
        "not_asked": view("These are in a stage to which unloading does not apply: {}.", "{}"),
    }
    return [
        text.format(listed(view, by_status[status], MOST_SECTIONS))
        for status, text in texts.items()
        if status in by_status
    ]


def write(sources: Sources) -> None:
    view, chosen = sources.view, chosen_sections(sources)
    sections, rows, details, sources.report.subjects = [], [], [], []
    for at, subject in enumerate(chosen):
        section, *members = as_reported(sources, subject)
        sections.append(section)
        if subject.is_zone:
            details.append(_zone_chapter(view, section, members, sources.asked.detail == "full"))
        else:
            rows.append(_summary_row(view, section, members))
            details.append(_section_chapter(view, section, members))
        sources.report.subjects += [one.subject.name for one in members]
        sources.advance(at / len(chosen))
    finals = map(view.label, ("settlement_mm", "asaoka_mm", "hyperbolic_mm"))
    header = [view("Section"), view("Unloading"), view("Last read"), *finals, view("Final settlement (mm)"), "U (%)"]
    sources.report.chapters = [
        conclusion(sources, _sentences(view, sections)),
        chapter(view("Verdicts by zone"), zone_table(view, [one for one in sections if one.subject.is_zone])),
        chapter(view("By the centre plates"), Table(header, rows)),
        chapter(view("Methods"), Notes([view(note) for note in METHOD_NOTES])),
        signatures(view, view("Prepared by")),
        *details,
    ]
