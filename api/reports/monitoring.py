"""The daily, weekly or monthly report: its conclusion, the tables behind it, and charts of what needs attention."""

from dataclasses import replace

from api.charting import chart_blocks
from api.earthworks.contours import contours
from api.reports import findings, full, instruments
from api.reports.document import Chapter, Sources, chapter, conclusion, for_print, signatures
from api.reports.period import Period
from api.reports.permit_list import permit_blocks
from api.views.blocks import Block, Cell, Chart, Notes, Panel, Photo, Table
from api.views.conditions import waiver_table
from api.views.line import along_blocks, section_table
from api.views.subjects import alarm_table, member_table, panels, with_notes
from api.views.volumes import summary_blocks
from api.views.zones import contour_blocks, zone_table
from pipeline.analyses.citations import source_of_limit
from pipeline.methods.common import SEVERITY
from pipeline.model.subjects import SubjectKind
from pipeline.store import diary
from pipeline.store.subjects import Standing

SUBJECTS_CHARTED = 4
CHARTS_OF_EACH = 3
ROWS_IN_A_SUMMARY = 30
NOTES_IN_A_SUMMARY = 20
PHOTOS_IN_A_SUMMARY = 6
NOTE_LETTERS = 300
METHOD_NOTES = (
    "Settlement is positive downward, and lateral movement positive away from the fill. "
    "Unknown means that a check lacked the data to run; it does not mean safe.",
    "Previous is the last reading before the period, or a new instrument's first, and current the last in it. "
    "The rate is their difference over the days between them. Alarms are judged on every interval, not on this rate.",
    "A section's latest rate is its centre plate's, over the last days in which the movement stands clear of the "
    "noise. Its verdicts need readings that are recent enough, which may be from before a short period.",
    "The final settlement and U come from the forecast, which uses the whole record and the load history. "
    "U is the settlement over its primary settlement, and ranges are 90 % intervals.",
    "Asaoka's and the hyperbolic method stand beside it, and are fitted under constant load only.",
    "Stability is judged by the rates of movement, Tominaga-Hashimoto, Matsuo-Kawamura and pore pressure over load. "
    "Factors of safety come from Spencer's method, unless the section chooses another.",
)


def _bounded(period: Period, table: Table, most: int) -> list[Block]:
    """A summary keeps to its length, and says what it leaves out."""
    if period.sources.asked.detail == "full" or len(table.rows) <= most:
        return [table]
    rest = period.sources.view("These are {} of {}. The full report lists all.", most, len(table.rows))
    return [replace(table, rows=table.rows[:most]), Notes([rest])]


def _verdicts(period: Period) -> Chapter:
    view = period.sources.view
    zones, cross_sections = ([one for one in period.sections if one.subject.is_zone == own] for own in (True, False))
    blocks: list[Block] = [zone_table(view, zones), section_table(view, cross_sections)]
    blocks += along_blocks(view, cross_sections)[:1] if len(cross_sections) > 1 else []
    if not period.sections:
        blocks += _bounded(period, full.loose_plate_table(period), ROWS_IN_A_SUMMARY)
    others: tuple[tuple[SubjectKind, str], ...] = (
        ("foundation", view("Foundations")),
        ("structure", view("Structures")),
    )
    found = [Panel(title, [member_table(view, kind, period.standings[kind])]) for kind, title in others]
    return Chapter(view("Verdicts by zone" if zones else "Verdicts by section"), for_print([Panel("", blocks), *found]))


def _over_the_zones(period: Period) -> list[Chapter]:
    if not period.zones:
        return []
    view, mapped = period.sources.view, (contours(period.zones, name) for name in ("settlement_mm", "rate_mm_day"))
    return [
        chapter(view("Contours"), *(block for own in mapped for block in contour_blocks(view, own))),
        chapter(view("Volumes"), *summary_blocks(view, period.earthworks)),
    ]


def _needing_attention(period: Period) -> list[Standing]:
    """Whatever is in alarm, or was in the period. Silence is not drawn."""
    alarmed = {alarm.group or alarm.subject: SEVERITY[alarm.level] for alarm in reversed(period.real_alarms)}
    own = [
        one
        for kind in ("section", "structure", "instrument")
        for one in period.standings[kind]
        if not one.subject.parent_id
    ]
    chosen = [one for one in own if one.subject.name in alarmed]
    return sorted(chosen, key=lambda one: (-alarmed[one.subject.name], -SEVERITY[one.status]))


