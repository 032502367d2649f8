"""Embankments with a known factor of safety, as an engineer would describe them."""

from pipeline.analyses.section.ground_today import embankment_of
from tests.support import case_of, on_day


def clay(thickness_m, su_kpa, **more):
    return {"name": f"Clay {su_kpa}", "thickness_m": thickness_m, "su_kpa": su_kpa, **more}


def bank(height_m, slope, fill, layers, base_m=None, berm=(0, 0), **more):
    geometry = {"base_width_m": base_m or 8 * slope * height_m, "side_slope": slope}
    geometry |= {"berm_width_m": berm[0], "berm_height_m": berm[1]}
    fill = dict(zip(("unit_weight_kn_m3", "cohesion_kpa", "phi_deg"), fill, strict=True))
    return {"height_m": height_m, "geometry": geometry, "fill": fill, "layers": layers, **more}


def profile(*points):
    return [{"offset_m": offset_m, "level_m": level_m} for offset_m, level_m in points]


def section_case(height_m, today=0.0, **section):
    """Its fill was placed on the day before day 0."""
    loads = [{"time": on_day(-1), "load_kpa": 0}, {"time": on_day(-0.5), "fill_height_m": height_m}]
    return case_of(section={"loads": loads, **section}, kind="section", today=today or 1e-9)


def embankment(**described):
    return embankment_of(section_case(**described).section)


DITCH = profile((24, 0), (27.75, -2.5), (30.75, -2.5), (34.5, 0))
PLAIN = bank(2.8, 2, (19, 5, 30), [clay(1.5, 30), clay(10, 16)], 44)
JAMES_BAY = bank(12, 3, (20, 0, 30), [clay(4, 41), clay(8, 34.5), clay(7, 31.2)], 300, (56, 6))
# The factor of the circle and of a non-circular slip. The ditch is xslope's; the rest are as its manual tabulates them.
PUBLISHED = {
    "Low 1989": (bank(8, 2, (20, 95, 15), [clay(4, 15), clay(4, 15, su_gradient_kpa_m=3.75)]), 1.14, None),
    "Duncan and Wright 7.12": (bank(30.48, 2, (22, 0, 40), [clay(15.24, 119.7)]), 1.22, None),
    "Duncan and Wright 14.20b": (
        bank(3.048, 2, (19.3, 0, 36), [clay(9.144, 9.58, su_gradient_kpa_m=2.356)]),
        1.30,
        None,
    ),
    "James Bay": (JAMES_BAY, 1.45, 1.17),
    "A dry ditch": (PLAIN | {"ground_profile": DITCH}, 1.03, None),
    "The same without it": (PLAIN, 1.75, None),
}
SAND = {"name": "Sand", "thickness_m": 2, "drained": True, "phi_deg": 32, "unit_weight_kn_m3": 19}
COLUMNS = {"from_offset_m": 10, "to_offset_m": 22, "depth_m": 11.5, "replacement_ratio": 0.15, "column_su_kpa": 120}
OTHERS = {
    "A canal": PLAIN | {"ground_profile": DITCH, "open_water_level_m": -0.5, "water_depth_m": 0.5},
    "Sloping ground": PLAIN | {"ground_profile": profile((-60, 3), (60, -3))},
    "Traffic": PLAIN | {"traffic_kpa": 20},
    "A geotextile": bank(4, 2, (19, 0, 32), [clay(5, 14)], 44, geotextiles=[{"level_m": 0.5, "strength_kn_m": 120}]),
    "Columns": PLAIN | {"treated_zones": [COLUMNS]},
    "Wet sand over a weak seam": bank(5, 2, (19, 0, 32), [SAND, clay(1, 14), clay(5, 60)], 50, water_depth_m=0.5),
}
