"""Any instrument: its own limits, and what its kind adds."""

from collections.abc import Callable
from functools import partial

import numpy as np

from api.views import plate
from api.views.blocks import (
    Block,
    Cell,
    Chart,
    Figures,
    Notes,
    Panel,
    Table,
    Trace,
    View,
    level_line,
    number,
    remark_panel,
    result_panel,
    series_colour,
)
from api.views.plate_charts import reading_traces
from api.views.together import axis_label
from pipeline.analyses.analysis import Unavailable
from pipeline.analyses.instrument.inclinometer import InclinometerResult, SurveyProfile
from pipeline.analyses.instrument.monitoring import MonitoringResult
from pipeline.analyses.instrument.pressure_cells import CellSharingResult
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.registry import Results
from pipeline.analyses.section.layers import LayersResult
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.gauge import days_of, usable
from pipeline.methods.thinning import evenly_spread
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import SETTLEMENT_QUANTITIES

PROFILES_SHOWN = 6
BY_DEPTH = ("vane_kpa", "cone_kpa")


def rate_charts(view: View, monitored: list[MonitoringResult], in_reports: bool = True) -> list[Block]:
    """One chart per kind of rate, for one instrument or a section's."""
    charts: list[Block] = []
    for rule in ("settlement_rate", "lateral_rate"):
        rates = [(result.name, rate) for result in monitored if (rate := result.rates.get(rule)) and len(rate.time) > 1]
        if rates:
            traces = [
                Trace(name, view.axis(rate.time), rate.mm_day, "joined", series_colour(at))
                for at, (name, rate) in enumerate(rates)
            ]
            span = sorted(time for trace in traces for time in trace.x if isinstance(time, str))
            traces += [
                level_line(view("Limit"), span, limit) for limit in sorted({rate.limit for _name, rate in rates})
            ]
            charts.append(
                Chart(view.label(rule), view("Date"), view.label("rate_mm_day"), traces, "time", in_reports=in_reports)
            )
    return charts


def profile_chart(
    view: View, result: InclinometerResult, column: Callable[[SurveyProfile], list[float]], title: str
) -> Chart:
    surveys = [survey for survey in result.surveys if column(survey)]
    shown = [surveys[at] for at in evenly_spread(len(surveys), PROFILES_SHOWN)]
    traces = [
        Trace(
            view.date(survey.time),
            column(survey),
            survey.depth_m,
            "joined" if survey is shown[-1] else "line",
            "ink" if survey is shown[-1] else series_colour(4 - at),
        )
        for at, survey in enumerate(shown)
    ]
    return Chart(f"{title}, {result.name}", view.label("displacement_mm"), view.label("depth_m"), traces, y_down=True)


def toe_profile_chart(view: View, result: InclinometerResult) -> Chart:
    return profile_chart(view, result, lambda survey: survey.cumulative_toe_mm, view("Cumulative, towards the toe"))


def _inclinometer(view: View, result: InclinometerResult, detailed: bool) -> list[Block]:
    refusals = Notes([f"{view.time(entry.time)}: {view(entry.reason)}" for entry in result.refused[-10:]])
    if not result.surveys:
        return [refusals if refusals.lines else Notes([view(result.reason or "")])]
    latest = result.surveys[-1]
    figures = [
        (view("Largest movement"), number(result.largest_mm, 1, "mm", detail=view.date(latest.time), href="#readings")),
        (view("At depth"), number(result.largest_depth_m, 1, "m")),
        (view("Rate"), number(result.rate_mm_day, 2, "mm/d", href="#monitoring")),
        (view("Base survey"), Cell(view.date(result.base))),
    ]
    charts = [toe_profile_chart(view, result)]
    if detailed:
        title = view("Incremental, towards the toe")
        charts.append(profile_chart(view, result, lambda survey: survey.incremental_toe_mm, title))
    if detailed and latest.cumulative_b_mm:
        charts.append(profile_chart(view, result, lambda survey: survey.cumulative_a_mm, view("Cumulative, A axis")))
        charts.append(profile_chart(view, result, lambda survey: survey.cumulative_b_mm, view("Cumulative, B axis")))
    return [Figures(figures), *charts, view.checks(latest.checks, view("Checksums of the latest survey")), refusals]


def layers_panels(view: View, results: Results) -> list[Panel]:
    return result_panel(view, view("Layers"), results.layers, _layers, "layers")


def _layers(view: View, result: LayersResult) -> list[Block]:
    layers = result.layers
    names = [f"{layer.top_m:g}–{layer.bottom_m:g} m" for layer in layers]
    rows = [
        [name, number(layer.compression_mm, 1), *plate.classical_cells(view, layer)]
        for name, layer in zip(names, layers, strict=True)
    ]
    traces = [
        Trace(name, view.axis(layer.curve.time), layer.curve.compression_mm, "line", series_colour(at))
        for at, (name, layer) in enumerate(zip(names, layers, strict=True))
    ]
    header = [view("Layer"), view.label("compression_mm"), *plate.classical_header(view)]
    chart = Chart(view("Compression by layer"), view("Date"), view.label("compression_mm"), traces, "time", True)
    return [Table(header, rows), chart]


