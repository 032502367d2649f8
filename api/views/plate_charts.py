"""A settlement plate's charts: readings and load from its evidence, and every prediction from its published result."""

from contextlib import suppress

import numpy as np

from api.views.blocks import Block, Chart, Lane, Trace, View
from pipeline.analyses.instrument.prediction import predicted_of
from pipeline.analyses.instrument.settlement import ForecastCurve, PlateResult, Window
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.section.design import design_of
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.series import Series
from pipeline.methods.common import Floats, InputError
from pipeline.methods.holds import Hold
from pipeline.methods.settlement import Fit, HoldRecord
from pipeline.methods.thinning import keep_extremes
from pipeline.model.instrument_kinds import Watches

CHART_POINTS = 600
CURVE_POINTS = 60
FLAGS_SHOWN = 200
REPLAYS = 14


def reading_traces(view: View, series: Series, name: str, colour: str = "ink") -> list[Trace]:
    shown, flagged = keep_extremes(series.values, CHART_POINTS), sorted(series.flags)[-FLAGS_SHOWN:]
    traces = [Trace(name, view.axis(series.days[shown].tolist()), series.values[shown].tolist(), "joined", colour)]
    if flagged:
        times, labels = view.axis(series.days[flagged].tolist()), [view.flag(series.flags[at]) for at in flagged]
        traces.append(Trace(view("Flagged"), times, series.values[flagged].tolist(), "flag", "warning", labels=labels))
    return traces


def _curve(view: View, name: str, days: Floats, values_mm: Floats, style: str, colour: str) -> Trace:
    return Trace(name, view.axis(days.tolist()), values_mm.round(1).tolist(), style, colour)


def load_trace(view: View, plate: InstrumentEvidence, load: Loading, last_day: float) -> tuple[Trace, str]:
    """And the label of its axis."""
    in_metres = not load.vacuum_kpa.any() and not plate.gauge.has("load_kpa")
    values = load.load_kpa / (plate.scope.fill_weight_kn_m3 if in_metres else 1)
    shown = keep_extremes(values, CHART_POINTS)
    days = [*load.days[shown].tolist(), max(last_day, float(load.days[-1]))]
    trace = Trace("", view.axis(days), [*values[shown].tolist(), float(values[-1])], "area", "fill", lane=0)
    return trace, view.label("fill_m" if in_metres else "load_kpa")


def _forecast_traces(view: View, curve: ForecastCurve, until_day: float) -> list[Trace]:
    known_days = [view.day(time) for time in curve.time]
    days = np.linspace(known_days[0], until_day, CURVE_POINTS)
    middle, low, high = (
        np.interp(days, known_days, edge_mm).round(1).tolist()
        for edge_mm in (curve.settlement_mm, curve.low_mm, curve.high_mm)
    )
    x = view.axis(days.tolist())
    return [Trace(view("90 % band"), x, low, "band", "blue", high), Trace(view("Forecast"), x, middle, "line", "blue")]


def _classical_traces(
    view: View, series: Series, result: PlateResult, start_day: float, until_day: float
) -> list[Trace]:
    traces, asaoka, hyperbola = [], result.asaoka, result.hyperbolic
    elapsed = np.linspace(0, until_day - start_day, CURVE_POINTS)
    if asaoka.final_mm is not None and (decay := asaoka.parameters.get("decay_per_day")):
        grid_days = (asaoka.points - 1) * asaoka.parameters["step_days"]
        left_mm = asaoka.final_mm - np.interp(start_day + grid_days, series.days, series.values)
        curve_mm = asaoka.final_mm - left_mm * np.exp(-decay * (elapsed - grid_days))
        shown = curve_mm >= series.values.min()  # carried back from the end, a poor fit leaves the chart
        traces.append(_curve(view, view("Asaoka"), start_day + elapsed[shown], curve_mm[shown], "dashed", "teal"))
    if hyperbola.final_mm is not None:
        a, b, start_mm = (hyperbola.parameters[name] for name in ("a", "b", "start_mm"))
        curve_mm = np.minimum(start_mm + elapsed / (a + b * elapsed), hyperbola.final_mm)
        traces.append(_curve(view, view("Hyperbolic"), start_day + elapsed, curve_mm, "dashed", "violet"))
    return traces


def predicted_traces(view: View, plate: InstrumentEvidence, until_day: float) -> list[Trace]:
    predicted = predicted_of(plate)
    if len(predicted) < 2 or predicted.days[0] >= until_day:
        return []
    days = np.unique(np.minimum(predicted.days, until_day))
    settled_mm = np.interp(days, predicted.days, predicted.values)
    return [_curve(view, view("Designer's prediction"), days, settled_mm, "dashed", "warning")]


