"""The assessment for unloading sections, with every figure that a checker needs to redo it."""

import numpy as np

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
    site_work_lines,
    unfolded,
)
from api.views.blocks import Block, Cell, Notes, Panel, Table, View, date_cell, number
from api.views.conditions import condition_blocks
from api.views.plate import headline_words, unloading_cell
from api.views.plate_charts import fit_charts, settlement_chart
from api.views.shown import Shown, load_shown, replay
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.instrument.unloading_criteria import criteria_of
from pipeline.analyses.section.unloading import UnloadingResult
from pipeline.evidence.instrument.jumps import without_rises
from pipeline.methods.holds import Hold
from pipeline.methods.settlement import HoldRecord
from pipeline.methods.thinning import evenly_spread
from pipeline.methods.unloading import STEADYING_MONTHS, monthly_rates
from pipeline.model import clock
from pipeline.model.errors import RefusalError, TooLargeError
from pipeline.model.instrument_kinds import Watches
from pipeline.store import subjects
from pipeline.store.subjects import Subject

MOST_SECTIONS = 60
MOST_ROWS = 160
METHOD_NOTES = (
    "Asaoka: the readings of the window are interpolated onto an even step, and a line is fitted by least squares to "
    "each value against the one before.",
    "Hyperbola: a line is fitted by least squares to (t − t0)/(S − S0) against t − t0, in days, for the readings of "
    "the window from the first one named.",
    "The monthly settlement is the slope of a least-squares line through the readings between its two dates, "
    "times 30.44 days. The largest counts.",
    "A piezometer must show the required consolidation, or at most 10 points less than the plate.",
    "The forecast weighs many curves against the whole record and the load history, and cannot be redone by hand. "
    "The criteria use its primary and final settlement; the two classical fits are the check on it.",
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


def _record_table(view: View, plates: list[Shown]) -> list[Block]:
    """As the fits see it: after baselines, and without excluded readings and lone outliers."""
    records = [
        dict(zip(own.days.tolist(), own.values.tolist(), strict=True))
        for one in plates
        for own in [one.case.instrument.settlement.fitted]
    ]
    days = sorted({day for record in records for day in record})
    shown = [days[at] for at in evenly_spread(len(days), MOST_ROWS)]
    load, scope = plates[0].case.instrument.place.load, plates[0].case.scope
    has_hours = any(view.local(day).time() != view.local(days[0]).time() for day in days)
    rows = []
    for day in shown:
        load_kpa = float(load.at(np.array([day]))[0]) if load else None
        fill_m = float(load.fill_at(np.array([day]))[0]) / scope.fill_weight_kn_m3 if load else None
        values = [number(record.get(day), 1) for record in records]
        rows.append(
            [
                view.time(day) if has_hours else view.date(day),
                number(day - days[0], 2 * has_hours),
                number(fill_m, 2),
                number(load_kpa, 1),
                *values,
            ]
        )
    header = [
        view("Date"),
        view("Day"),
        view.label("fill_m"),
        view.label("load_kpa"),
        *(f"{one.subject.name} (mm)" for one in plates),
    ]
    thinned = view("These are {} of {} readings. To redo the hyperbola, export them all as CSV.", len(shown), len(days))
    return [Table(header, rows), Notes([thinned] * (len(shown) < len(days)))]


def _asaoka_lines(view: View, result: PlateResult, record: HoldRecord) -> list[str]:
    fit = result.asaoka
    if fit.final_mm is None:
        return [f"{view('Asaoka')}: {view(fit.reason or '')}"]
    own, grid_mm = fit.parameters, record.on_grid(fit.parameters["step_days"])
    slopes = " − ".join(f"{own[name]:.5f}" for name in ("beta1", "beta2") if name in own)
    values = ", ".join(f"{value:.1f}" for value in grid_mm[:MOST_ROWS]) + " …" * (len(grid_mm) > MOST_ROWS)
    return [
        view("Asaoka, every {} days: {} mm.", f"{own['step_days']:.2f}", values),
        f"S∞ = β0/(1 − β1{' − β2' * ('beta2' in own)}) = {own['beta0']:.3f}/(1 − {slopes}) = {fit.final_mm:.0f} mm",
    ]


def _hyperbola_lines(view: View, result: PlateResult, record: HoldRecord) -> list[str]:
    fit, (elapsed_days, _) = result.hyperbolic, record.straightened(1)
    if fit.final_mm is None or not len(elapsed_days):
        return [f"{view('Hyperbolic')}: {view(fit.reason or '')}"]
    own, start_day = fit.parameters, float(record.days[0])
    r = next((check.value for check in fit.checks if check.name == "correlation"), None) or 0.0
    used = view(
        "Hyperbola, from t0 = {}, on {} readings from {}:",
        view.date(start_day),
        fit.points,
        view.date(start_day + float(elapsed_days[0])),
    )
    factor = f"{own['factor']:g}"
    return [
        f"{used} a = {own['a']:.5g} d/mm, b = {own['b']:.5g} /mm, r = {r:.4f}",
        f"S∞ = S0 + {factor}/b = {own['start_mm']:.1f} + {factor}/{own['b']:.5g} = {fit.final_mm:.0f} mm",
    ]


def _criterion_lines(view: View, plate: Shown, result: PlateResult, record: HoldRecord) -> list[str]:
    headline, settled_mm, lines = result.headline, result.settlement_mm or 0.0, headline_words(view, result.headline)
    if headline and headline.primary_mm and headline.final_mm and headline.consolidation is not None:
        share = min(100 * settled_mm / headline.primary_mm, 100)
        lines.append(view("U = {} / {} = {} %.", f"{settled_mm:.1f}", f"{headline.primary_mm:.1f}", f"{share:.0f}"))
    checks = {check.name: check.value for check in result.unloading.checks} if result.unloading else {}
    if (residual_mm := checks.get("residual_mm")) is not None and "primary_consolidation" in checks:
        text = "Residual settlement = final under the service load − settled = {} − {} = {} mm."
        lines.append(view(text, f"{settled_mm + residual_mm:.1f}", f"{settled_mm:.1f}", f"{residual_mm:.1f}"))
    elif residual_mm is not None:
        lines.append(view("It settles too little for a fit. The residual is an upper bound from its recent rate."))
    if checks.get("rate_mm_month") is not None:
        series, months = (
            without_rises(plate.case.instrument.settlement.fitted).since(float(record.days[0])),
            criteria_of(plate.case.scope.unloading).rate_months,
        )
        rates, judged = monthly_rates(series.days, series.values, months), checks["rate_mm_month"] or 0
        for first_day, last_day, rate in rates:
            lines.append(
                view("From {} to {}: {} mm a month.", view.date(first_day), view.date(last_day), f"{rate:.1f}")
            )
        if judged < max(rate for _, _, rate in rates) - 0.01:
            text = (
                "A month is over the limit by less than survey error. One line through {} months gives {} mm a month."
            )
            lines.append(view(text, months + STEADYING_MONTHS, f"{judged:.1f}"))
    return lines


def _plate_panel(view: View, plate: Shown, is_centre: bool) -> Panel:
    result, evidence, title = plate.results.settlement, plate.case.instrument, f"{view('Plate')} {plate.subject.name}"
    if not isinstance(result, PlateResult) or result.window is None or evidence.fitting is None:
        return Panel(title, [Notes([view("There are no usable readings.")])])
    window = result.window
    record = evidence.fitting.record(Hold(view.day(window.start), view.day(window.end)))
    lines = [view("Window: {} to {}.", view.date(window.start), view.date(window.end))]
    lines += site_work_lines(view, plate.subject, -np.inf, evidence.scope.today)
    if len(record.days) > 1:
        lines += [*_asaoka_lines(view, result, record), *_hyperbola_lines(view, result, record)]
        lines += _criterion_lines(view, plate, result, record)
    charts = [settlement_chart(view, evidence, result)] if is_centre else []
    charts_of_fits = unfolded(fit_charts(view, evidence.fitting, result, window))
    return Panel(
        title, [*charts, *charts_of_fits, Notes(lines, is_text=True), Notes([view(note) for note in result.notes])]
    )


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
        notes = result.notes if result.applies else [result.reason or ""]
        found = [
            Panel(
                view("Criteria"),
                [
                    *unfolded(condition_blocks(view, "unloading", result.conditions)),
                    Notes([view(note) for note in notes]),
                ],
            )
        ]
    found += [_plate_panel(view, one, one.subject.name == centre) for one in plates]
    if read := [one for one in plates if len(one.case.instrument.settlement.fitted)]:
        found.append(Panel(view("Load and settlement record"), _record_table(view, read)))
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
        rows.append(_summary_row(view, section, members))
        details.append(_section_chapter(view, section, members))
        sources.report.subjects += [one.subject.name for one in members]
        sources.advance(at / len(chosen))
    finals = map(view.label, ("settlement_mm", "asaoka_mm", "hyperbolic_mm"))
    header = [view("Section"), view("Unloading"), view("Last read"), *finals, view("Final settlement (mm)"), "U (%)"]
    sources.report.chapters = [
        conclusion(sources, _sentences(view, sections)),
        chapter(view("By the centre plates"), Table(header, rows)),
        chapter(view("Methods"), Notes([view(note) for note in METHOD_NOTES])),
        signatures(view, view("Prepared by")),
        *details,
    ]
