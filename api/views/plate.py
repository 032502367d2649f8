"""A settlement plate: its figures, its fits and its unloading."""

from api.views.blocks import Block, Cell, Figures, Notes, Panel, Table, View, number, remark_panel
from api.views.conditions import condition_blocks
from api.views.plate_charts import fit_charts, history_chart, settlement_chart
from pipeline.analyses.instrument.settlement import Forecast, HoldFits, PlateResult, Window
from pipeline.analyses.section.unloading import PlateUnloading, UnloadingVerdict
from pipeline.evidence.case import Case
from pipeline.methods.settlement import Fit
from pipeline.model.summary import Headline, UnloadingDate

MET = {"ok": "met", "warning": "not_ready"}
FEWEST_READINGS_REPLAYED = 8


def unloading_cell(view: View, decision: UnloadingDate | None, href: str | None = None) -> Cell:
    if not decision:
        return view.status("unknown", href=href)
    detail = decision.reason if isinstance(decision, UnloadingVerdict) else None
    if not decision.applies:
        return view.status("not_asked", detail, href)
    if decision.expected:
        latest = view.date(decision.latest) if decision.latest else view("later than three years")
        span = view("({} to {})", view.date(decision.earliest), latest)
        detail = view("Expected {}", view.date(decision.expected)) + "\n" + span
    return view.verdict(decision.status, decision.by_waiver, detail, href)


def final_cell(view: View, found: Headline | None, href: str | None = None, unit: str = "") -> Cell:
    if not (found and found.final_interval_mm):
        return number(None, href=href)
    span = view("{} to {}", *(f"{edge:.0f}" for edge in found.final_interval_mm))
    return number(found.final_mm, unit=unit, detail=span, href=href)


def consolidation_cell(view: View, found: Headline | None, href: str | None = None, unit: str = "") -> Cell:
    if not (found and found.consolidation_interval):
        return number(None, href=href)
    span = view("{} to {}", *(f"{100 * edge:.0f}" for edge in found.consolidation_interval))
    return number(found.consolidation, unit=unit, scale=100, detail=span, href=href)


def headline_words(view: View, found: Headline | None) -> list[str]:
    if not (found and found.primary_interval_mm):
        return [view(found.reason)] if found and found.reason else []
    figures = (f"{value:.0f}" for value in (found.primary_mm, *found.primary_interval_mm, found.creep_mm))
    text = "Primary settlement {} mm ({} to {}), and {} mm of creep in {} years. Ranges are 90 % intervals."
    return [view(text, *figures, f"{found.horizon_years:g}")]


def _figures(view: View, result: PlateResult, section: str | None) -> Figures:
    rate_span = view("over {} days", f"{result.rate_window_days:.0f}") if result.rate_window_days else None
    entries = [
        (view("Settlement"), number(result.settlement_mm, unit="mm", detail=view.date(result.time), href="#readings")),
        (view("Rate"), number(result.rate_mm_day, 2, "mm/d", detail=rate_span, href="#monitoring")),
        (view("Final settlement"), final_cell(view, result.headline, "#fits", "mm")),
        (view("Consolidation"), consolidation_cell(view, result.headline, "#fits", "%")),
    ]
    if section and result.unloading:  # one plate's criteria are no verdict
        verdict = Cell(view("See section {}", section), href=view.link("section", section))
        entries.append((view("Unloading"), verdict))
    elif result.unloading:
        entries.append((view("Unloading"), unloading_cell(view, result.unloading, "#unloading")))
    return Figures(entries)


def _every_fit(result: PlateResult) -> dict[str, Fit | Forecast]:
    return {**result.by_method, "forecast": result.forecast}


def _fit_row(view: View, method: str, fit: Fit | Forecast) -> list[Cell | str]:
    doubts = [view.label(check.name) for check in fit.checks if check.verdict == "warning"]
    status = "doubtful" if doubts else "ok"
    remark = view(fit.reason) if fit.reason else ", ".join(doubts)
    consolidation, residual_mm = (fit.consolidation, fit.residual_mm) if isinstance(fit, Fit) else (None, None)
    if isinstance(fit, Forecast) and fit.final_interval_mm:
        creep = view("With {} years of creep; {} mm without.", f"{fit.horizon_years:g}", f"{fit.primary_final_mm:.0f}")
        remark = f"{creep} {remark}"
    return [
        view.label(method),
        number(fit.final_mm),
        number(consolidation, scale=100),
        number(residual_mm),
        view.status("refused" if fit.final_mm is None else status),
        remark,
    ]


