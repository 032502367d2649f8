"""A road in service: its settlement since paving, and its changes of grade."""

from api.views.blocks import Block, Cell, Chart, Figures, Notes, Table, Trace, View, level_line, number
from api.views.conditions import condition_blocks
from pipeline.analyses.section.service import BRIDGE, GradeChange, ServiceResult


def _used_up_cell(view: View, result: ServiceResult) -> Cell:
    if result.allowance_used_up is None and result.expected_mm is None:
        return Cell("–")
    earliest = result.allowance_used_up_earliest
    detail = (
        view("At the earliest {}", view.date(earliest)) if earliest and earliest != result.allowance_used_up else None
    )
    return Cell(
        view.date(result.allowance_used_up) if result.allowance_used_up else view("Not within the design life"),
        detail=detail,
    )


def service_figures(view: View, result: ServiceResult) -> Figures:
    span = (
        view("{} to {}", *(f"{edge_mm:.0f}" for edge_mm in result.expected_interval_mm))
        if result.expected_interval_mm
        else None
    )
    read = f"{result.plate}, {view.date(result.read_at)}" if result.plate else None
    return Figures(
        [
            (view("Settled since {}", view.date(result.since)), number(result.settled_mm, unit="mm", detail=read)),
            (view("Allowance"), number(result.allowance_mm, unit="mm")),
            (
                view("Expected in {} years", f"{result.design_life_years:g}"),
                number(result.expected_mm, unit="mm", detail=span),
            ),
            (view("Allowance used up"), _used_up_cell(view, result)),
        ]
    )


def _chart(view: View, result: ServiceResult) -> list[Block]:
    if (read := result.readings) is None:
        return []
    traces, times = [], view.axis([result.since, read.time[-1]])
    if ahead := result.forecast:
        later = view.axis(ahead.time)
        traces += [
            Trace(view("90 % band"), later, ahead.low_mm, "band", "blue", ahead.high_mm),
            Trace(view("Forecast"), later, ahead.settlement_mm, "line", "blue"),
        ]
        times += later[-1:]
    traces += [
        level_line(view("Allowance"), times, result.allowance_mm),
        Trace(view("Readings"), view.axis(read.time), read.settlement_mm, "points"),
    ]
    return [
        Chart(
            view("Settlement since paving"), view("Date"), view.label("settlement_mm"), traces, "time", True, wide=True
        )
    ]


def _grade_row(view: View, grade: GradeChange) -> list[Cell]:
    where = Cell(view("Bridge")) if grade.to == BRIDGE else Cell(grade.to, href=view.link("section", grade.to))
    status = view.status(grade.status if grade.change_percent is not None else "not_asked")
    percents = (grade.change_percent, grade.expected_percent, grade.limit_percent)
    return [where, status, number(grade.distance_m), *(number(percent, 3) for percent in percents)]


def service_blocks(view: View, result: ServiceResult) -> list[Block]:
    header = [view("Towards"), view("Verdict"), view.label("distance_m"), view("Change of grade (%)")]
    header += [view("Expected (%)"), view("Limit (%)")]
    return [
        service_figures(view, result),
        *condition_blocks(view, "service", result.conditions),
        *_chart(view, result),
        Table(header, [_grade_row(view, grade) for grade in result.grades]),
        Notes([view(note) for note in result.notes]),
    ]
