"""What is needed to draw a cross-section, at any height of fill."""

from pipeline.evidence.section.shape import Shape
from pipeline.methods.slope import Line, TreatedZone
from pipeline.model.records import Record


class SectionDrawing(Record):
    """Offsets are from the centre line, and levels from the original ground there."""

    surface: Line
    ground: Line
    old_embankment: Line | None
    layers: list[tuple[str, float]]
    """Each one's name and thickness."""
    geotextile_levels_m: list[float]
    treated_zones: list[TreatedZone]
    open_water_level_m: float | None
    traffic_kpa: float
    crest_m: tuple[float, float]
    height_m: float


def drawing_of(shape: Shape, height_m: float) -> SectionDrawing:
    section = shape.section
    return SectionDrawing(
        surface=shape.surface(height_m),
        ground=shape.ground,
        old_embankment=shape.before_filling if section.old_embankment else None,
        layers=[(layer.name, layer.thickness_m) for layer in section.layers],
        geotextile_levels_m=[min(shape.ground.y_m)] * bool(section.geotextile_kn_m)
        + [one.level_m for one in section.geotextiles],
        treated_zones=[zone.seen_from(1, 0) for zone in section.treated_zones],
        open_water_level_m=section.open_water_level_m,
        traffic_kpa=section.traffic_kpa,
        crest_m=shape.crest_m(height_m),
        height_m=height_m,
    )
