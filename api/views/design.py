"""A section's design curve beside its readings, and the multipliers that make it fit."""

from api.views.blocks import Block, Cell, Chart, Figures, Notes, Panel, Trace, View, number, remark_panel
from api.views.plate_charts import reading_traces
from api.views.shown import Shown
from pipeline.analyses.analysis import Unavailable
from pipeline.analyses.section.design import DesignResult, FittedDesign


def _multiplier(view: View, value: float | None, interval: tuple[float, float] | None) -> Cell:
    return number(value, 2, detail=view("{} to {}", *(f"{edge:.2f}" for edge in interval)) if interval else None)


def _figures(view: View, fitted: FittedDesign) -> Figures:
    return Figures(
        [
            (
                view("Compressibility, times the design's"),
                _multiplier(view, fitted.compressibility, fitted.compressibility_interval),
            ),
            (view("{}, times the design's", fitted.pace_of), _multiplier(view, fitted.pace, fitted.pace_interval)),
            (view("Misfit"), number(fitted.misfit_mm, unit="mm")),
        ]
    )


def design_panels(view: View, result: DesignResult | Unavailable | None, members: list[Shown]) -> list[Panel]:
    if not isinstance(result, DesignResult):
        return []
    if result.reason and result.final_mm is not None:
        final = Figures([(view.label("final_mm"), number(result.final_mm, 0, unit="mm"))])
        return [Panel(view("Design"), [final, Notes([view(result.reason)])], "design")]
    if result.reason:
        return [remark_panel(view, view("Design"), result.reason, "design")]
    x, fitted, blocks = view.axis(result.time), result.fitted, list[Block]()
    traces = [Trace(view("Design curve"), x, result.settlement_mm, "dotted", "grey")]
    if fitted and fitted.status == "ok":
        blocks.append(_figures(view, fitted))
        traces.append(Trace(view("Design, fitted"), x, fitted.settlement_mm, "line", "teal"))
    for member in members:
        if member.subject.name == result.plate and len(member.case.instrument.settlement):
            traces += reading_traces(view, member.case.instrument.settlement, view("Readings"))
    chart = Chart(
        view("Design and readings"), view("Date"), view.label("settlement_mm"), traces, "time", True, wide=True
    )
    return [
        Panel(
            view("Design"), [*blocks, Notes([view(fitted.reason)] if fitted and fitted.reason else []), chart], "design"
        )
    ]
