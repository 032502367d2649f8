"""Charts drawn for print."""

import io
import logging
import threading
import warnings
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from api.reports.document import Advance, Report
from api.views.blocks import PALETTE, Chart, Trace
from api.views.line import chainage_words

CHINESE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Source Han Sans SC",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "SimHei",
    "Arial Unicode MS",
)
STYLES: dict[str, dict[str, Any]] = {
    "pick": {"linestyle": "none", "marker": "D", "markersize": 5},
    "spot": {"linestyle": "", "marker": "o", "markersize": 2.5},
    "dot": {"linestyle": "", "marker": "o", "markersize": 0.8},
    "name": {"linestyle": ""},
    "ok": {"linestyle": "", "marker": "o", "markersize": 6},
    "warning": {"linestyle": "", "marker": "^", "markersize": 6},
    "unknown": {"linestyle": "", "marker": "D", "markersize": 5, "fillstyle": "none"},
    "points": {"linestyle": "", "marker": "o", "markersize": 3.5},
    "joined": {"linewidth": 0.8, "marker": "o", "markersize": 2},
    "dashed": {"linestyle": "--"},
    "dotted": {"linestyle": ":"},
    "flag": {"linestyle": "", "marker": "x", "markersize": 6},
}
MOST_MARKS = 8
LANE_INCHES = 1.1
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # a Chinese font may have no bold
_settings_lock = threading.Lock()  # matplotlib's settings are global


@cache
def chinese_font() -> str | None:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return next((name for name in CHINESE_FONTS if name in installed), None)


def _draw(axes: Any, trace: Trace, on_time: bool) -> None:
    x: Any = [datetime.fromisoformat(str(moment)) for moment in trace.x] if on_time else list(trace.x)
    y, shared = np.array(trace.y, dtype=float), {"color": PALETTE[trace.colour], "label": trace.name or None}
    if trace.style in ("band", "area"):
        axes.fill_between(
            x,
            y,
            np.array(trace.y_high, dtype=float) if trace.y_high else 0,
            alpha=0.18 if trace.y_high else 0.45,
            linewidth=0,
            **shared,
        )
    elif trace.style in ("shape", "zone"):
        axes.fill(x, y, alpha=0.25 if trace.style == "shape" else 1, linewidth=0, **shared)
    else:
        axes.plot(x, y, **{"linewidth": 1.2, **STYLES.get(trace.style, {}), **shared})
    for at, text in enumerate(trace.labels if trace.style == "name" else ()):
        axes.text(x[at], y[at], text, ha="center", va="center", fontsize=7, fontweight="bold", color=PALETTE["ink"])
    for at, text in enumerate(trace.labels if trace.style in ("dotted", "pick", "spot") else ()):
        axes.annotate(
            text,
            (x[at], y[at]),
            fontsize=5.5 if trace.style == "spot" else 6.5,
            color=PALETTE[trace.colour],
            xytext=(3, 1),
            textcoords="offset points",
        )


def _scale_x(main: Axes, chart: Chart) -> None:
    if chart.x_scale == "time":
        main.xaxis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=8 if chart.wide else 4))  # type: ignore[no-untyped-call]
        main.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))  # type: ignore[no-untyped-call]
    elif chart.x_scale == "log":
        main.set_xscale("log")
        main.xaxis.set_major_formatter("{x:g}")
        main.xaxis.set_minor_formatter("")
    elif chart.x_scale == "chainage":
        main.xaxis.set_major_formatter(lambda metres, _: chainage_words(metres))
    elif chart.x_scale == "names":
        main.tick_params(axis="x", labelrotation=25)


def _legend_columns(chart: Chart) -> int:
    if chart.wide:
        return 4 if len(chart.above) > 1 else 6
    return 2 if max(len(trace.name) for trace in chart.traces) > 14 else 3


def draw(chart: Chart, forms: set[str]) -> dict[str, bytes]:
    """In SVG the text stays text, so the reader's own fonts show Chinese."""
    fonts = ["DejaVu Sans", *filter(None, [chinese_font()]), "sans-serif"]
    settings = {
        "font.family": fonts,
        "font.size": 7.5,
        "text.parse_math": False,
        "svg.fonttype": "none",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
    }
    with _settings_lock, matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore", UserWarning)
        heights = [*(lane.height for lane in chart.above), 1]
        wide_size = (7, 3.3 + LANE_INCHES * max(len(heights) - 2, 0))
        figure = Figure(figsize=wide_size if chart.wide else (3.45, 2.9), layout="constrained")
        panels = figure.subplots(len(heights), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
        upper, main = panels[0], panels[-1]
        for trace in chart.traces:
            _draw(main if trace.lane is None else panels[trace.lane], trace, chart.x_scale == "time")
        for time, text in chart.marks[:MOST_MARKS]:
            at = dates.date2num(datetime.fromisoformat(time))  # type: ignore[no-untyped-call]
            main.axvline(at, color=PALETTE["violet"], linewidth=0.6, linestyle=":")
            style = {"rotation": 90, "ha": "right", "va": "top", "fontsize": 6, "color": PALETTE["violet"]}
            main.text(at, 0.98, " ".join(text[:24].split()), transform=main.get_xaxis_transform(), **style)
        upper.set_title(chart.title, loc="left", fontsize=8.5, fontweight="bold")
        for lane, axes in zip(chart.above, panels, strict=False):
            axes.set_ylabel(lane.label)
            axes.yaxis.set_inverted(lane.y_down)
        main.set(xlabel=chart.x_label, ylabel=chart.y_label)
        for axes in panels:
            axes.grid(color="#e3e7ea", linewidth=0.5)
            axes.set_axisbelow(True)
        main.set(**{name: span for name, span in (("xlim", chart.x_range), ("ylim", chart.y_range)) if span})
        if chart.y_down:
            main.invert_yaxis()
        if chart.true_shape:
            main.ticklabel_format(style="plain")
            main.locator_params(axis="x", nbins=5 if chart.wide else 3)
            main.set_aspect("equal")
        _scale_x(main, chart)
        if any(trace.name for trace in chart.traces):
            figure.legend(loc="outside lower center", ncols=_legend_columns(chart), frameon=False, fontsize=6.5)
        images = {form: io.BytesIO() for form in forms}
        for form, image in images.items():
            figure.savefig(image, format=form, dpi=160)
    return {form: image.getvalue() for form, image in images.items()}


class Pictures:
    """A report's charts, each drawn once in each form that its formats need."""

    def __init__(self, report: Report, formats: Sequence[str], advance: Advance) -> None:
        self._drawn: dict[tuple[int, str], bytes] = {}
        charts = [
            block
            for one in report.chapters
            for panel in one.panels
            for block in panel.blocks
            if isinstance(block, Chart)
        ]
        forms = {"svg" if name == "html" else "png" for name in formats}
        for at, chart in enumerate(charts, 1):
            self._drawn |= {(id(chart), form): image for form, image in draw(chart, forms).items()}
            advance(at / len(charts))

    def of(self, chart: Chart, form: str) -> bytes | None:
        """None for one that is in no chapter."""
        return self._drawn.get((id(chart), form))
