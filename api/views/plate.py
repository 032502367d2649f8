"""A settlement plate: its curve, its fits, its forecast and its unloading."""

import numpy as np

from api.views.blocks import Block, Cell, Chart, Figures, Notes, Panel, Table, Trace, View, number
from pipeline.analyses.backtest import as_of
from pipeline.analyses.case import Case
from pipeline.analyses.fitting import METHODS, plate_fitting
from pipeline.analyses.gauge import Series
from pipeline.analyses.ground import design_settlement
from pipeline.analyses.loading import fill_weight_kn_m3, loading
from pipeline.analyses.outlook import plate_outlook
from pipeline.methods.settlement import HoldRecord
from pipeline.methods.thinning import keep_extremes
from pipeline.model.base import Json

CHART_POINTS = 600
REPLAYS = 14
MET = {"ok": "met", "warning": "not_ready"}


def reading_traces(_: View, series: Series, name: str, colour: str = "ink") -> list[Trace]:
    shown, flagged = keep_extremes(series.values, CHART_POINTS), sorted(series.flags)[-200:]
    traces = [Trace(name, _.axis(series.days[shown].tolist()), series.values[shown].tolist(), "joined", colour)]
    if flagged:
        labels = [_.flag(series.flags[at]) for at in flagged]
        traces.append(
            Trace(
                _("Flagged"),
                _.axis(series.days[flagged].tolist()),
                series.values[flagged].tolist(),
                "flag",
                "warning",
                labels=labels,
            )
        )
    return traces


def settlement_chart(_: View, case: Case, result: Json) -> Chart:
    series, load = case.gauge.settlement, loading(case, case.gauge)
    last_day = float(series.fitted.days[-1]) if len(series.fitted) else float(series.days[-1])
    until_day = last_day + min(max(0.6 * (last_day - float(series.days[0])), 60), 1000)
    traces, upper_label = [], None
    if load:
        in_metres = not load.vacuum_kpa.any() and not case.gauge.has("load_kpa")
        values = load.load_kpa / (fill_weight_kn_m3(case) if in_metres else 1)
        shown, upper_label = keep_extremes(values, CHART_POINTS), _.label("fill_m" if in_metres else "load_kpa")
        days = [*load.days[shown].tolist(), max(last_day, float(load.days[-1]))]
        traces.append(Trace("", _.axis(days), [*values[shown].tolist(), float(values[-1])], "area", "fill", upper=True))
    if curve := result["forecast"].get("curve"):
        known = [case.day(_.local(time)) for time in curve["time"]]
        ahead = np.linspace(known[0], until_day, 60)
        middle, low, high = (
            np.interp(ahead, known, curve[name]).round(1).tolist() for name in ("settlement_mm", "low_mm", "high_mm")
        )
        x = _.axis(ahead.tolist())
        traces += [Trace(_("90 % band"), x, low, "band", "blue", high), Trace(_("Forecast"), x, middle, "line", "blue")]
    if (
        (design := design_settlement(case, load, until_day))
        and design["status"] == "ok"
        and case.gauge.settings.kind == "plate"
    ):
        traces.append(
            Trace(_("Design curve"), _.axis(design["time"]), design["settlement_mm"].tolist(), "dotted", "grey")
        )
    if "window" in result:
        start = case.day(_.local(result["window"]["start"]))
        elapsed = np.linspace(0, until_day - start, 60)
        x = _.axis((start + elapsed).tolist())
        if (fit := result["asaoka"])["status"] == "ok" and (decay := fit["parameters"].get("decay_per_day")):
            end = (fit["points"] - 1) * fit["parameters"]["step_days"]
            left = fit["final_mm"] - np.interp(start + end, series.fitted.days, series.fitted.values)
            traces.append(
                Trace(
                    _("Asaoka"),
                    x,
                    (fit["final_mm"] - left * np.exp(-decay * (elapsed - end))).round(1).tolist(),
                    "dashed",
                    "teal",
                )
            )
        if (fit := result["hyperbolic"])["status"] == "ok":
            a, b, start_mm = (fit["parameters"][name] for name in ("a", "b", "start_mm"))
            traces.append(
                Trace(
                    _("Hyperbolic"),
                    x,
                    np.minimum(start_mm + elapsed / (a + b * elapsed), fit["final_mm"]).round(1).tolist(),
                    "dashed",
                    "violet",
                )
            )
    traces += reading_traces(_, series, _("Readings"))
    return Chart(
        _("Load and settlement, {}", case.name),
        _("Date"),
        _.label("settlement_mm"),
        traces,
        "time",
        True,
        upper_label,
        wide=True,
    )