def _measure_charts(view: View, instrument: InstrumentEvidence, shown_elsewhere: tuple[str, ...]) -> list[Block]:
    charts: list[Block] = []
    for name in instrument.measures:
        if name in BY_DEPTH and len(instrument.gauge.depths(name)) > 1:
            readings = instrument.gauge.readings[name][usable(instrument.gauge.readings[name])]
            soundings = [
                (day, readings[days_of(readings) == day])
                for day in np.unique(days_of(readings)).tolist()[-PROFILES_SHOWN:]
            ]
            traces = [
                Trace(view.date(day), rows["value"].tolist(), rows["depth_m"].tolist(), "joined", series_colour(at))
                for at, (day, rows) in enumerate(soundings)
            ]
            charts.append(
                Chart(
                    f"{view.label(name)}, {instrument.name}",
                    view.label(name),
                    view.label("depth_m"),
                    traces,
                    y_down=True,
                )
            )
        elif name not in shown_elsewhere:
            label = axis_label(view, instrument, name)
            traces = reading_traces(view, instrument.with_extremes(name), view("Readings"))
            for limit in (
                limit for limit in instrument.gauge.settings.thresholds if (limit.quantity, limit.on) == (name, "value")
            ):
                traces += [
                    level_line(view.label(level), traces[0].x, value, level)
                    for level in ("warning", "action")
                    if (value := getattr(limit, level)) is not None
                ]
            charts.append(Chart(f"{label}, {instrument.name}", view("Date"), label, traces, "time"))
    return charts


def _across(view: View, gauge: InstrumentEvidence) -> Panel:
    each = {at: gauge.plate.settlement_at(at).past for at in gauge.gauge.depths(*SETTLEMENT_QUANTITIES)}
    days, traces = gauge.settlement.past.days, []
    for at, day in enumerate(days[evenly_spread(len(days), PROFILES_SHOWN)].tolist()):
        read = {
            place_m: own.values[np.abs(own.days - day).argmin()]
            for place_m, own in each.items()
            if len(own) and np.abs(own.days - day).min() < 0.5
        }
        colour = "ink" if day == days[-1] else series_colour(4 - at)
        traces.append(Trace(view.date(day), list(read), list(map(float, read.values())), "joined", colour))
    chart = Chart(
        view("Settlement across the fill"),
        view.label("distance_m"),
        view.label("settlement_mm"),
        traces,
        y_down=True,
        wide=True,
    )
    note = view(
        "Its forecast and alarms are of the point that has settled most, at {} m.", f"{gauge.plate.main_place_m or 0:g}"
    )
    return Panel(view("Profiles"), [chart, Notes([note])] if traces else [])


def _cells(view: View, result: CellSharingResult) -> Panel:
    entries = [
        (view("Stress ratio n"), number(result.stress_ratio, 1)),
        (view("Soil's share of the load"), number(result.soil_share, 0, "%", 100)),
    ]
    return Panel(view("Load sharing"), [Figures(entries)])


def _monitoring(view: View, instrument: InstrumentEvidence, result: MonitoringResult | Unavailable) -> Panel:
    elsewhere = ("settlement_mm", "fill_height_m", "load_kpa") if instrument.watches(Watches.SETTLEMENT) else ()
    charts = _measure_charts(view, instrument, elsewhere)
    if isinstance(result, Unavailable):
        blocks = [Notes([view(result.reason)]), *charts]
    else:
        notes = Notes([view(note) for note in result.notes])
        blocks = [view.checks(result.checks), notes, *charts, *rate_charts(view, [result], in_reports=False)]
        if result.rates:
            blocks.insert(
                1, Notes([view("An alarm is judged on the latest interval, so its rate can differ from the trend's.")])
            )
    return Panel(view("Limits and rates"), blocks, "monitoring")


def panels(view: View, case: Case, results: Results, detailed: bool) -> list[Panel]:
    found, settles = [], case.instrument.watches(Watches.SETTLEMENT)
    if settles and isinstance(results.settlement, PlateResult):
        found += plate.panels(view, case, results.settlement, detailed)
    elif settles and isinstance(results.settlement, Unavailable):
        found.append(remark_panel(view, view("Settlement"), results.settlement.reason))
    if case.instrument.watches(Watches.TOE_PROFILE):
        found += result_panel(view, view("Profiles"), results.inclinometer, partial(_inclinometer, detailed=detailed))
    if case.instrument.kind.is_read_across:
        found.insert(1, _across(view, case.instrument))
    found += layers_panels(view, results)
    if isinstance(results.load_sharing, CellSharingResult):
        found.append(_cells(view, results.load_sharing))
    if results.monitoring:
        found.append(_monitoring(view, case.instrument, results.monitoring))
    return found
