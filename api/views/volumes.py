"""Volumes, with the working that a quantity surveyor needs to check them."""

from collections.abc import Sequence

from api.earthworks.volumes import CrossSection, Earthworks, Volumes
from api.views.blocks import Block, Cell, Notes, Table, View, number
from api.views.plate import unloading_cell
from pipeline.analyses.section.zone import ZoneResult

MEANING = (
    "Lost fill has sunk below the original ground since each plate's first reading. "
    "The final volume counts creep, and no load coming off. Volumes are of fill as it lies."
)
NO_SURCHARGE = "For the surcharge, set the service load or the surcharge's thickness under Unloading."
ZONE_METHOD = (
    "A zone's volume is the sum of each plate's area times its settlement. The areas are those of a smooth surface "
    "through the plates, and add up to the zone's area. The range is a 90 % interval, from leaving each plate out."
)
ROAD_METHOD = (
    "A section's area is that under a smooth curve through its plates, with no settlement at a toe that has no plate. "
    "Its range runs from straight lines between those points to toes that have settled 30 % of the nearest plate. "
    "A stretch is its length times the mean of its two end areas."
)


def _ranged(view: View, value: float | None, edges: Sequence[float] | None, digits: int = 0) -> Cell:
    return number(value, digits, detail=view("{} to {}", *(f"{one:.{digits}f}" for one in edges)) if edges else None)


def _total(values: Sequence[float | None]) -> float | None:
    """None unless every one is known."""
    return None if None in values else sum(filter(None, values))


def _total_cell(view: View, values: list[float | None], ranges: list[tuple[float, float] | None]) -> Cell:
    edges = None if None in ranges else [sum(edge) for edge in zip(*filter(None, ranges), strict=True)]
    return _ranged(view, _total(values), edges)


def volume_table(view: View, title: str, listed: Sequence[Volumes]) -> Table:
    rows: list[list[Cell | str]] = [
        [
            one.name,
            _ranged(view, one.lost_volume_m3, one.lost_volume_interval_m3),
            _ranged(view, one.final_volume_m3, one.final_volume_interval_m3),
            number(one.surcharge_volume_m3),
            unloading_cell(view, one.unloading) if one.surcharge_volume_m3 else "–",
        ]
        for one in listed
    ]
    if len(listed) > 1:
        lost = _total_cell(
            view, [one.lost_volume_m3 for one in listed], [one.lost_volume_interval_m3 for one in listed]
        )
        final = _total_cell(
            view, [one.final_volume_m3 for one in listed], [one.final_volume_interval_m3 for one in listed]
        )
        rows.append([view("Total"), lost, final, number(_total([one.surcharge_volume_m3 for one in listed])), ""])
    header = ["Lost so far (m³)", "Lost in the end (m³)", "Surcharge to come off (m³)", "When"]
    return Table([title, *map(view, header)], rows)


def summary_blocks(view: View, found: Earthworks) -> list[Block]:
    listed = [*found.zones, *found.stretches]
    notes = [view(MEANING)] if listed else []
    notes += [view(NO_SURCHARGE)] * any(one.surcharge_volume_m3 is None for one in listed)
    if found.left_out:
        notes.append(view("Left out, for lack of a geometry or a plate under the fill: {}.", ", ".join(found.left_out)))
    tables = [volume_table(view, view("Zone"), found.zones), volume_table(view, view("Stretch"), found.stretches)]
    return [*tables, Notes(notes)]


def zone_working(view: View, zone: ZoneResult) -> list[Block]:
    plates = [one for one in zone.plates if one.area_m2 is not None]
    if not plates:
        return [Notes([view(zone.reason or "")])]
    rows: list[list[Cell | str]] = []
    for one in plates:
        area_m2, final_mm = one.area_m2 or 0, one.counted_final_mm
        missed = view("{} before its first reading", f"{one.missed_mm:.1f}") if one.missed_mm else None
        so_far = [number(one.counted_mm, 1, detail=missed), number(area_m2 * one.counted_mm / 1000, 1)]
        in_the_end = [number(final_mm, 1), number(final_mm and area_m2 * final_mm / 1000, 1)]
        surcharge = [number(one.surcharge_m, 3), number(one.surcharge_m and area_m2 * one.surcharge_m, 1)]
        rows.append(
            [
                one.name,
                view.date(one.read_at),
                number(area_m2, 1),
                *so_far,
                *in_the_end,
                *surcharge,
                number(one.nearest_area_m2),
            ]
        )
    totals = (zone.lost_volume_m3, zone.final_volume_m3, zone.surcharge_volume_m3)
    sums: list[Cell | str] = [cell for total in totals for cell in (Cell(""), number(total, 1))]
    rows.append([view("Total"), "", number(zone.area_m2, 1), *sums, number(zone.area_m2)])
    header = ["Plate", "Last read", "Area (m²)", "Settlement (mm)", "Lost so far (m³)", "Final settlement (mm)"]
    header += ["Lost in the end (m³)", "Surcharge (m)", "Surcharge (m³)", "Thiessen area (m²)"]
    by_nearest_m3 = sum((one.nearest_area_m2 or 0) * one.counted_mm for one in plates) / 1000
    lines = [view("As a check, Thiessen's areas give {} m³ so far.", f"{by_nearest_m3:.0f}")]
    if zone.unspoken_m2:
        lines.append(view("{} m² are out of every plate's reach, so the range is wider.", f"{zone.unspoken_m2:.0f}"))
    return [Table(list(map(view, header)), rows), Notes([*lines, *map(view, zone.notes)])]


def _plate_words(section: CrossSection) -> str:
    return "; ".join(
        f"{offset_m + 0:g} m: {settled_mm:.0f}" + (f" ({final_mm:.0f})" if final_mm else "")
        for _, offset_m, settled_mm, final_mm in section.plates
    )


def road_working(view: View, found: Earthworks) -> Table:
    rows: list[list[Cell | str]] = [
        [
            Cell(one.name, href=view.link("section", one.name)),
            number(one.chainage_m, 1),
            number(one.base_width_m, 1),
            _plate_words(one),
            _ranged(view, one.lost_m2[0], one.lost_m2[1:], 2),
            _ranged(view, one.final_m2[0], one.final_m2[1:], 2) if one.final_m2 else number(None),
            number(one.surcharge_m2, 2),
        ]
        for one in found.cross_sections
    ]
    header = ["Section", "Chainage (m)", "Base (m)", "Offset: settlement (final), in mm"]
    header += ["Lost so far (m²)", "Lost in the end (m²)", "Surcharge (m²)"]
    return Table(list(map(view, header)), rows)
