"""One plate's record and fits, printed so that a checker can redo them."""

import numpy as np

from api.reports.document import (
    site_work_lines,
    unfolded,
)
from api.views.blocks import Block, Notes, Panel, Table, View, number
from api.views.plate import headline_words
from api.views.plate_charts import fit_charts, settlement_chart
from api.views.shown import Shown
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.instrument.unloading_criteria import criteria_for_a_plate
from pipeline.evidence.instrument.jumps import without_rises
from pipeline.methods.holds import Hold
from pipeline.methods.settlement import HoldRecord
from pipeline.methods.thinning import evenly_spread
from pipeline.methods.unloading import STEADYING_MONTHS, Criteria, daily_rate, monthly_rates

MOST_ROWS = 160


def record_table(view: View, plates: list[Shown]) -> list[Block]:
    """As the fits see it: after baselines, and without excluded readings and lone outliers."""
    records = [
        dict(zip(own.days.tolist(), own.values.tolist(), strict=True))
        for one in plates
        for own in [one.case.instrument.settlement.fitted.evened]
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
    criteria = criteria_for_a_plate(plate.case.scope)
    if (
        (residual_mm := checks.get("residual_mm")) is not None
        and headline
        and headline.final_mm
        and ("primary_consolidation" in checks or not criteria.consolidation)
    ):
        text = "Residual settlement = final under the service load − settled = {} − {} = {} mm."
        lines.append(view(text, f"{settled_mm + residual_mm:.1f}", f"{settled_mm:.1f}", f"{residual_mm:.1f}"))
    elif residual_mm is not None:
        lines.append(view("It settles too little for a fit. The residual is an upper bound from its recent rate."))
    if criteria.consolidation_by != "forecast" and (final_mm := result.by_method[criteria.consolidation_by].final_mm):
        shares = (f"{settled_mm:.1f}", f"{final_mm:.1f}", f"{min(100 * settled_mm / final_mm, 100):.1f}")
        lines.append(
            view("For the criteria, by {}: U = {} / {} = {} %.", view.label(criteria.consolidation_by), *shares)
        )
    return lines + _rate_lines(view, plate, criteria, float(record.days[0]), checks.get("rate_mm_month"))


def _rate_lines(view: View, plate: Shown, criteria: Criteria, since_day: float, judged: float | None) -> list[str]:
    resting, lines = without_rises(plate.case.instrument.settlement.fitted.evened).since(since_day), []
    if by_the_day := daily_rate(
        resting.daily.days, resting.daily.values, criteria, plate.case.instrument.settlement_noise_mm
    ):
        dates = (view.date(by_the_day[1]), view.date(float(resting.days[-1])))
        lines.append(view("From {} to {}: {} mm a day, by a least-squares line.", *dates, f"{by_the_day[0]:.2f}"))
    if judged is not None:
        series, months = resting, criteria.rate_months
        rates = monthly_rates(series.days, series.values, months)
        for first_day, last_day, rate in rates:
            lines.append(
                view("From {} to {}: {} mm a month.", view.date(first_day), view.date(last_day), f"{rate:.2f}")
            )
        if judged < max(rate for _, _, rate in rates) - 0.01:
            text = (
                "A month is over the limit by less than survey error. One line through {} months gives {} mm a month."
            )
            lines.append(view(text, months + STEADYING_MONTHS, f"{judged:.2f}"))
    return lines


def plate_panel(view: View, plate: Shown, is_centre: bool, with_fits: bool = True) -> Panel:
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
    charts_of_fits = unfolded(fit_charts(view, evidence.fitting, result, window)) if with_fits else []
    return Panel(
        title, [*charts, *charts_of_fits, Notes(lines, is_text=True), Notes([view(note) for note in result.notes])]
    )
