"""Load tests, composite foundations and structures."""

from itertools import groupby
from operator import itemgetter

import numpy as np

from api.views.blocks import (
    SERIES_COLOURS,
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
    result_panel,
    series_colour,
)
from api.views.conditions import condition_blocks
from pipeline.analyses.foundation.acceptance import FoundationAcceptance
from pipeline.analyses.foundation.beta import SoilFactorResult
from pipeline.analyses.foundation.groups import GroupsResult
from pipeline.analyses.foundation.load_sharing import PairedSharingResult
from pipeline.analyses.foundation.load_test import LoadCurve, LoadTestResult
from pipeline.analyses.foundation.load_transfer import LoadTransferResult
from pipeline.analyses.registry import Results
from pipeline.analyses.structure.tilt import StructureResult
from pipeline.methods.load_curve import Pick
from pipeline.methods.plate_tests import plate_area_m2


def _pick_rows(view: View, **picks: Pick | None) -> list[list[Cell | str]]:
    rows: list[list[Cell | str]] = []
    for name, pick in picks.items():
        if pick:
            marks = [view("Lower bound")] * pick.lower_bound + [view("Extrapolated")] * pick.extrapolated
            rows.append(
                [
                    view.label(name),
                    number(pick.value),
                    view(pick.rule or ""),
                    " ".join([*marks, view(pick.reason or "")]),
                ]
            )
    return rows


def _step_ends(record: LoadCurve) -> tuple[list[float], list[float]]:
    """Each step's load and its last settlement."""
    ends = [list(step)[-1] for _, step in groupby(zip(record.load, record.settlement_mm, strict=True), itemgetter(0))]
    return [load for load, _ in ends], [settlement_mm for _, settlement_mm in ends]


def _pick_marks(result: LoadTestResult, record: LoadCurve) -> list[Trace]:
    """On the loading branch."""
    loads, settlements_mm = _step_ends(record)
    peak = loads.index(max(loads)) + 1
    plate_width_m, in_record_unit = result.settings.get("plate_width_m"), 1.0
    if record.load_unit != result.unit:
        in_record_unit = (
            plate_area_m2(plate_width_m, result.settings.get("plate_shape", "square")) if plate_width_m else 0
        )
    names = {"pile": ("Qu", "Ra"), "soil": ("pu", "fsk"), "composite": ("pu", "fspk")}[result.kind]
    marks = []
    for name, pick, colour in zip(names, (result.ultimate, result.characteristic), ("action", "ok"), strict=True):
        if pick and pick.value and 0 < (load := pick.value * in_record_unit) <= 1.001 * loads[peak - 1]:
            settlement_mm = float(np.interp(load, [0, *loads[:peak]], [0, *settlements_mm[:peak]]))
            text = f"{name} {'≥' if pick.lower_bound else '='} {pick.value:.0f} {result.unit}"
            marks.append(Trace(text, [load], [settlement_mm], "pick", colour, labels=[name]))
    return marks


def _test_charts(view: View, result: LoadTestResult, record: LoadCurve) -> list[Block]:
    load_label = f"{view('Load')} ({record.load_unit})"
    charts: list[Block] = [
        Chart(
            view("Q-s curve") if result.kind == "pile" else view("p-s curve"),
            load_label,
            view.label("settlement_mm"),
            [Trace("", *_step_ends(record), "joined"), *_pick_marks(result, record)],
            y_down=True,
        )
    ]
    steps = [
        (load, list(rows))
        for load, rows in groupby(
            zip(record.load, record.minutes or (), record.settlement_mm, strict=False), key=lambda row: row[0]
        )
    ]
    timed = [(load, [row for row in rows if row[1] > 0]) for load, rows in steps if len(rows) > 1][:24]
    if timed:
        traces = [
            Trace(
                f"{load:g} {record.load_unit}",
                [row[1] for row in rows],
                [row[2] for row in rows],
                "dashed" if at // len(SERIES_COLOURS) % 2 else "joined",
                series_colour(at),
            )
            for at, (load, rows) in enumerate(timed)
        ]
        charts.append(
            Chart(view("s-log t curves"), view("Time (min)"), view.label("settlement_mm"), traces, "log", True)
        )
    return charts


