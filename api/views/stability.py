"""A section's stability: the checks, and the charts behind them."""

import numpy as np

from api.views.blocks import Block, Cell, Chart, Figures, Notes, Panel, Table, Trace, View, number, series_colour
from api.views.instrument import rate_charts
from pipeline.methods.stability import MATSUO_CONTOURS, matsuo_contours_m
from pipeline.model.base import Json

LAYER_COLOURS = ("teal", "grey", "violet")


def _tominaga_chart(_: View, toes: list[Json]) -> Chart:
    traces = []
    for at, toe in enumerate(toes):
        s, d, slopes = toe["points"]["settlement_mm"], toe["points"]["lateral_mm"], toe["tominaga"]
        traces.append(Trace(toe["instrument"], s, d, "joined", series_colour(at)))
        if slopes["alpha1"] is not None:
            traces.append(
                Trace(
                    "α1" * (at == 0),
                    [s[0], max(s)],
                    [d[0], d[0] + slopes["alpha1"] * (max(s) - s[0])],
                    "dotted",
                    "grey",
                )
            )
        if slopes["alpha2"] is not None:
            start = len(s) - slopes["recent_points"]
            traces.append(
                Trace(
                    _("Limit for α2") * (at == 0),
                    [s[start], s[-1]],
                    [d[start], d[start] + slopes["limit"] * (s[-1] - s[start])],
                    "dashed",
                    "action",
                )
            )
    return Chart(_("Tominaga chart"), _("Centre settlement S (mm)"), _("Lateral movement δ (mm)"), traces)


def _matsuo_chart(_: View, toes: list[Json]) -> Chart:
    traces = []
    for load_ratio, (*_coefficients, largest) in MATSUO_CONTOURS.items():
        ratios = np.linspace(0.1, largest, 40).tolist()
        colour = "action" if load_ratio >= 0.9 else "warning" if load_ratio >= 0.8 else "grey"
        labels = [f"{load_ratio:.1f}" if at == 1 else "" for at in range(len(ratios))]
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
    for at, toe in enumerate(toes):
        pairs = [
            (d / s, s / 1000)
            for s, d in zip(toe["points"]["settlement_mm"], toe["points"]["lateral_mm"], strict=True)
            if s >= 30
        ]
        traces.append(
            Trace(toe["instrument"], [x for x, _s in pairs], [s for _x, s in pairs], "joined", series_colour(at))
        )
    return Chart(_("Matsuo chart"), "δ/S (–)", _("Centre settlement S (m)"), traces)


def stability_panel(_: View, result: Json, monitored: list[Json]) -> Panel:
    toes = [toe for toe in result.get("toes", []) if "points" in toe]
    reasons = [
        (toe["instrument"], part.get("reason"))
        for toe in result.get("toes", [])
        for part in (toe, toe.get("tominaga", {}), toe.get("matsuo", {}))
    ]
    notes = [
        *map(_, result.get("notes", [result.get("reason")])),
        *(f"{name}: {_(reason)}" for name, reason in reasons if reason),
    ]
    if any(toe["matsuo"]["bound"] == "below" for toe in toes):
        notes.append(_("Below the lowest contour, Matsuo's value is an upper bound."))
    notes += [
        _("{}: Shibata-Sekiguchi points to failure at about {} kPa.", toe["instrument"], f"{load:.0f}")
        for toe in toes
        if (load := toe["shibata"]["failure_load_kpa"])
    ]
    blocks: list[Block] = [_.checks(result.get("checks", [])), Notes(notes)]
    blocks += [_tominaga_chart(_, toes), _matsuo_chart(_, toes)] if toes else []
    blocks += rate_charts(_, monitored)
    if piezometers := [entry for entry in result.get("piezometers", []) if "points" in entry]:
        traces = [
            Trace(
                entry["instrument"],
                entry["points"]["load_kpa"],
                entry["points"]["excess_kpa"],
                "joined",
                series_colour(at),
            )
            for at, entry in enumerate(piezometers)
        ]
        blocks.append(
            Chart(
                _("Pore pressure against load"),
                _.label("load_kpa"),
                _.label("excess_pressure_kpa"),
                traces,
                in_reports=False,
            )
        )
    return Panel(_("Stability"), blocks, "stability")


def _section_drawing(_: View, result: Json) -> Chart:
    surface, circles = result["surface"], result["circles"]
    left, right = surface["x_m"][0] - 2, max(circle["exit_x_m"] for circle in circles.values()) + 4
    traces, top = [], 0.0
    for at, layer in enumerate(result["layers"]):
        bottom = top - layer["thickness_m"]
        traces.append(
            Trace(layer["name"], [left, right, right, left], [top, top, bottom, bottom], "shape", LAYER_COLOURS[at % 3])
        )
        top = bottom
    traces.append(Trace(_("Fill"), surface["x_m"], surface["y_m"], "shape", "fill"))
    for method, circle in circles.items():
        x = np.linspace(circle["entry_x_m"], circle["exit_x_m"], 60)
        y = circle["centre_y_m"] - np.sqrt(np.maximum(circle["radius_m"] ** 2 - (x - circle["centre_x_m"]) ** 2, 0))
        traces.append(
            Trace(
                f"{_.label(method)}: F = {circle['factor_of_safety']:.2f}",
                x.tolist(),
                y.tolist(),
                "line" if method == "lin" else "dashed",
                "ink",
            )
        )
    return Chart(
        _("Critical circle today"), _("Distance from the toe (m)"), _("Level (m)"), traces, true_shape=True, wide=True
    )


def safety_panel(_: View, result: Json) -> Panel:
    if "height_m" not in result:
        return Panel(_("Factor of safety"), [Notes([_(result["reason"])])], "safety")
    figures = [
        (_("Fill height"), number(result["height_m"], 2, "m")),
        (
            _("Lift that the factor allows"),
            number(result["allowable_lift_m"], 2, "m", detail=_("at a factor of {}", f"{result['required']:g}")),
        ),
    ]
    if planned := result.get("planned"):
        earliest = _.date(planned["earliest"]) if planned["earliest"] else _("Not within two years")
        figures.append(
            (
                _("Earliest date for {} m", f"{planned['lift_m']:g}"),
                Cell(earliest, detail=_("by the factor of safety alone")),
            )
        )
    rows = [
        [_.date(lift["time"]), number(lift["height_m"], 2), number(lift["factor_of_safety"], 2)]
        for lift in result["lifts"]
    ]
    sources = Notes(
        [
            _("Consolidation taken from")
            + ": "
            + "; ".join(f"{layer['name']}, {_.label(layer['source'])}" for layer in result["layers"])
        ]
    )
    blocks: list[Block] = [Figures(figures), *([_section_drawing(_, result)] if "circles" in result else [])]
    return Panel(
        _("Factor of safety"),
        [*blocks, Table([_("Lift finished"), _.label("height_m"), _("Factor of safety then")], rows), sources],
        "safety",
    )
