"""A building's raft: its figures today and in the end, its plans, its marks and its columns."""

from collections.abc import Sequence

import shapely

from api.views.blocks import Block, Cell, Chart, Figures, Notes, Panel, Table, Trace, View, number, result_panel
from api.views.contours import grid_traces
from pipeline.analyses.registry import Results
from pipeline.analyses.structure.raft import RaftResult
from pipeline.analyses.structure.raft_state import Estimate, MarkFit, RaftState
from pipeline.methods.rafts.effects import ColumnLoad, Peak
from pipeline.model.records import Values

TELLING_GAIN_PERCENT = 0.5
MOST_LABELS = 30


def _ranged(view: View, estimate: Estimate | None, digits: int, unit: str = "") -> Cell:
    if estimate is None:
        return number(None)
    return number(
        estimate.value, digits, unit, detail=view("{} to {}", *(f"{end:.{digits}f}" for end in estimate.interval))
    )


def _placed(view: View, peak: Peak, digits: int = 0) -> Cell:
    return number(peak.value, digits, detail=view("at x {}, y {}", f"{peak.x_m:.1f}", f"{peak.y_m:.1f}"))


def _state_cells(view: View, state: RaftState) -> dict[str, Cell]:
    return {
        "subgrade_kn_m3": number(state.subgrade_kn_m3),
        "least_beta": _placed(view, state.least_beta, 2),
        "greatest_beta": _placed(view, state.greatest_beta, 2),
        "greatest_settlement_mm": _placed(view, state.greatest_settlement_mm, 1),
        "least_settlement_mm": _placed(view, state.least_settlement_mm, 1),
        "tilt": _ranged(view, state.tilt, 4),
        "distortion": _ranged(view, state.distortion, 4),
        "greatest_pressure_kpa": _placed(view, state.greatest_pressure_kpa),
        "sagging_knm_m": _placed(view, state.sagging_knm_m),
        "hogging_knm_m": _placed(view, state.hogging_knm_m),
        "total_load_kn": number(state.total_load_kn),
        "total_reaction_kn": number(state.total_reaction_kn),
    }


def _states(view: View, result: RaftResult) -> dict[str, RaftState]:
    return {view("Now"): result.now} | ({view("In the end"): result.final} if result.final else {})


def cautions(view: View, result: RaftResult) -> list[str]:
    left_out = [view("{} is left out. {}", name, view(why)) for name, why in result.left_out.items()]
    return [*left_out, *map(view, result.notes)]


def _summary(view: View, result: RaftResult) -> list[Block]:
    last, states, mesh = result.final or result.now, _states(view, result), result.mesh
    figures = [
        (view("Final tilt") if result.final else view("Tilt"), _ranged(view, last.tilt, 4)),
        (view("Final distortion") if result.final else view("Angular distortion"), _ranged(view, last.distortion, 4)),
        (view.words("moment"), _ranged(view, last.moment_knm_m, 0, "kN·m/m")),
        *[(view.words("column_gain"), _ranged(view, last.column_gain_percent, 1, "%"))]
        * bool(last.column_gain_percent),
    ]
    columns = [_state_cells(view, state) for state in states.values()]
    rows = [[Cell(view.label(name)), *(cells[name] for cells in columns)] for name in columns[0]]
    changes = (f"{percent:.1f}" for percent in (mesh.settlement_change_percent, mesh.moment_change_percent))
    of_the_mesh = view(
        "The mesh has {} triangles, of {} m and less. From one twice as coarse, the settlement changed by {} % and "
        "the greatest moment by {} %.",
        *(mesh.triangles, f"{mesh.size_m:.2f}", *changes),
    )
    return [
        Figures(figures),
        Notes(cautions(view, result), is_text=True),
        view.checks(result.checks),
        *_plans(view, result),
        Table([view("Result"), *states], rows),
        Notes([view("From the round of {}. Ranges are 90 % intervals.", view.date(result.read_at)), of_the_mesh]),
    ]


def _plan(result: RaftResult, title: str, under: list[Trace], over: list[Trace]) -> Chart:
    edges = [Trace("", [x for x, _ in ring], [y for _, y in ring], colour="unknown") for ring in result.outline_m]
    return Chart(title, "x (m)", "y (m)", [*under, *edges, *over], true_shape=True)


def _zones(result: RaftResult, values: list[Values], shade: str, least_span: float) -> list[Trace]:
    plan = shapely.Polygon(result.outline_m[0], result.outline_m[1:])
    return grid_traces(plan, result.now.maps.x_m, result.now.maps.y_m, values, shade, least_span)


def _spots(
    places: Sequence[MarkFit | ColumnLoad | Peak], labels: Sequence[str] = (), colour: str = "ink", name: str = ""
) -> list[Trace]:
    spots = Trace(
        name, [one.x_m for one in places], [one.y_m for one in places], "spot", colour, labels=labels[:MOST_LABELS]
    )
    return [spots] if places else []


