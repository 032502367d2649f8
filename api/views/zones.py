"""Zones: one with its plates, all of them in a table, and contours over them."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from api.earthworks.contours import Contours, Mapped, contours
from api.views.blocks import Block, Cell, Chart, Figures, Notes, Table, Trace, View, date_cell, number
from api.views.contours import band_traces, path_trace
from api.views.plate import final_cell
from api.views.stage import answer_cell, stage_cell
from pipeline.alarms.wording import figure
from pipeline.analyses.section.zone import ZonePlate, ZoneResult
from pipeline.methods.areas import one_path
from pipeline.model.summary import Summary
from pipeline.store.subjects import Standing

MOST_LABELLED = 40  # plates on one chart
MOST_ERRORS_TOLD = 3
CRITERIA_COLOURS = {"ready": "ok", "not_ready": "warning", "unknown": "unknown"}


def mapped_title(view: View, quantity: Mapped) -> str:
    return "U (%)" if quantity == "consolidation" else view.label(quantity)


def plan_chart(view: View, title: str, traces: list[Trace]) -> Chart:
    return Chart(title, view.label("easting_m"), view.label("northing_m"), traces, true_shape=True, wide=True)


def outline_traces(outlines: dict[str, list[tuple[float, float]]]) -> list[Trace]:
    """Where there are several, each has its name."""
    drawn = {name: corners for name, corners in outlines.items() if corners}
    middles = [shapely.Polygon(corners).point_on_surface().coords[0] for corners in drawn.values()]
    names = replace(path_trace("", middles, "name", "ink"), labels=list(drawn))
    return [*(path_trace("", [*own, own[0]], "line", "ink") for own in drawn.values()), *[names] * (len(drawn) > 1)]


def _plate_trace(view: View, name: str, plates: list[ZonePlate], labels: list[str], style: str, colour: str) -> Trace:
    x, y = [one.easting_m for one in plates], [one.northing_m for one in plates]
    return Trace(name, x, y, style, colour, labels=labels, links=[view.link("instrument", one.name) for one in plates])


def _error_lines(view: View, found: Contours) -> list[str]:
    errors = sorted(((own.error, own.zone.name) for own in found.zones if own.error is not None), reverse=True)
    if not errors:
        return []
    title, told = mapped_title(view, found.quantity), errors[:MOST_ERRORS_TOLD]
    listed = view(", ").join(f"{name} ±{figure(round(error, 3))}" for error, name in told)
    text = view("Error of the contours, from leaving each plate out in turn. {}: {}.", title, listed)
    return [text + f" {view('The other zones have less.')}" * (len(told) < len(errors))]


def _why_not_drawn(view: View, found: Contours) -> list[str]:
    without: dict[str, list[str]] = {}
    for own in found.zones:
        if own.reason:
            without.setdefault(own.reason, []).append(own.zone.name)
    return [f"{view('No contours for {}.', ', '.join(names))} {view(reason)}" for reason, names in without.items()]


def contour_blocks(view: View, found: Contours, when: str = "") -> list[Block]:
    drawn, lacking = [own for own in found.zones if own.areas], _why_not_drawn(view, found)
    if not drawn:
        return [Notes(lacking)]
    merged = [
        shapely.GeometryCollection(list(shapely.get_parts(band)))
        for band in zip(*(own.areas or [] for own in drawn), strict=True)
    ]
    traces = band_traces(
        merged, found.levels, "cool" if found.quantity in ("settlement_mm", "consolidation") else "warm"
    )
    if blank := one_path(shapely.union_all([own.blank for own in drawn])):
        traces.append(path_trace(view("No plate within reach"), blank, "shape", "grey"))
    plates = [(plate, value) for own in found.zones for plate, value in zip(own.plates, own.values, strict=True)]
    is_few = len(plates) <= MOST_LABELLED
    labels = [figure(float(value)) if is_few else f"{plate.name}: {figure(float(value))}" for plate, value in plates]
    traces += outline_traces({own.zone.name: own.zone.outline_m for own in found.zones})
    traces.append(
        _plate_trace(view, view("Plates"), [one for one, _ in plates], labels, "spot" if is_few else "dot", "ink")
    )
    chart = plan_chart(view, " · ".join(filter(None, (mapped_title(view, found.quantity), when))), traces)
    return [chart, Notes([*_error_lines(view, found), *lacking])]


def readiness_chart(view: View, zone: ZoneResult) -> list[Block]:
    """Which plates meet the criteria, and the ground for which none speaks."""
    placed = [one for one in zone.plates if None not in (one.easting_m, one.northing_m)]
    if not placed:
        return []
    traces = outline_traces({zone.name: zone.outline_m})
    if zone.unspoken_path_m:
        traces.insert(0, path_trace(view("No plate speaks for this"), zone.unspoken_path_m, "shape", "action"))
    for status, colour in CRITERIA_COLOURS.items():
        if own := [one for one in placed if one.criteria == status]:
            traces.append(_plate_trace(view, view.status(status).text, own, [one.name for one in own], colour, colour))
    if len(placed) <= MOST_LABELLED:
        traces.append(_plate_trace(view, "", placed, [one.name for one in placed], "spot", "ink"))
    return [plan_chart(view, view("The criteria for unloading, plate by plate"), traces)]


def plate_table(view: View, zone: ZoneResult, with_criteria: bool = True) -> Table:
    rows = [
        [
            Cell(one.name, href=view.link("instrument", one.name)),
            *([view.status("met" if one.criteria == "ready" else one.criteria)] if with_criteria else []),
            number(one.fill_m, 2),
            number(one.settlement_mm),
            number(one.rate_mm_day, 2),
            number(one.final_mm),
            number(one.to_come_mm),
            number(one.consolidation, 1, scale=100),
            date_cell(view, one.read_at),
        ]
        for one in zone.plates
    ]
    figures = map(view.label, ("fill_m", "settlement_mm", "latest_rate_mm_day", "final_mm", "to_come_mm"))
    header = [view("Plate"), *[view("Criteria")] * with_criteria, *figures, "U (%)", view("Last read")]
    return Table(header, rows, is_sortable=True)


def _span(view: View, edges: Sequence[float] | None) -> str | None:
    return view("{} to {}", *(f"{edge:.0f}" for edge in edges)) if edges else None


def zone_figures(view: View, facts: Summary) -> Figures:
    own, degree = facts.zone, facts.headline.consolidation if facts.headline else None
    least = view("least {}", f"{100 * own.least_consolidation:.0f}") if own and own.least_consolidation else None
    entries = [
        (view("Plates"), number(own.plates if own else None, href="#plates")),
        (view("Mean fill"), number(facts.height_m, 2, "m")),
        (
            view("Mean settlement"),
            number(facts.settlement_mm, unit="mm", detail=_span(view, own.settlement_range_mm if own else None)),
        ),
        (view("Mean final settlement"), final_cell(view, facts.headline, unit="mm")),
        (view("Mean consolidation"), number(degree, unit="%", scale=100, detail=least)),
        (view("Fill lost so far"), number(own.lost_volume_m3 if own else None, unit="m³", href="#volumes")),
    ]
    return Figures(entries)


def zone_blocks(view: View, zone: ZoneResult, is_asked_to_unload: bool) -> list[Block]:
    drawn = readiness_chart(view, zone) if is_asked_to_unload else []
    notes = Notes([view(note) for note in (*zone.notes, zone.reason) if note])
    return [
        notes,
        *drawn,
        *contour_blocks(view, contours([zone], "settlement_mm")),
        plate_table(view, zone, is_asked_to_unload),
    ]


def zone_table(view: View, zones: Sequence[Standing]) -> Table:
    rows = []
    for zone in zones:
        facts, href = zone.summary, view.link("section", zone.subject.name)
        own, is_asked = facts.zone, facts.unloading and facts.unloading.applies
        rows.append(
            [
                Cell(zone.subject.name, href=href),
                stage_cell(view, facts),
                answer_cell(view, facts, href),
                view.status(facts.stability or "unknown", href=f"{href}#stability"),
                Cell(f"{own.plates_ready}/{own.plates}" if own and is_asked else "–", is_figure=True),
                date_cell(view, facts.unloading.expected if facts.unloading else None),
                number(facts.height_m, 2),
                number(facts.settlement_mm),
                number(facts.rate_mm_day, 2),
                number(facts.headline.consolidation if facts.headline else None, scale=100),
                number(own.least_consolidation if own else None, scale=100),
                date_cell(view, facts.read_at),
            ]
        )
    header = ["Zone", "Stage", "Verdict", "Stability", "Plates ready", "Expected ready", "Mean fill (m)"]
    header += ["Mean settlement (mm)", "Mean rate (mm/d)", "Mean U (%)", "Least U (%)", "Last read"]
    return Table(list(map(view, header)), rows, is_sortable=True)