def _fit_charts(_: View, record: HoldRecord, result: Json) -> list[Block]:
    charts: list[Block] = []
    if (fit := result["asaoka"])["status"] == "ok" and "beta2" not in fit["parameters"]:
        grid, (beta0, beta1) = (
            record.on_grid(fit["parameters"]["step_days"]),
            (fit["parameters"][name] for name in ("beta0", "beta1")),
        )
        ends = [float(grid[0]), fit["final_mm"]]
        shown = keep_extremes(grid[1:], CHART_POINTS)
        traces = [
            Trace("45°", ends, ends, "dotted", "grey"),
            Trace(f"β1 = {beta1:.3f}", ends, [beta0 + beta1 * end for end in ends], "line", "teal"),
            Trace(
                _("Every {} days", f"{fit['parameters']['step_days']:.3g}"),
                grid[shown].tolist(),
                grid[shown + 1].tolist(),
                "points",
            ),
        ]
        charts.append(Chart(_("Asaoka plot"), "S(j−1) (mm)", "S(j) (mm)", traces, in_reports=False))
    if (fit := result["hyperbolic"])["status"] == "ok":
        x, y = record.straightened(1)
        ends, shown = [0.0, float(x[-1])], keep_extremes(y, CHART_POINTS)
        line = [fit["parameters"]["a"] + fit["parameters"]["b"] * end for end in ends]
        traces = [
            Trace(_("Fitted line"), ends, line, "line", "violet"),
            Trace(_("Readings"), x[shown].tolist(), y[shown].tolist(), "points"),
        ]
        charts.append(
            Chart(_("Hyperbolic plot"), f"t − t0 ({_('days')})", "(t − t0)/(S − S0) (d/mm)", traces, in_reports=False)
        )
    return charts