def settlement_chart(view: View, plate: InstrumentEvidence, result: PlateResult) -> Chart:
    series = plate.settlement
    last_day = float((series.fitted or series).days[-1])
    until_day = last_day + min(max(0.6 * (last_day - float(series.days[0])), 60), 1000)
    traces, above = [], []
    if load := plate.place.load:
        drawn, label = load_trace(view, plate, load, last_day)
        traces, above = [drawn], [Lane(label)]
    if result.forecast.curve:
        traces += _forecast_traces(view, result.forecast.curve, until_day)
    if plate.watches(Watches.SURFACE) and (design := design_of(plate.scope, load)):
        with suppress(InputError):  # the section's page says what its design lacks
            curve = design.curve(until_day)
            traces.append(_curve(view, view("Design curve"), curve.days, curve.settlement_mm, "dotted", "grey"))
    traces += predicted_traces(view, plate, until_day)
    if result.window and len(series.fitted):
        traces += _classical_traces(view, series.fitted, result, view.day(result.window.start), until_day)
    traces += reading_traces(view, plate.with_extremes("settlement_mm"), view("Readings"))
    title = view("Load and settlement, {}", plate.name)
    return Chart(title, view("Date"), view.label("settlement_mm"), traces, "time", True, above, wide=True)


def _asaoka_plot(view: View, record: HoldRecord, fit: Fit, final_mm: float) -> Chart:
    beta0, beta1, step_days = (fit.parameters[name] for name in ("beta0", "beta1", "step_days"))
    grid_mm = record.on_grid(step_days)
    ends, shown = [float(grid_mm[0]), final_mm], keep_extremes(grid_mm[1:], CHART_POINTS)
    traces = [
        Trace("45°", ends, ends, "dotted", "grey"),
        Trace(f"β1 = {beta1:.3f}", ends, [beta0 + beta1 * end for end in ends], "line", "teal"),
        Trace(
            view("Every {} days", f"{step_days:.3g}"), grid_mm[shown].tolist(), grid_mm[shown + 1].tolist(), "points"
        ),
    ]
    return Chart(view("Asaoka plot"), "S(j−1) (mm)", "S(j) (mm)", traces, in_reports=False)


def _hyperbolic_plot(view: View, x: Floats, y: Floats, fit: Fit) -> Chart:
    ends, shown = [0.0, float(x[-1])], keep_extremes(y, CHART_POINTS)
    traces = [
        Trace(
            view("Fitted line"),
            ends,
            [fit.parameters["a"] + fit.parameters["b"] * end for end in ends],
            "line",
            "violet",
        ),
        Trace(view("Readings"), x[shown].tolist(), y[shown].tolist(), "points"),
    ]
    return Chart(
        view("Hyperbolic plot"), f"t − t0 ({view('days')})", "(t − t0)/(S − S0) (d/mm)", traces, in_reports=False
    )


def fit_charts(view: View, fitting: Fitting, result: PlateResult, window: Window) -> list[Block]:
    """The published lines, through the readings of the published window."""
    record = fitting.record(Hold(view.day(window.start), view.day(window.end)))
    charts: list[Block] = []
    if len(record.days) < 2:  # its readings have just been withdrawn
        return charts
    if result.asaoka.final_mm is not None and "beta2" not in result.asaoka.parameters:
        charts.append(_asaoka_plot(view, record, result.asaoka, result.asaoka.final_mm))
    x, y = record.straightened(1)
    if result.hyperbolic.status == "ok" and len(x):
        charts.append(_hyperbolic_plot(view, x, y, result.hyperbolic))
    return charts


def history_chart(view: View, case: Case, days: Floats) -> Chart:
    """Replayed from the readings, so that imported history has one too."""
    cuts = np.unique(days[np.linspace(len(days) // 4, len(days) - 1, REPLAYS).round().astype(int)]).tolist()
    outlooks, x = [case.as_of(day).instrument.outlook for day in cuts], view.axis(cuts)
    forecast = [then.kept_on.final_mm.median if then and then.kept_on else None for then in outlooks]
    asaoka = [then.fitting.current.fits.asaoka.final_mm if then else None for then in outlooks]
    hyperbolic = [then.fitting.current.fits.hyperbolic.final_mm if then else None for then in outlooks]
    traces = [
        Trace(view("Forecast"), x, forecast, "joined", "blue"),
        Trace(view("Asaoka"), x, asaoka, "joined", "teal"),
        Trace(view("Hyperbolic"), x, hyperbolic, "joined", "violet"),
    ]
    labels = (view("How the prediction has moved"), view("Readings up to"), view("Final settlement (mm)"))
    return Chart(*labels, traces, "time", True, in_reports=False)
