"""A section's stability: the checks, and the charts behind them."""

from collections.abc import Sequence

import numpy as np

from api.views.blocks import (
    Block,
    Chart,
    Notes,
    Trace,
    View,
    series_colour,
)
from api.views.instrument import rate_charts
from pipeline.analyses.instrument.monitoring import MonitoringResult
from pipeline.analyses.section.stability import StabilityResult
from pipeline.analyses.section.toes import PairedToe
from pipeline.methods.stability import MATSUO_CONTOURS, matsuo_contours_m


def _tominaga_chart(view: View, toes: list[PairedToe]) -> Chart:
    traces = []
    for at, toe in enumerate(toes):
        s, d, slopes = toe.points.settlement_mm, toe.points.lateral_mm, toe.tominaga
        traces.append(Trace(toe.instrument, s, d, "joined", series_colour(at)))
        if slopes.alpha1 is not None:
            traces.append(
                Trace(
                    "α1" * (at == 0),
                    [s[0], max(s)],
                    [d[0], d[0] + slopes.alpha1 * (max(s) - s[0])],
                    "dotted",
                    "grey",
                )
            )
        if slopes.alpha2 is not None and slopes.limit is not None:
            start = len(s) - slopes.recent_points
            traces.append(
                Trace(
                    view("Limit for α2") * (at == 0),
                    [s[start], s[-1]],
                    [d[start], d[start] + slopes.limit * (s[-1] - s[start])],
                    "dashed",
                    "action",
                )
            )
    return Chart(view("Tominaga chart"), view("Centre settlement S (mm)"), view("Lateral movement δ (mm)"), traces)


def _matsuo_chart(view: View, toes: list[PairedToe]) -> Chart:
    paths = {
        toe.instrument: [
            (d / s, s / 1000) for s, d in zip(toe.points.settlement_mm, toe.points.lateral_mm, strict=True) if s >= 30
        ]
        for toe in toes
    }
    points = [point for path in paths.values() for point in path] or [(0.0, 0.0)]
    # The readings fill the chart, with as much of the contours as lies beside them.
    x_range = (min(0.0, *(x for x, _ in points)), max(0.6, 1.3 * max(x for x, _ in points)))
    top_m = max(2 * max(s for _, s in points), 1.0)
    traces = []
    for load_ratio, (*_coefficients, largest) in MATSUO_CONTOURS.items():
        ratios = np.linspace(0.1, min(largest, x_range[1]), 40).tolist()
        colour = "action" if load_ratio >= 0.9 else "warning" if load_ratio >= 0.8 else "grey"
        labels = [f"{load_ratio:.1f}" if at == len(ratios) - 4 else "" for at in range(len(ratios))]
        traces.append(
            Trace(
                "q/qf" * (load_ratio == 0.6),
                ratios,
                [matsuo_contours_m(ratio)[load_ratio] for ratio in ratios],
                "dotted",
                colour,
                labels=labels,
            )
        )
    for at, (name, path) in enumerate(paths.items()):
        traces.append(Trace(name, [x for x, _s in path], [s for _x, s in path], "joined", series_colour(at)))
    titles = (view("Matsuo chart"), "δ/S (–)", view("Centre settlement S (m)"))
    return Chart(*titles, traces, x_range=x_range, y_range=(0, top_m))


def paired_toes(result: StabilityResult) -> list[PairedToe]:
    return [toe for toe in result.toes if isinstance(toe, PairedToe)]


def stability_blocks(view: View, result: StabilityResult, monitored: Sequence[MonitoringResult] = ()) -> list[Block]:
    faults = [f"{fault.instrument}: {fault.text}" for fault in result.faults]
    toes = paired_toes(result)
    notes = [view(note) for note in dict.fromkeys([result.reason, *faults, *result.notes]) if note]
    for toe in result.toes:
        reasons = (toe.tominaga.reason, toe.matsuo.reason) if isinstance(toe, PairedToe) else (toe.reason,)
        notes += [f"{toe.instrument}: {view(reason)}" for reason in reasons if reason]
    if any(toe.matsuo.bound == "below" for toe in toes):
        notes.append(view("Below the lowest contour, Matsuo's value is an upper bound."))
    notes += [
        view("{}: Shibata-Sekiguchi points to failure at about {} kPa.", toe.instrument, f"{load:.0f}")
        for toe in toes
        if (load := toe.shibata.failure_load_kpa)
    ]
    blocks: list[Block] = [view.checks(result.checks), Notes(notes)]
    blocks += [_tominaga_chart(view, toes), _matsuo_chart(view, toes)] if toes else []
    blocks += rate_charts(view, list(monitored))
    if piezometers := {entry.instrument: entry.points for entry in result.piezometers if entry.points}:
        traces = [
            Trace(
                name,
                points.load_kpa,
                points.excess_kpa,
                "joined",
                series_colour(at),
            )
            for at, (name, points) in enumerate(piezometers.items())
        ]
        blocks.append(
            Chart(
                view("Pore pressure against load"),
                view.label("load_kpa"),
                view.label("excess_pressure_kpa"),
                traces,
                in_reports=False,
            )
        )
    return blocks
