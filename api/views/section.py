"""A cross-section, and sections side by side."""

from functools import partial

from api.overview import SectionStanding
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
    number,
    result_panel,
    series_colour,
)
from api.views.conditions import condition_blocks
from api.views.design import design_panels
from api.views.instrument import layers_panels, toe_profile_chart
from api.views.line import across_panels
from api.views.plate import MET, consolidation_cell, final_cell, unloading_cell
from api.views.plate_charts import settlement_chart
from api.views.safety import safety_panels
from api.views.shown import Shown
from api.views.stability import paired_toes, stability_blocks
from pipeline.analyses.instrument.inclinometer import InclinometerResult
from pipeline.analyses.instrument.monitoring import MonitoringResult
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.section.safety import NoFactorResult, SafetyResult
from pipeline.analyses.section.stability import StabilityResult, of_instrument
from pipeline.analyses.section.strength import FieldStrength, LayerStrength, PredictedStrength, StrengthResult
from pipeline.analyses.section.unloading import UnloadingResult
from pipeline.model.instrument_kinds import Watches
from pipeline.model.summary import NextLift, Summary


def next_lift_cell(view: View, lift: NextLift | None, href: str | None = None, brief: bool = False) -> Cell:
    if not lift:
        return view.status("unknown", href=href)
    if lift.status == "yes":
        return view.verdict(
            "yes",
            lift.by_waiver,
            view("a lift of up to {} m", f"{lift.allowable_m:.2f}") if lift.allowable_m else None,
            href,
        )
    return view.status(lift.status, None if brief else lift.reason, href)


def verdict_table(view: View, sections: list[SectionStanding]) -> Table:
    rows = []
    for section in sections:
        href, facts = view.link("section", section.name), section.summary
        rows.append(
            [
                Cell(section.name, href=href),
                view.status(facts.stability or "unknown", href=f"{href}#stability"),
                next_lift_cell(view, facts.next_lift, f"{href}#next-lift", brief=True),
                unloading_cell(view, facts.unloading, f"{href}#unloading"),
                number(facts.factor_of_safety, 2, href=f"{href}#safety"),
                number(facts.settlement_mm, href=href),
                consolidation_cell(view, facts.headline, href),
                number(facts.lateral_mm, href=f"{href}#stability"),
            ]
        )
    header = [
        view("Section"),
        view("Stability"),
        view("Next lift"),
        view("Unloading"),
        view("Factor of safety"),
        view.label("settlement_mm"),
        "U (%)",
        view.label("lateral_mm"),
    ]
    return Table(header, rows)


def comparison_charts(view: View, stabilities: list[StabilityResult]) -> list[Block]:
    """Each section's first paired toe, on days since its own start."""
    curves = [(result.name, toe.points) for result in stabilities for toe in paired_toes(result)[:1]]
    charts: list[Block] = []
    for quantity in ("settlement_mm", "lateral_mm") if curves else ():
        traces = [
            Trace(
                name,
                [(view.local(time) - view.local(points.time[0])).total_seconds() / 86400 for time in points.time],
                points.settlement_mm if quantity == "settlement_mm" else points.lateral_mm,
                "line",
                series_colour(at),
            )
            for at, (name, points) in enumerate(curves)
        ]
        charts.append(
            Chart(
                view.label(quantity),
                view("Days since the first reading"),
                view.label(quantity),
                traces,
                y_down=quantity == "settlement_mm",
            )
        )
    return charts


def _strength_row(view: View, layer: LayerStrength, stage: PredictedStrength) -> list[Cell | str]:
    return [
        layer.name,
        view.date(stage.time),
        number(stage.load_kpa),
        number(stage.consolidation, scale=100, detail=view.label(stage.source) if stage.load_kpa else None),
        number(stage.ratio_method_kpa, 1),
        number(stage.effective_stress_method_kpa, 1),
        number(stage.su_kpa, 1, detail=stage.instrument) if isinstance(stage, FieldStrength) else number(None),
    ]


