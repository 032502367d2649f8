"""The hand-over report: each section's whole record, from the first lift to today."""

from datetime import UTC, datetime

from api.reports.document import (
    Chapter,
    Sources,
    chapter,
    conclusion,
    for_print,
    listed,
    signatures,
    site_work_lines,
    unfolded,
)
from api.reports.findings import service_sentences
from api.reports.period import as_it_stood
from api.reports.permit_list import permit_blocks
from api.reports.unloading import as_reported, chosen_sections
from api.views.blocks import Block, Cell, Notes, Panel, Table, View, date_cell, number
from api.views.conditions import waiver_table
from api.views.plate_charts import settlement_chart
from api.views.service import service_blocks
from api.views.shown import Shown
from api.views.stage import answer_cell, history_table, stage_cell
from api.views.subjects import alarm_table
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.section.service import ServiceResult
from pipeline.analyses.section.stage import StageResult
from pipeline.analyses.section.track_record import Prediction, predictions
from pipeline.evidence.section.phases import Phases
from pipeline.store import alarms, waivers
from pipeline.store.paging import Paging

MOST_LISTED = 100_000
METHOD_NOTES = (
    "The stages follow from the load record and the final height, unless the engineer wrote them.",
    "Each prediction is worked out again from the readings and loads up to its date alone, with today's settings. "
    "It is for the last reading of the same stage, under the load that was then on. Ranges are 90 % intervals.",
)


def _load_rows(view: View, phases: Phases) -> list[list[Cell | str]]:
    weight_kn_m3, changes = phases.load.scope.fill_weight_kn_m3, list[tuple[float, str, float | None]]()
    changes += [(lift.end_day, view("Fill placed"), lift.to_kpa) for lift in phases.lifts]
    changes += [(removal.end_day, view("Fill taken off"), removal.to_kpa) for removal in phases.removals]
    for first_day, last_day in phases.load.vacuum_periods:
        changes.append((max(first_day, float(phases.load.days[0])), view("Vacuum on"), None))
        changes += [(last_day, view("Vacuum off"), None)] * (last_day < float("inf"))
    if (first_kpa := float(phases.fill[1][0])) > 0:
        changes.append((float(phases.fill[0][0]), view("First record of the fill"), first_kpa))
    return [
        [view.date(day), what, number(None if kpa is None else kpa / weight_kn_m3, 2), number(kpa)]
        for day, what, kpa in sorted(changes, key=lambda change: change[0])
    ]


def _prediction_row(view: View, one: Prediction) -> list[Cell | str]:
    said, miss = number(None), number(None)
    if one.predicted_mm:
        median_mm, low_mm, high_mm = one.predicted_mm
        said = number(median_mm, detail=view("{} to {}", f"{low_mm:.0f}", f"{high_mm:.0f}"))
        miss = number(
            one.came_mm - median_mm,
            detail=view("Inside the range" if low_mm <= one.came_mm <= high_mm else "Outside the range"),
        )
    return [view.date(one.made_day), view.date(one.for_day), said, number(one.came_mm), miss, number(one.final_mm)]


def _predicted_blocks(view: View, section: Shown, members: list[Shown]) -> list[Block]:
    centre = next((one for one in members if one.subject.name == section.summary.centre_plate), None)
    result = centre.results.settlement if centre else None
    charts = (
        [settlement_chart(view, centre.case.instrument, result)] if centre and isinstance(result, PlateResult) else []
    )
    header = [view("Predicted on"), view("For"), view("Predicted (mm)"), view("Came (mm)"), view("Difference (mm)")]
    rows = [_prediction_row(view, one) for one in predictions(section.case)]
    none = Notes([view("No hold has yet lasted long enough to compare a prediction.")] * (not rows))
    return [*charts, Table([*header, view("Final settlement then (mm)")], rows), none]


def _instrument_blocks(view: View, members: list[Shown]) -> list[Block]:
    rows: list[list[Cell | str]] = []
    for one in members:
        days = one.case.instrument.gauge.reading_days
        first, last = (view.date(float(day)) for day in days[[0, -1]]) if len(days) else ("–", "–")
        state = view("Retired") if one.subject.settings.get("retired") else view.status(one.status)
        rows.append([one.subject.name, view.label(one.subject.own_kind), state, first, last, number(len(days))])
    work = [line for one in members for line in site_work_lines(view, one.subject, 0, one.case.scope.today)]
    return [
        Table(
            [view("Name"), view("Kind"), view("Status"), view("First read"), view("Last read"), view("Surveys")], rows
        ),
        Notes(work),
    ]