def _charts_of(period: Period, standing: Standing) -> Panel:
    """The instrument that alarmed worst, and then its section."""
    view, subject = period.sources.view, standing.subject
    shown, *members = period.shown(subject)
    worst = next(one for one in period.real_alarms if (one.group or one.subject) == subject.name)
    culprit = next((one for one in members if one.subject.name in (worst.subject, worst.source)), None)
    own, whole = (
        [
            block
            for panel in (panels(view, one, group, detailed=False) if one else [])
            for block in with_notes(view, panel, period.notes, one.subject if one else subject).blocks
            if isinstance(block, Chart) and not block.true_shape
        ]
        for one, group in ((culprit, []), (shown, members))
    )
    charts = list({chart.title: chart for chart in (*own[:2], *whole)}.values())
    wide, narrow = [one for one in charts if one.wide][:1], [one for one in charts if not one.wide]
    chosen = [replace(one, in_reports=True) for one in (*wide, *narrow[: CHARTS_OF_EACH - 1])]
    return Panel(f"{view.label(subject.kind)} {subject.name}", chosen)


def _attention(period: Period) -> Chapter:
    view, wanted = period.sources.view, _needing_attention(period)
    found = [_charts_of(period, one) for one in wanted[:SUBJECTS_CHARTED]]
    rest = view("These are {} of {}. The full report lists all.", SUBJECTS_CHARTED, len(wanted))
    found += [Panel("", [Notes([rest])])] * (len(wanted) > SUBJECTS_CHARTED)
    return Chapter(view("Charts of what needs attention"), for_print(found))


def _saved_charts(period: Period) -> Chapter:
    sources = period.sources
    chosen = [one for one in sources.project.settings.charts if one.in_reports]
    drawn = (
        chart_blocks(sources.view, sources.connection, sources.project, one.name, one, period.end_day) for one in chosen
    )
    return chapter(sources.view("Charts"), *(block for blocks in drawn for block in blocks))


def _diary(period: Period) -> Chapter:
    view, is_full, rows = period.sources.view, period.sources.asked.detail == "full", []
    for note in period.notes:
        text = note.text if is_full or len(note.text) <= NOTE_LETTERS else f"{note.text[:NOTE_LETTERS]}…"
        rows.append([view.time(note.time), note.subject or view("The whole project"), Cell(text), note.actor])
    table = Table([view("Time"), view("Where"), view("What happened"), view("By")], rows)
    taken = [(note, picture_id) for note in period.notes for picture_id in note.photos]
    blocks = _bounded(period, table, NOTES_IN_A_SUMMARY)
    for note, picture_id in taken if is_full else taken[:PHOTOS_IN_A_SUMMARY]:
        picture = diary.get_picture(period.sources.connection, period.sources.project.id, picture_id)
        blocks.append(Photo(**vars(picture), title=f"{view.date(note.time)} {note.subject or ''}".strip()))
    if not is_full and len(taken) > PHOTOS_IN_A_SUMMARY:
        blocks.append(Notes([view("These are {} of {}. The full report lists all.", PHOTOS_IN_A_SUMMARY, len(taken))]))
    return chapter(view("Diary"), *blocks)


def _alarms(period: Period) -> Chapter:
    view, others = period.sources.view, [one for one in period.episodes.items if one not in period.real_alarms]
    table = alarm_table(view, period.real_alarms + sorted(others, key=lambda one: one.rule == "silent"))
    blocks = _bounded(period, table, ROWS_IN_A_SUMMARY) if table.rows else [Notes([view("No alarm in this period.")])]
    return chapter(view("Alarms"), *blocks)


def _limits_cited(period: Period) -> str:
    view, limits = period.sources.view, period.sources.project.settings.limits
    names = ("settlement_mm_day", "lateral_mm_day", "required_factor_of_safety")
    text = (
        "Sources of the limits. Settlement rate: {}. Lateral rate: {}. Factor of safety: {}. "
        "A section or an instrument may have limits of its own."
    )
    return view(text, *(view(source_of_limit(limits, name)) for name in names))


def write(sources: Sources) -> None:
    period, report, view = Period(sources), sources.report, sources.view
    entries = instruments.entries_of(period)
    if period.episodes.next:
        report.cautions.append(view("Only the latest {} alarms are counted and listed.", len(period.episodes.items)))
    tables = [Panel(title, [table]) for title, table in instruments.tables(view, entries).items()]
    details = full.details(period, full.SUBJECTS_IN_FULL) if sources.asked.detail == "full" else []
    report.chapters = [
        conclusion(sources, findings.sentences(period, entries)),
        _verdicts(period),
        *_over_the_zones(period),
        _alarms(period),
        chapter(view("Permits"), *permit_blocks(sources, period.sections)),
        chapter(view("Waivers"), *_bounded(period, waiver_table(view, period.waivers), ROWS_IN_A_SUMMARY)),
        Chapter(view("Readings of the period"), tables),
        _attention(period),
        _saved_charts(period),
        _diary(period),
        *details,
        *(full.lists(period) if details else []),
        chapter(view("Methods"), Notes([*map(view, METHOD_NOTES), _limits_cited(period)])),
        signatures(view, view("Surveyed by")),
    ]
    if sources.with_workbook:
        full.add_sheets_for_programs(period, details)