def _strength_traces(view: View, layer: LayerStrength, colour: str) -> list[Trace]:
    loads_kpa = [0, *(stage.load_kpa for stage in layer.stages)]
    methods = (
        ("effective_stress_method", [stage.effective_stress_method_kpa for stage in layer.stages], "line"),
        ("ratio_method", [stage.ratio_method_kpa for stage in layer.stages], "dashed"),
    )
    traces = [
        Trace(f"{layer.name}, {view.label(method)}", loads_kpa, [layer.initial_kpa, *values], style, colour)
        for method, values, style in methods
        if any(values)
    ]
    if tests := layer.field_checks:
        x, y = [test.load_kpa for test in tests], [test.su_kpa for test in tests]
        traces.append(Trace(f"{layer.name}, {view('Measured')}", x, y, "points", colour))
    return traces


def _strength(view: View, result: StrengthResult) -> list[Block]:
    rows = [
        _strength_row(view, layer, stage)
        for layer in result.layers
        for stage in sorted([*layer.stages, *layer.field_checks], key=lambda stage: view.day(stage.time))
    ]
    traces = [
        trace for at, layer in enumerate(result.layers) for trace in _strength_traces(view, layer, series_colour(at))
    ]
    strengths = map(view.label, ("ratio_method_kpa", "effective_stress_method_kpa", "measured_kpa"))
    header = [view("Layer"), view("Date"), view.label("load_kpa"), view("U of the layer (%)"), *strengths]
    return [
        Table(header, rows),
        Notes([view(note) for note in result.notes]),
        Chart(view("Strength gain"), view.label("load_kpa"), view.label("su_kpa"), traces),
    ]


def _unloading(view: View, result: UnloadingResult) -> list[Block]:
    if result.conditions:
        return condition_blocks(view, "unloading", result.conditions)
    # Stored by a release that listed none.
    checks = [check for plate in result.plates for check in of_instrument(plate.name, plate.checks)]
    reasons = [f"{plate.name}: {view(plate.reason)}" for plate in result.plates if plate.reason]
    return [view.checks(checks, words=MET), Notes(reasons)]


def _next_lift_panels(view: View, section: Shown) -> list[Panel]:
    result = section.results.safety
    if not isinstance(result, SafetyResult | NoFactorResult) or not result.next_lift.conditions:
        return []
    return [Panel(view("Next lift"), condition_blocks(view, "next_lift", result.next_lift.conditions), "next-lift")]


def _stability(view: View, result: StabilityResult, members: list[Shown]) -> list[Block]:
    rated = [member.results.monitoring for member in members if not member.subject.watches(Watches.DEEP_GROUND)]
    casings = [member.results.inclinometer for member in members]
    return [
        *stability_blocks(view, result, [own for own in rated if isinstance(own, MonitoringResult)]),
        *(toe_profile_chart(view, own) for own in casings if isinstance(own, InclinometerResult) and own.surveys),
    ]


def _verdicts(view: View, summary: Summary, members: list[Shown]) -> Panel:
    plate_link, charts = None, []
    for member in members:
        result, plate = member.results.settlement, member.case.instrument
        if plate.name == summary.centre_plate and isinstance(result, PlateResult) and result.window:
            plate_link = view.link("instrument", plate.name)
            charts = [settlement_chart(view, plate, result)] if len(plate.settlement) else []
    figures = [
        (view("Stability"), view.status(summary.stability or "unknown", summary.stability_reason, "#stability")),
        (view("Next lift"), next_lift_cell(view, summary.next_lift, "#next-lift")),
        (view("Unloading"), unloading_cell(view, summary.unloading, "#unloading")),
        (view("Factor of safety"), number(summary.factor_of_safety, 2, href="#safety")),
        (view("Settlement"), number(summary.settlement_mm, unit="mm", detail=summary.centre_plate, href=plate_link)),
        (view("Final settlement"), final_cell(view, summary.headline, plate_link, "mm")),
        (view("Consolidation"), consolidation_cell(view, summary.headline, plate_link, "%")),
    ]
    return Panel(view("Verdicts"), [Figures(figures), *charts])


def panels(view: View, section: Shown, members: list[Shown]) -> list[Panel]:
    results = section.results
    return [
        _verdicts(view, section.summary, members),
        *_next_lift_panels(view, section),
        *result_panel(view, view("Unloading"), results.unloading, _unloading, "unloading"),
        *result_panel(view, view("Stability"), results.stability, partial(_stability, members=members), "stability"),
        *safety_panels(view, results),
        *across_panels(view, members),
        *design_panels(view, results.design, members),
        *layers_panels(view, results),
        *result_panel(view, view("Strength"), results.strength, _strength, "strength"),
    ]
