"""A cross-section drawn to scale, with its slips."""

from collections.abc import Sequence

import numpy as np

from api.views.blocks import Chart, Trace, View
from pipeline.analyses.section.drawing import SectionDrawing
from pipeline.analyses.section.slips import Slip
from pipeline.methods.common import Floats

LAYER_COLOURS = ("teal", "grey", "violet")
SLIP_LOOKS = {"spencer": ("line", "ink"), "bishop": ("dashed", "blue"), "lin": ("dotted", "violet")}
MARGIN_M = 6.0


def slip_name(view: View, slip: Slip) -> str:
    return f"{view.label(slip.method)}, {view('circle') if slip.shape == 'circle' else view('non-circular')}"


def _between(name: str, x_m: Floats, top_m: Floats, bottom_m: Floats, colour: str) -> Trace:
    levels_m = [*np.maximum(top_m, bottom_m), *bottom_m[::-1]]
    return Trace(name, [*x_m.tolist(), *x_m[::-1].tolist()], np.round(levels_m, 3).tolist(), "shape", colour)


def _bodies(view: View, drawing: SectionDrawing, x_m: Floats) -> list[Trace]:
    ground_m, surface_m, traces, top_m = drawing.ground.at(x_m), drawing.surface.at(x_m), [], 0.0
    for at, (name, thickness_m) in enumerate(drawing.layers):
        upper_m = np.minimum(ground_m, top_m) if at else ground_m
        top_m -= thickness_m
        traces.append(_between(name, x_m, upper_m, np.minimum(ground_m, top_m), LAYER_COLOURS[at % 3]))
    before_m = drawing.old_embankment.at(x_m) if drawing.old_embankment else ground_m
    traces += [_between(view.label("old_embankment"), x_m, before_m, ground_m, "ink")] * bool(drawing.old_embankment)
    traces.append(_between(view("Fill"), x_m, surface_m, before_m, "fill"))
    if (water_m := drawing.open_water_level_m) is not None:
        traces.append(_between(view("Water"), x_m, np.full(len(x_m), water_m), surface_m, "blue"))
    for at, zone in enumerate(drawing.treated_zones):
        span_m = np.linspace(zone.from_offset_m, zone.to_offset_m, 40)
        name = view("Columns") * (at == 0)
        traces.append(_between(name, span_m, drawing.ground.at(span_m), np.full(40, -zone.depth_m), "warning"))
    return [*traces, Trace("", x_m.tolist(), surface_m.round(3).tolist(), "line", "fill")]


def _lines(view: View, drawing: SectionDrawing, x_m: Floats) -> list[Trace]:
    ground_m, surface_m, traces = drawing.ground.at(x_m), drawing.surface.at(x_m), list[Trace]()
    for level_m in drawing.geotextile_levels_m:
        own_m = np.maximum(ground_m, level_m)
        if (inside := surface_m > own_m + 0.01).any():
            name = view("Geotextile") * (not traces)
            traces.append(Trace(name, x_m[inside].tolist(), own_m[inside].round(3).tolist(), "dashed", "ok"))
    if drawing.traffic_kpa:
        level_m = float(drawing.surface.at(sum(drawing.crest_m) / 2)) + 0.4
        name = view("Traffic, {} kPa", f"{drawing.traffic_kpa:g}")
        traces.append(Trace(name, list(drawing.crest_m), [level_m, level_m], "line", "warning"))
    return traces


def section_chart(
    view: View, title: str, drawing: SectionDrawing, slips: Sequence[Slip] = (), governing: Slip | None = None
) -> Chart:
    corners_m = [*drawing.surface.x_m, *drawing.ground.x_m]
    reach_m = [*corners_m, *(x for slip in slips for x in slip.offset_m)]
    x_m = np.union1d(np.linspace(min(reach_m) - MARGIN_M, max(reach_m) + MARGIN_M, 120).round(2), corners_m)
    traces = [*_bodies(view, drawing, x_m), *_lines(view, drawing, x_m)]
    for slip in slips:
        style, colour = ("line", "action") if slip is governing else SLIP_LOOKS[slip.method]
        name = f"{slip_name(view, slip)}: {slip.factor_of_safety:.2f}"
        traces.append(Trace(name, slip.offset_m, slip.level_m, style, colour))
    return Chart(
        title, view.label("offset_m"), view("Level above the original ground (m)"), traces, true_shape=True, wide=True
    )