def _or_none(table: Table, text: str) -> list[Block]:
    return [table] if table.rows else [Notes([text])]


def _section_chapter(sources: Sources, section: Shown, members: list[Shown]) -> Chapter:
    view, connection, name, end = sources.view, sources.connection, section.subject.name, sources.report.end
    during = (datetime.min.replace(tzinfo=UTC), end if sources.is_past else datetime.max.replace(tzinfo=UTC))
    raised = alarms.listing(connection, sources.project.id, Paging(MOST_LISTED), subject=name, during=during).items
    raised = sorted((as_it_stood(sources, alarm) for alarm in raised), key=lambda alarm: alarm.started_at)
    waived = [one for one in waivers.of_subjects(connection, [section.subject.id]) if one.created_at <= end]
    stage, service, phases = section.results.stage, section.results.service, section.case.section.life.phases
    loads = Table(
        [view("Date"), view("Change"), view.label("fill_m"), view.label("load_kpa")],
        _load_rows(view, phases) if phases else [],
    )
    panels = [
        Panel(view("Stages"), [history_table(view, stage.history)] if isinstance(stage, StageResult) else []),
        Panel(
            view("In service"), unfolded(service_blocks(view, service)) if isinstance(service, ServiceResult) else []
        ),
        Panel(view("Predicted against what came"), _predicted_blocks(view, section, members)),
        Panel(view("Loads"), _or_none(loads, view("There is no load record."))),
        Panel(view("Alarms"), _or_none(alarm_table(view, raised), view("It has had no alarm."))),
        Panel(view("Permits"), permit_blocks(sources, [section])),
        Panel(view("Waivers"), _or_none(waiver_table(view, waived), view("No condition was waived."))),
        Panel(view("Instruments"), _instrument_blocks(view, members)),
    ]
    return Chapter(f"{view('Section')} {name}", for_print(panels), is_detail=True, starts_a_page=True)


def _summary_row(view: View, section: Shown) -> list[Cell | str]:
    facts, service = section.summary, section.summary.service
    in_service = (service.settled_mm, service.expected_mm, service.allowance_mm) if service else (None, None, None)
    verdict = answer_cell(view, facts, view.link("section", section.subject.name))
    return [
        section.subject.name,
        stage_cell(view, facts),
        verdict,
        view.status(facts.stability or "unknown"),
        date_cell(view, facts.read_at),
        number(facts.settlement_mm),
        *map(number, in_service),
    ]


def _sentences(view: View, sections: list[Shown]) -> list[str]:
    by_status = dict[str, list[str]]()
    for one in sections:
        service = one.summary.service
        name = one.subject.name + f" ({view('by waiver')})" * bool(service and service.by_waiver)
        by_status.setdefault(service.status if service else "", []).append(name)
    earlier = [view("These are not in service yet: {}.", listed(view, by_status[""]))] if "" in by_status else []
    unstable = [one.subject.name for one in sections if one.summary.stability in ("warning", "action")]
    alarming = [view("These have an open stability alarm: {}.", listed(view, unstable))] if unstable else []
    return [*alarming, *service_sentences(view, by_status), *earlier]


def write(sources: Sources) -> None:
    view, chosen = sources.view, chosen_sections(sources)
    sections, details, sources.report.subjects = [], [], []
    for at, subject in enumerate(chosen):
        section, *members = as_reported(sources, subject)
        sections.append(section)
        details.append(_section_chapter(sources, section, members))
        sources.report.subjects += [one.subject.name for one in members]
        sources.advance(at / len(chosen))
    header = [
        view("Section"),
        view("Stage"),
        view("Verdict"),
        view("Stability"),
        view("Last read"),
        view.label("settlement_mm"),
    ]
    header += [view("Since paving (mm)"), view("Expected in the design life (mm)"), view("Allowance (mm)")]
    sources.report.chapters = [
        conclusion(sources, _sentences(view, sections)),
        chapter(view("Verdicts by section"), Table(header, [_summary_row(view, one) for one in sections])),
        chapter(view("Methods"), Notes([view(note) for note in METHOD_NOTES])),
        signatures(view, view("Prepared by")),
        *details,
    ]
