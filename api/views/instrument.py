"""Any instrument: its own limits, and what its kind adds."""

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
    series_colour,
)
from pipeline.analyses.case import Case
from pipeline.analyses.gauge import days_of, usable
from pipeline.analyses.measures import measures
from pipeline.methods.thinning import evenly_spread
from pipeline.model.base import Json

PROFILES_SHOWN = 6
BY_DEPTH = ("vane_kpa", "cone_kpa")


def rate_charts(_: View, monitored: list[Json], in_reports: bool = True) -> list[Block]:
    """One chart per kind of rate, for one instrument or a section's."""
    charts: list[Block] = []
    for rule in ("settlement_rate", "lateral_rate"):
        rates = [
            (result["name"], rate)
            for result in monitored
            if (rate := result.get("rates", {}).get(rule)) and len(rate["time"]) > 1
        ]
        if rates:
            traces = [
                Trace(name, _.axis(rate["time"]), rate["mm_day"], "joined", series_colour(at))
                for at, (name, rate) in enumerate(rates)
            ]
            span = sorted(time for trace in traces for time in trace.x if isinstance(time, str))
            traces += [
                level_line(_("Limit"), span, limit) for limit in sorted({rate["limit"] for _name, rate in rates})
            ]
            charts.append(
                Chart(_.label(rule), _("Date"), _.label("rate_mm_day"), traces, "time", in_reports=in_reports)
            )
    return charts


def profile_chart(_: View, result: Json, column: str, title: str) -> Chart:
    surveys = [survey for survey in result["surveys"] if column in survey]
    shown = [surveys[at] for at in evenly_spread(len(surveys), PROFILES_SHOWN)]
    traces = [
        Trace(
            _.date(survey["time"]),
            survey[column],
            survey["depth_m"],
            "joined" if survey is shown[-1] else "line",
            "ink" if survey is shown[-1] else series_colour(4 - at),
        )
        for at, survey in enumerate(shown)
    ]
    return Chart(f"{_(title)}, {result['name']}", _.label("displacement_mm"), _.label("depth_m"), traces, y_down=True)


def _inclinometer(_: View, result: Json, detailed: bool) -> Panel:
    refusals = Notes([f"{_.time(entry['time'])}: {_(entry['reason'])}" for entry in result.get("refused", [])[-10:]])
    if not result.get("surveys"):
        return Panel(_("Profiles"), [refusals if refusals.lines else Notes([_(result["reason"])])])
    latest = result["surveys"][-1]
    figures = [
        (_("Largest movement"), number(result["largest_mm"], 1, "mm", detail=_.date(latest["time"]), href="#readings")),
        (_("At depth"), number(result["largest_depth_m"], 1, "m")),
        (_("Rate"), number(result["rate_mm_day"], 2, "mm/d", href="#monitoring")),
        (_("Base survey"), Cell(_.date(result["base"]))),
    ]
    profiles = {"cumulative_toe_mm": "Cumulative, towards the toe"}
    if detailed:
        profiles |= {"incremental_toe_mm": "Incremental, towards the toe"}
        profiles |= (
            {"cumulative_a_mm": "Cumulative, A axis", "cumulative_b_mm": "Cumulative, B axis"}
            if "cumulative_b_mm" in latest
            else {}
        )
    charts = [profile_chart(_, result, column, title) for column, title in profiles.items()]
    return Panel(
        _("Profiles"),
        [Figures(figures), *charts, _.checks(latest["checks"], _("Checksums of the latest survey")), refusals],
    )


def layers_panel(_: View, result: Json) -> Panel:
    layers = result.get("layers", [])
    names = [f"{layer['top_m']:g}–{layer['bottom_m']:g} m" for layer in layers]
    rows = [
        [
            name,
            number(layer["compression_mm"], 1),
            number(layer["asaoka"]["final_mm"]),
            number(layer["hyperbolic"]["final_mm"]),
            number(layer["consolidation"], scale=100),
            _(layer["asaoka"]["reason"] or ""),
        ]
        for name, layer in zip(names, layers, strict=True)
    ]
    traces = [
        Trace(name, _.axis(layer["curve"]["time"]), layer["curve"]["compression_mm"], "line", series_colour(at))
        for at, (name, layer) in enumerate(zip(names, layers, strict=True))
    ]
    header = [
        _("Layer"),
        _.label("compression_mm"),
        _.label("asaoka_mm"),
        _.label("hyperbolic_mm"),
        "U (%)",
        _("Remarks"),
    ]
    chart = Chart(_("Compression by layer"), _("Date"), _.label("compression_mm"), traces, "time", True)
    return Panel(_("Layers"), [Table(header, rows), chart] if layers else [Notes([_(result["reason"])])], "layers")


def _measure_charts(_: View, case: Case, shown_elsewhere: tuple[str, ...]) -> list[Block]:
    charts: list[Block] = []
    for name, series in measures(case, case.gauge).items():
        if name in BY_DEPTH and len(case.gauge.depths(name)) > 1:
            readings = case.gauge.readings[name][usable(case.gauge.readings[name])]
            soundings = [
                (day, readings[days_of(readings) == day])
                for day in np.unique(days_of(readings)).tolist()[-PROFILES_SHOWN:]
            ]
            traces = [
                Trace(_.date(day), rows["value"].tolist(), rows["depth_m"].tolist(), "joined", series_colour(at))
                for at, (day, rows) in enumerate(soundings)
            ]
            charts.append(
                Chart(f"{_.label(name)}, {case.name}", _.label(name), _.label("depth_m"), traces, y_down=True)
            )
        elif name not in shown_elsewhere:
            traces = plate.reading_traces(_, series, _("Readings"))
            for limit in (
                limit for limit in case.gauge.settings.thresholds if (limit.quantity, limit.on) == (name, "value")
            ):
                traces += [
                    level_line(_.label(level), traces[0].x, value, level)
                    for level in ("warning", "action")
                    if (value := getattr(limit, level)) is not None
                ]
            charts.append(Chart(f"{_.label(name)}, {case.name}", _("Date"), _.label(name), traces, "time"))
    return charts


def panels(_: View, case: Case, results: dict[str, Json], detailed: bool) -> list[Panel]:
    found, kind = [], case.gauge.settings.kind
    if "settlement" in results and kind in ("plate", "deep_marker"):
        found += plate.panels(_, case, results["settlement"], detailed)
    if "inclinometer" in results and kind == "inclinometer":
        found.append(_inclinometer(_, results["inclinometer"], detailed))
    if "layers" in results:
        found.append(layers_panel(_, results["layers"]))
    if (sharing := results.get("load_sharing")) and sharing["status"] == "ok":
        figures = Figures(
            [
                (_("Stress ratio n"), number(sharing["stress_ratio"], 1)),
                (_("Soil's share of the load"), number(sharing["soil_share"], 0, "%", 100)),
            ]
        )
        found.append(Panel(_("Load sharing"), [figures]))
    if monitoring := results.get("monitoring"):
        elsewhere = ("settlement_mm", "fill_height_m", "load_kpa") if kind in ("plate", "deep_marker") else ()
        notes = Notes([_(note) for note in monitoring.get("notes", [monitoring.get("reason")])])
        blocks = [
            _.checks(monitoring.get("checks", [])),
            notes,
            *_measure_charts(_, case, elsewhere),
            *rate_charts(_, [monitoring], in_reports=False),
        ]
        found.append(Panel(_("Limits and rates"), blocks, "monitoring"))
    return found