def _fit_table(view: View, result: PlateResult) -> Table:
    header = [
        view("Method"),
        view.label("final_mm"),
        view("U by this fit (%)"),
        view.label("residual_mm"),
        view("Verdict"),
        view("Remarks"),
    ]
    return Table(header, [_fit_row(view, method, fit) for method, fit in _every_fit(result).items()])


def _fit_notes(view: View, result: PlateResult, window: Window) -> Notes:
    lines = []
    if window.start != window.end:
        lines.append(view("Window: {} to {}.", view.date(window.start), view.date(window.end)))
    if found := result.field_coefficients:
        named = (("ch", found.ch_m2_year), ("cv", found.cv_m2_year))
        values = [f"{name} = {value:.3g} {view('m²/year')}." for name, value in named if value]
        lines.append(" ".join([*values, view(found.note)]))
    return Notes(lines)


def _checks_table(view: View, result: PlateResult) -> Table:
    tables = {method: view.checks(fit.checks) for method, fit in _every_fit(result).items()}
    rows = [[view.label(method), *row] for method, table in tables.items() for row in table.rows]
    return Table([view("Method"), *tables["asaoka"].header], rows, view("Checks behind each fit"))


def classical_cells(view: View, fits: HoldFits) -> list[Cell | str]:
    finals = [number(fits.asaoka.final_mm), number(fits.hyperbolic.final_mm)]
    return [*finals, number(fits.consolidation, scale=100), view(fits.asaoka.reason or "")]


def classical_header(view: View) -> list[str]:
    return [view.label("asaoka_mm"), view.label("hyperbolic_mm"), view("U by their mean (%)"), view("Remarks")]


def _holds_table(view: View, holds: list[HoldFits]) -> Table:
    rows = [
        [
            view.date(hold.window.start),
            view.date(hold.window.end),
            number(hold.window.load_kpa),
            *classical_cells(view, hold),
        ]
        for hold in holds
    ]
    return Table([view("From"), view("To"), view.label("load_kpa"), *classical_header(view)], rows, view("Every hold"))


def _fits_panel(view: View, case: Case, result: PlateResult, window: Window, detailed: bool) -> Panel:
    blocks: list[Block] = [_fit_table(view, result), _fit_notes(view, result, window)]
    if detailed and (fitting := case.instrument.fitting):
        blocks += [_checks_table(view, result), _holds_table(view, result.holds)]
        blocks += fit_charts(view, fitting, result, window)
        if len(fitting.series) >= FEWEST_READINGS_REPLAYED:
            blocks.append(history_chart(view, case, fitting.series.days))
    return Panel(view("Fits"), blocks, "fits")


def _unloading_panel(view: View, case: Case, decision: PlateUnloading) -> Panel:
    section = case.scope.section
    if not decision.applies:
        return remark_panel(view, view("Unloading"), decision.reason or "", "unloading")
    own = [one for one in decision.conditions if section is None or one.instrument == case.name]
    blocks = condition_blocks(view, "unloading", own, waivable=section is None)
    if not decision.conditions:  # stored by a release that listed none
        blocks = [view.checks(decision.checks, words=MET), Notes([view(decision.reason)] if decision.reason else [])]
    if section:
        blocks.append(Notes([view("This is by this plate alone. The verdict of section {} decides.", section.name)]))
    return Panel(view("Unloading"), blocks, "unloading")


def panels(view: View, case: Case, result: PlateResult, detailed: bool) -> list[Panel]:
    if not len(case.instrument.settlement) or result.window is None:
        return [remark_panel(view, view("Settlement"), "There are no usable readings. Upload a file or type them in.")]
    notes = Notes([view(note) for note in result.notes])
    found = [
        Panel(
            view("Settlement"),
            [
                _figures(view, result, case.scope.section.name if case.scope.section else None),
                Notes(headline_words(view, result.headline)),
                settlement_chart(view, case.instrument, result),
                notes,
            ],
        ),
        _fits_panel(view, case, result, result.window, detailed),
    ]
    if result.unloading and (detailed or case.scope.section is None):
        found.append(_unloading_panel(view, case, result.unloading))
    return found