def gaining(state: RaftState) -> list[ColumnLoad]:
    """The greatest gain first."""
    found = [one for one in state.columns if (one.gain_percent or 0) >= TELLING_GAIN_PERCENT]
    return sorted(found, key=lambda one: -(one.gain_percent or 0))


def _gain_plan(view: View, result: RaftResult, title: str) -> Chart:
    state = result.final or result.now
    columns, gainers = state.columns, gaining(state)
    ends = [(columns[first], columns[second]) for first, second in result.beams]
    beams = [Trace("", [one.x_m for one in pair], [one.y_m for one in pair], "dotted", "grey") for pair in ends]
    labels = [f"{one.name} +{one.gain_percent:.0f}" for one in gainers]
    others = _spots([one for one in columns if one not in gainers], (), "grey", view("No gain"))
    return _plan(result, title, beams, [*others, *_spots(gainers, labels, "action", view("Gains load (%)"))])


def _plans(view: View, result: RaftResult) -> list[Block]:
    now, (when, last) = result.now, list(_states(view, result).items())[-1]
    charts = [
        _plan(
            result,
            f"{view.label('settlement_mm')} · {name}",
            _zones(result, state.maps.settlement_mm, "cool", 2),
            _spots(state.marks, [one.name for one in state.marks]),
        )
        for name, state in _states(view, result).items()
    ]
    for title, values, peak in (
        (view("Sagging moment (kN·m/m)"), last.maps.sagging_knm_m, last.sagging_knm_m),
        (view("Hogging moment (kN·m/m)"), last.maps.hogging_knm_m, last.hogging_knm_m),
    ):
        spots = [*_spots(last.columns, (), "grey"), *_spots([peak], [f"{peak.value:.0f}"])]
        charts.append(_plan(result, f"{title} · {when}", _zones(result, values, "warm", 5), spots))
    if not now.is_uniform:
        misfits = _spots(now.marks, [f"{one.misfit_mm:+.1f}" for one in now.marks])
        charts.append(
            _plan(
                result,
                view("β now, and the misfit at each mark (mm)"),
                _zones(result, now.maps.beta, "cool", 0.2),
                misfits,
            )
        )
    if last.column_gain_percent:
        charts.append(_gain_plan(view, result, f"{view('Columns that gain load')} · {when}"))
    return [*charts]


def _marks(view: View, result: RaftResult) -> list[Block]:
    ahead, rows = {one.name: one for one in result.final.marks} if result.final else {}, []
    for mark in result.now.marks:
        final = ahead.get(mark.name)
        fits = all(abs(one.misfit_mm) <= one.allowed_mm for one in (mark, final) if one)
        figures = [mark.x_m, mark.y_m, mark.settlement_mm, mark.fitted_mm, mark.misfit_mm]
        figures_ahead = [final.settlement_mm, final.misfit_mm] if final else [None, None]
        name = Cell(mark.name, href=view.link("instrument", mark.name))
        rows.append(
            [
                name,
                view.status("ok" if fits else "doubtful"),
                *(number(value, 1) for value in figures),
                number(mark.beta, 2),
                *(number(value, 1) for value in figures_ahead),
            ]
        )
    header = [
        view("Mark"),
        view("Fit"),
        "x (m)",
        "y (m)",
        view("Measured (mm)"),
        view("Fitted (mm)"),
        view.label("misfit_mm"),
    ]
    return [Table([*header, "β", view("Forecast (mm)"), view("Its misfit (mm)")], rows)]


def _columns(view: View, result: RaftResult) -> list[Block]:
    last = result.final or result.now
    pairs = sorted(zip(result.now.columns, last.columns, strict=True), key=lambda pair: -(pair[1].gain_percent or 0))
    rows = [
        [
            now.name,
            *(number(value, 1) for value in (now.x_m, now.y_m)),
            *(number(value) for value in (now.fixed_base_kn, now.load_kn)),
            number(now.gain_percent, 1),
            *([number(final.load_kn), number(final.gain_percent, 1)] if result.final else []),
        ]
        for now, final in pairs
    ]
    header = [
        view("Column number"),
        "x (m)",
        "y (m)",
        view.label("fixed_base_kn"),
        view("Load now (kN)"),
        view("Gain now (%)"),
    ]
    return [
        Table(header + [view("Final load (kN)"), view("Final gain (%)")] * bool(result.final), rows, is_sortable=True)
    ]


def raft_panels(view: View, results: Results) -> list[Panel]:
    found = result_panel(view, view("Frame, raft and ground"), results.raft, _summary, "raft")
    if isinstance(result := results.raft, RaftResult):
        found.append(Panel(view("The model against the marks"), _marks(view, result), "marks"))
        found += [Panel(view("Column loads"), _columns(view, result), "columns")] * bool(result.now.column_gain_percent)
    return found