def _transfer(view: View, result: LoadTransferResult) -> list[Block]:
    head = [
        Trace(view("Predicted"), result.curve_load_kn, result.curve_head_mm, "line", "blue"),
        Trace(view("Measured"), result.load_kn, result.measured_head_mm, "points"),
    ]
    friction = [
        Trace(
            f"{curve.top_m:g}–{curve.bottom_m:g} m",
            curve.movement_mm,
            curve.stress_kpa,
            "joined",
            series_colour(at),
        )
        for at, curve in enumerate(result.shaft)
    ]
    forces = []
    depths = [0, *result.depth_m]
    for at in range(0, len(result.load_kn), max(len(result.load_kn) // 4, 1)):
        load, predicted = result.load_kn[at], result.predicted_forces_kn[at]
        forces.append(Trace(view("Measured") * (at == 0), [load, *result.measured_forces_kn[at]], depths, "points"))
        forces += (
            [Trace(view("Predicted") * (at == 0), [load, *predicted], depths, "line", "blue")] if predicted else []
        )
    return [
        Chart(view("Head settlement"), view.label("load_kn"), view.label("settlement_mm"), head, y_down=True),
        Chart(view("Axial force"), view.label("force_kn"), view.label("depth_m"), forces, y_down=True),
        Chart(view("Shaft friction"), view.label("movement_mm"), view.label("friction_kpa"), friction),
    ]


def _capacity(view: View, result: LoadTestResult) -> list[Block]:
    rows = _pick_rows(view, characteristic=result.characteristic, automatic=result.automatic, ultimate=result.ultimate)
    rows += _pick_rows(view, davisson=result.davisson, chin=result.chin, decourt=result.decourt, hansen=result.hansen)
    blocks: list[Block] = [
        Table([view("Result"), f"{view('Value')} ({result.unit})", view("Rule"), view("Remarks")], rows)
    ]
    if result.modulus_kpa:
        blocks.append(Notes([view("Deformation modulus E0 = {} MPa.", f"{result.modulus_kpa / 1000:.1f}")]))
    return blocks + (_test_charts(view, result, result.record) if result.record else [])


def load_test_panels(view: View, results: Results) -> list[Panel]:
    return [
        *result_panel(view, view("Capacity"), results.load_test, _capacity),
        *result_panel(view, view("Load transfer"), results.load_transfer, _transfer),
    ]


def _beta(view: View, result: SoilFactorResult) -> list[Block]:
    tests = result.tests
    valued = [test for test in tests if test.beta is not None]
    blocks: list[Block] = []
    if valued and result.mean is not None:
        figures = [
            (view("Mean β"), number(result.mean, 3, detail=view("{} tests", result.count))),
            (view("Range"), Cell(f"{result.lowest:.3f}–{result.highest:.3f}")),
            (view("Suggested for design"), number(result.suggested, 2, detail=view(result.basis))),
            (view("Largest error with β = 1"), number(result.largest_error_at_beta_1, 1, "%", 100)),
        ]
        names = [test.test for test in valued]
        traces = [
            Trace("β", names, [test.beta for test in valued], "points", "blue"),
            level_line(view("Mean"), names, result.mean, "grey"),
        ]
        traces += [
            level_line(view("Usual range") * (at == 0), names, edge, "warning")
            for at, edge in enumerate(valued[0].usual_range or ())
        ]
        blocks += [
            Figures(figures),
            Chart(view("β by test"), view("Test"), "β (–)", traces, "names", wide=True, in_reports=len(valued) > 4),
        ]
    inputs = ("pile_capacity_kn", "soil_capacity_kpa", "composite_capacity_kpa")
    rows = [
        [
            Cell(test.test, href=view.link("load_test", test.test)),
            number(test.beta, 3),
            view.status(test.status),
            *map(number, (test.pile_capacity_kn, test.soil_capacity_kpa, test.composite_capacity_kpa)),
            " ".join(view(text) for text in (test.reason, test.note) if text),
        ]
        for test in tests
    ]
    return [*blocks, Table([view("Test"), "β", view("Verdict"), *map(view.label, inputs), view("Remarks")], rows)]


def beta_panels(view: View, results: Results) -> list[Panel]:
    return result_panel(view, view("Soil factor β"), results.beta, _beta, "beta")


def _acceptance(view: View, result: FoundationAcceptance) -> list[Block]:
    words = {"ok": "passed", "action": "failed"}
    figures = [
        (view("Verdict"), view.verdict(words.get(result.status, "unknown"), result.by_waiver)),
        (view("Corrected capacity fspa"), number(result.corrected_capacity_kpa, unit="kPa")),
        (view("Pile must carry Ra'"), number(result.required_pile_capacity_kn, unit="kN")),
    ]
    notes = [view(note) for note in result.notes]
    if remedy := result.remedy:
        notes.append(view("Remedy: piles of {} kN at today's spacing.", f"{remedy.pile_capacity_kn:.0f}"))
        if remedy.replacement_ratio and remedy.replacement_ratio <= result.replacement_ratio:
            notes.append(
                view("The layout has more piles than its capacity needs. Ask the designer to check a lower Ra.")
            )
        elif remedy.replacement_ratio:
            notes.append(
                view(
                    "Or today's piles at a ratio of {}: {} m apart in triangles.",
                    f"{remedy.replacement_ratio:.4f}",
                    f"{remedy.triangle_spacing_m:.2f}",
                )
            )
    listed = condition_blocks(view, "acceptance", result.conditions)
    if not result.conditions:  # stored by a release that listed none
        listed = [view.checks(result.checks, words={"ok": "met", "action": "failed"})]
    return [Figures(figures), *listed, Notes(notes)]


def _groups(view: View, result: GroupsResult) -> list[Block]:
    header = [view("Group"), view("Value (kN for piles, kPa for plates)"), view("Rule"), view("Remarks")]
    return [Table(header, _pick_rows(view, pile=result.pile, soil=result.soil, composite=result.composite))]


def _sharing(view: View, result: PairedSharingResult) -> Panel:
    rows = [
        [
            pair.composite,
            pair.pile,
            number(step.relative_settlement, 3),
            number(step.stress_ratio, 1),
            number(step.soil_share, 1, scale=100),
        ]
        for pair in result.pairs
        for step in pair.steps
    ]
    header = [view("Composite"), view("Pile"), "s/b", view("Stress ratio n"), view("Soil's share of the load") + " (%)"]
    notes = Notes([view(pair.reason) for pair in result.pairs if pair.reason])
    return Panel(view("Load sharing"), [Table(header, rows), notes], "sharing")


def foundation_panels(view: View, results: Results) -> list[Panel]:
    return [
        *result_panel(view, view("Acceptance"), results.acceptance, _acceptance),
        *beta_panels(view, results),
        *result_panel(view, view("Group values"), results.test_groups, _groups),
        *([_sharing(view, results.load_sharing)] if isinstance(results.load_sharing, PairedSharingResult) else []),
    ]


def structure_panels(view: View, results: Results) -> list[Panel]:
    return result_panel(view, view("Tilt"), results.structure, _tilt)


def _tilt(view: View, result: StructureResult) -> list[Block]:
    figures = [
        (view("Tilt"), number(result.tilt, 4, detail=view("towards {}°", f"{result.bearing_deg:.0f}"))),
        (view("Differential settlement"), number(result.differential_mm, 1, "mm")),
        (view("Angular distortion"), number(result.distortion, 4, detail=" – ".join(result.worst_pair))),
    ]
    if settled := result.settled:
        status = view.status({"yes": "has_settled", "no": "not_ready"}.get(settled.status, "unknown"), settled.reason)
        limit = view("limit {}, {}", f"{settled.limit_mm_day:g}", view(settled.source))
        figures += [
            (view("Has it settled?"), status),
            (view("Fastest mark"), number(settled.rate_mm_day, 3, "mm/d", detail=limit)),
        ]
    x = view.axis(result.points.time)
    charts = [
        Chart(
            view.label(name),
            view("Date"),
            view.label(name) + " (–)" * (name == "tilt"),
            [Trace("", x, values, "joined")],
            "time",
        )
        for name, values in (("tilt", result.points.tilt), ("differential_mm", result.points.differential_mm))
    ]
    lines = [view("The marks stand in one line, so only the tilt along it is known.")] * result.marks_in_line
    lines += [view("{} is left out. {}", name, view(why)) for name, why in result.left_out.items()]
    lines += [view("Limit on {}: {}.", view.words(name), view(source)) for name, source in result.sources.items()]
    rows = [
        [
            one.name,
            number(one.easting_m, 2),
            number(one.northing_m, 2),
            number(one.settlement_mm, 1),
            number(one.rate_mm_day, 3),
        ]
        for one in result.marks
    ]
    header = [
        view("Mark"),
        *map(view.label, ("easting_m", "northing_m", "settlement_mm")),
        view("Rate over 100 days (mm/d)"),
    ]
    return [Figures(figures), view.checks(result.checks), Notes(lines), Table(header, rows), *charts]
