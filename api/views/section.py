"""A cross-section, and sections side by side."""

from dataclasses import replace
from functools import partial

from api.earthworks.volumes import of_zone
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
from api.views.service import service_blocks
from api.views.shown import Shown
from api.views.stability import paired_toes, stability_blocks
from api.views.stage import answers, next_lift_cell, stage_cell, stage_panels
from api.views.volumes import MEANING, ZONE_METHOD, volume_table, zone_working
from api.views.zones import zone_blocks, zone_figures
from pipeline.analyses.instrument.inclinometer import InclinometerResult
from pipeline.analyses.instrument.monitoring import MonitoringResult
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.section.edges import NO_EDGE, has_no_edge
from pipeline.analyses.section.safety import NoFactorResult, SafetyResult
from pipeline.analyses.section.stability import StabilityResult, of_instrument
from pipeline.analyses.section.strength import FieldStrength, LayerStrength, PredictedStrength, StrengthResult
from pipeline.analyses.section.unloading import UnloadingResult
from pipeline.analyses.section.zone import ZoneResult
from pipeline.model.instrument_kinds import Watches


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
                stage_cell(view, facts),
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
        view("Stage"),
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
        return [*condition_blocks(view, "unloading", result.conditions), Notes([view(note) for note in result.notes])]
    # Stored by a release that listed none.
    checks = [check for plate in result.plates for check in of_instrument(plate.name, plate.checks)]
    reasons = [f"{plate.name}: {view(plate.reason)}" for plate in result.plates if plate.reason]
    return [view.checks(checks, words=MET), Notes(reasons)]


def _next_lift_panels(view: View, section: Shown) -> list[Panel]:
    result = section.results.safety
    if not isinstance(result, SafetyResult | NoFactorResult) or not result.next_lift.conditions:
        return []
    notes = Notes([view(note) for note in result.next_lift.notes if note != NO_EDGE])
    return [
        Panel(
            view("Next lift"), [*condition_blocks(view, "next_lift", result.next_lift.conditions), notes], "next-lift"
        )
    ]


def _stability(view: View, result: StabilityResult, members: list[Shown]) -> list[Block]:
    rated = [member.results.monitoring for member in members if not member.subject.watches(Watches.DEEP_GROUND)]
    casings = [member.results.inclinometer for member in members]
    return [
        *stability_blocks(view, result, [own for own in rated if isinstance(own, MonitoringResult)]),
        *(toe_profile_chart(view, own) for own in casings if isinstance(own, InclinometerResult) and own.surveys),
    ]


def _not_asked(view: View, section: Shown) -> list[str]:
    lift, unloading = section.summary.next_lift, section.results.unloading
    found = [("Next lift", lift.reason)] if lift and not lift.applies else []
    if isinstance(unloading, UnloadingResult) and not unloading.applies:
        found.append(("Unloading", unloading.reason or ""))
    return [f"{view('{} does not apply.', view(verdict))} {view(reason)}" for verdict, reason in found]


def _verdicts(view: View, section: Shown, members: list[Shown]) -> Panel:
    summary, plate_link, charts = section.summary, None, []
    for member in members:
        result, plate = member.results.settlement, member.case.instrument
        if plate.name == summary.centre_plate and isinstance(result, PlateResult) and result.window:
            plate_link = view.link("instrument", plate.name)
            charts = [settlement_chart(view, plate, result)] if len(plate.settlement) else []
    since = view("since {}", view.date(summary.stage_since)) if summary.stage_since else None
    final_m = section.case.scope.section.final_height_m if section.case.scope.section else None
    of_final = view("of {} m", f"{final_m:.2f}") if final_m and summary.stage == "filling" else None
    leading = [
        (view("Stage"), replace(stage_cell(view, summary, "#stages"), detail=since)),
        *answers(view, summary),
        (view("Stability"), view.status(summary.stability or "unknown", summary.stability_reason, "#stability")),
    ]
    figures = [
        (view("Fill height"), number(summary.height_m, 2, "m", detail=of_final)),
        (view("Factor of safety"), number(summary.factor_of_safety, 2, href="#safety")),
        (view("Settlement"), number(summary.settlement_mm, unit="mm", detail=summary.centre_plate, href=plate_link)),
        (view("Final settlement"), final_cell(view, summary.headline, plate_link, "mm")),
        (view("Consolidation"), consolidation_cell(view, summary.headline, plate_link, "%")),
    ]
    own = zone_figures(view, summary) if section.subject.is_zone else Figures(figures)
    cautions = [view(NO_EDGE)] * has_no_edge(section.case)
    return Panel(view("Verdicts"), [Figures(leading), own, *charts, Notes([*cautions, *_not_asked(view, section)])])


def _zone_panels(view: View, section: Shown) -> list[Panel]:
    zone, asked = section.results.zone, section.summary.unloading
    if not isinstance(zone, ZoneResult):
        return []
    volumes = [volume_table(view, view("Zone"), [of_zone(zone, asked)]), *zone_working(view, zone)]
    return [
        Panel(view("Plates"), zone_blocks(view, zone, bool(asked and asked.applies)), "plates"),
        Panel(view("Volumes"), [*volumes, Notes([view(MEANING), view(ZONE_METHOD)])], "volumes"),
    ]


def panels(view: View, section: Shown, members: list[Shown]) -> list[Panel]:
    results, asked = section.results, section.summary.unloading
    unloading = None if asked and not asked.applies else results.unloading
    service = results.service if section.summary.stage == "service" else None
    return [
        _verdicts(view, section, members),
        *result_panel(view, view("In service"), service, service_blocks, "service"),
        *_next_lift_panels(view, section),
        *result_panel(view, view("Unloading"), unloading, _unloading, "unloading"),
        *_zone_panels(view, section),
        *stage_panels(view, results.stage),
        *result_panel(view, view("Stability"), results.stability, partial(_stability, members=members), "stability"),
        *safety_panels(view, results),
        *([] if section.subject.is_zone else across_panels(view, members)),
        *design_panels(view, results.design, members),
        *layers_panels(view, results),
        *result_panel(view, view("Strength"), results.strength, _strength, "strength"),
    ]
