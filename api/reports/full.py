"""Each subject's charts and checks, and the sheets that the workbook has always had."""

from api.overview import section_standing
from api.reports.document import Chapter, chapter, for_print
from api.reports.period import Period
from api.views.blocks import Cell, Figures, Panel, Table
from api.views.conditions import waiver_table
from api.views.plate import unloading_cell
from api.views.section import verdict_table
from api.views.subjects import alarm_table, member_table, panels
from pipeline.methods.common import SEVERITY
from pipeline.model.subjects import MODELS
from pipeline.store import reading_rows, subjects
from pipeline.store.reading_rows import Selection

SUBJECTS_IN_FULL = 300
SUBJECTS_FOR_PROGRAMS = 20
MAX_READINGS = 200_000


def details(period: Period, most: int) -> list[Chapter]:
    """The worst first."""
    sources, view = period.sources, period.sources.view
    charted = [
        one
        for kind in MODELS
        for one in period.standings[kind]
        if one.subject.parent_id is None or (kind == "load_test" and one.summary.rule != "given as interpreted")
    ]
    charted.sort(key=lambda one: -SEVERITY[one.status])
    if len(charted) > most and sources.asked.detail == "full":
        text = view("Charts are given for the {} subjects with the worst status; the tables cover all.", most)
        sources.report.cautions.append(text)
    site, found = subjects.get(sources.connection, sources.project.id, "site", sources.project.key), []
    wanted = [*[site] * (not sources.is_past), *(one.subject for one in charted[:most])]
    for at, subject in enumerate(wanted):
        shown, *members = period.shown(subject)
        if printed := for_print(panels(view, shown, members, detailed=False)):
            title = view("All foundations") if subject is site else f"{view.label(subject.kind)} {subject.name}"
            found.append(Chapter(title, printed, is_detail=True, starts_a_page=len(printed) > 2))
        sources.advance(at / len(wanted))
    return found


def lists(period: Period) -> list[Chapter]:
    view = period.sources.view
    return [
        chapter(view("Instruments"), member_table(view, "instrument", period.standings["instrument"])),
        chapter(view("Load tests"), member_table(view, "load_test", period.standings["load_test"])),
    ]


def loose_plate_table(period: Period) -> Table:
    view = period.sources.view
    loose = [one for one in period.standings["instrument"] if one.summary.unloading and not one.subject.parent_id]
    rows = [[one.subject.name, view.status(one.status), unloading_cell(view, one.summary.unloading)] for one in loose]
    return Table([view("Plate"), view("Status"), view("Unloading")], rows)


def _verdict_sheet(period: Period) -> Chapter:
    view, standings = period.sources.view, period.standings
    lasting = [one.level for one in period.real_alarms if period.is_lasting(one)]
    counts = (
        (view("Action alarms"), lasting.count("action")),
        (view("Warnings"), lasting.count("warning")),
        (view("Instruments not read lately"), sum(one.summary.overdue for one in standings["instrument"])),
    )
    blocks = (
        Figures([(name, Cell(str(count), number=count)) for name, count in counts]),
        verdict_table(view, [section_standing(one) for one in standings["section"]]),
        loose_plate_table(period),
        member_table(view, "foundation", standings["foundation"]),
        member_table(view, "structure", standings["structure"]),
    )
    return Chapter(view("Verdicts"), for_print([Panel("", blocks), Panel("", [waiver_table(view, period.waivers)])]))


def add_sheets_for_programs(period: Period, detailed: list[Chapter]) -> None:
    sources, view, report = period.sources, period.sources.view, period.sources.report
    every_alarm = chapter(view("Alarms"), alarm_table(view, period.episodes.items))
    own = detailed or details(period, SUBJECTS_FOR_PROGRAMS)
    report.for_programs = [_verdict_sheet(period), *own, *lists(period), every_alarm]
    selection = Selection(sources.project.id, start=report.start, end=report.end)
    report.readings = reading_rows.listing(sources.connection, selection, MAX_READINGS)
    if len(report.readings) == MAX_READINGS:
        report.cautions.append(view("The readings are cut off at {} rows; export the rest as CSV.", MAX_READINGS))