def _history_chart(_: View, case: Case, days: np.ndarray) -> Chart:
    """Replayed from the readings, so that imported history has one too."""
    cuts = np.unique(days[np.linspace(len(days) // 4, len(days) - 1, REPLAYS).round().astype(int)]).tolist()
    outlooks = [plate_outlook(earlier, earlier.gauge) for earlier in (as_of(case, day) for day in cuts)]
    x = _.axis(cuts)
    traces = [
        Trace(
            _("Forecast"), x, [outlook.forecast.final_mm if outlook else None for outlook in outlooks], "joined", "blue"
        )
    ]
    for method, colour in (("asaoka", "teal"), ("hyperbolic", "violet")):
        traces.append(
            Trace(
                _.label(method),
                x,
                [outlook.fitting.current.fits[method].final_mm if outlook else None for outlook in outlooks],
                "joined",
                colour,
            )
        )
    return Chart(
        _("How the prediction has moved"),
        _("Readings up to"),
        _("Final settlement (mm)"),
        traces,
        "time",
        True,
        in_reports=False,
    )


def unloading_cell(_: View, decision: Json | None, href: str | None = None) -> Cell:
    if not decision:
        return _.status("unknown", href=href)
    detail = decision.get("reason")
    if decision["expected"]:
        latest = _.date(decision["latest"]) if decision["latest"] else _("later than three years")
        detail = (
            _("Expected {}", _.date(decision["expected"]))
            + "\n"
            + _("({} to {})", _.date(decision["earliest"]), latest)
        )
    return _.status(decision["status"], detail, href)


def _fit_row(_: View, method: str, fit: Json) -> list[Cell | str]:
    doubts = [_.label(check["name"]) for check in fit["checks"] if check["verdict"] == "warning"]
    status = "refused" if fit["final_mm"] is None else "doubtful" if doubts else "ok"
    remark = _(fit["reason"]) if fit["reason"] else ", ".join(doubts)
    if fit.get("final_interval_mm"):
        remark = " ".join(
            (
                _(
                    "With {} years of creep; {} mm without.",
                    f"{fit['horizon_years']:g}",
                    f"{fit['primary_final_mm']:.0f}",
                ),
                remark,
            )
        )
    return [
        _.label(method),
        number(fit["final_mm"]),
        number(fit.get("consolidation"), scale=100),
        number(fit.get("residual_mm")),
        _.status(status),
        remark,
    ]


def panels(_: View, case: Case, result: Json, detailed: bool) -> list[Panel]:
    if not len(case.gauge.settlement) or "window" not in result:
        return [
            Panel(
                _("Settlement"),
                [Notes([_(result.get("reason") or "There are no usable readings. Upload a file or type them in.")])],
            )
        ]
    forecast, interval = result["forecast"], result["forecast"]["final_interval_mm"]
    figures = [
        (_("Settlement"), number(result["settlement_mm"], unit="mm", detail=_.date(result["time"]), href="#readings")),
        (
            _("Rate"),
            number(
                result["rate_mm_day"],
                2,
                "mm/d",
                detail=result["rate_window_days"] and _("over {} days", f"{result['rate_window_days']:.0f}"),
                href="#monitoring",
            ),
        ),
        (
            _("Final, classical"),
            number(
                result["final_mm"],
                unit="mm",
                detail=_("Asaoka and hyperbolic") if result["final_mm"] else _("Refused"),
                href="#fits",
            ),
        ),
        (_("Consolidation"), number(result["consolidation"], unit="%", scale=100, href="#fits")),
        (
            _("Final, forecast"),
            number(
                forecast["final_mm"],
                unit="mm",
                detail=_("90 %: {} to {} mm", *(f"{edge:.0f}" for edge in interval)) if interval else _("Refused"),
                href="#fits",
            ),
        ),
    ]
    if "unloading" in result:
        figures.append((_("Unloading"), unloading_cell(_, result["unloading"], "#unloading")))
    found = [
        Panel(
            _("Settlement"),
            [Figures(figures), settlement_chart(_, case, result), Notes([_(note) for note in result["notes"]])],
        )
    ]
    header = [_("Method"), _.label("final_mm"), "U (%)", _.label("residual_mm"), _("Verdict"), _("Remarks")]
    lines = (
        [_("Window: {} to {}.", _.date(result["window"]["start"]), _.date(result["window"]["end"]))]
        if result["window"]["start"] != result["window"]["end"]
        else []
    )
    if coefficients := result["field_coefficients"]:
        values = [
            f"{name} = {coefficients[f'{name}_m2_year']:.3g} {_('m²/year')}."
            for name in ("ch", "cv")
            if coefficients[f"{name}_m2_year"]
        ]
        lines.append(" ".join([*values, _(coefficients["note"])]))
    blocks: list[Block] = [
        Table(header, [_fit_row(_, method, result[method]) for method in (*METHODS, "forecast")]),
        Notes(lines),
    ]
    if detailed and (fitting := plate_fitting(case, case.gauge)):
        checks = [_.checks(result[method]["checks"]) for method in (*METHODS, "forecast")]
        rows = [
            [_.label(method), *row]
            for method, table in zip((*METHODS, "forecast"), checks, strict=True)
            for row in table.rows
        ]
        blocks.append(Table([_("Method"), *checks[0].header], rows, _("Checks behind each fit")))
        holds = [
            [
                _.date(h["window"]["start"]),
                _.date(h["window"]["end"]),
                number(h["window"]["load_kpa"]),
                number(h["asaoka"]["final_mm"]),
                number(h["hyperbolic"]["final_mm"]),
                number(h["consolidation"], scale=100),
                _(h["asaoka"]["reason"] or ""),
            ]
            for h in result["holds"]
        ]
        blocks.append(
            Table(
                [
                    _("From"),
                    _("To"),
                    _.label("load_kpa"),
                    _.label("asaoka_mm"),
                    _.label("hyperbolic_mm"),
                    "U (%)",
                    _("Remarks"),
                ],
                holds,
                _("Every hold"),
            )
        )
        if fitting.current.record and fitting.current.fits["hyperbolic"].status == result["hyperbolic"]["status"]:
            blocks += _fit_charts(_, fitting.current.record, result)
        if len(fitting.series) >= 8:
            blocks.append(_history_chart(_, case, fitting.series.days))
    found.append(Panel(_("Fits"), blocks, "fits"))
    if "unloading" in result and (detailed or case.section is None):
        reason = result["unloading"]["reason"]
        found.append(
            Panel(
                _("Unloading"),
                [_.checks(result["unloading"]["checks"], words=MET), Notes([_(reason)] if reason else [])],
                "unloading",
            )
        )
    return found
