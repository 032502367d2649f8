"""One worked input for each calculation, shown in the API docs and by `softground calc NAME --example`."""

from pipeline.model.base import Json

_PLATE: Json = {"days": [0, 15, 30, 45, 60, 75, 90, 105], "settlement_mm": [200, 268, 318, 355, 382, 402, 417, 428]}
_DRAINS = {"spacing_m": 1.4, "length_m": 20, "diameter_m": 0.07}
_STAGES = {"load_days": [0, 10, 30, 40], "load_kpa": [0, 60, 60, 100]}
_SLOPE = {
    "surface_x_m": [-30, -21, -9, 0],
    "surface_y_m": [0, 4, 4, 0],
    "strata": [{"thickness_m": 5, "unit_weight_kn_m3": 18, "cohesion_kpa": 18, "phi_cu_deg": 16}],
    "lifts": [{"top_m": 3, "consolidation": [0.9]}],
}
_SHAFT = [{"bottom_m": depth, "diameter_m": 0.6, "modulus_gpa": 30} for depth in (10, 20)]
_TAMPER = {"weight_kn": 150, "drop_m": 12}

EXAMPLES: dict[str, Json] = {
    "asaoka": {**_PLATE, "step_days": 15},
    "hyperbolic": _PLATE,
    "hyperbolic-two-point": {"t1_days": 50, "s1_mm": 500, "t2_days": 150, "s2_mm": 750},
    "three-point": _PLATE,
    "hoshino": _PLATE,
    "forecast": {**_PLATE, "at_day": 200},
    "level-run": {
        "rows": [
            {"point": "BM1", "backsight_m": 1.425, "distance_m": 40},
            {"point": "SP-1", "intermediate_m": 2.113},
            {"point": "TP1", "backsight_m": 1.871, "foresight_m": 1.602, "distance_m": 85},
            {"point": "SP-2", "intermediate_m": 0.954},
            {"point": "BM1", "foresight_m": 1.692, "distance_m": 45},
        ],
        "benchmarks": [{"point": "BM1", "level_m": 12.5}],
    },
    "holds": {"days": [0, 5, 10, 20, 30, 35, 40, 50, 60], "load_kpa": [0, 30, 60, 60, 60, 80, 100, 100, 100]},
    "degree-of-consolidation": {"settlement_mm": 420, "finals_mm": [480, 440]},
    "piezometer-consolidation": {"excess_pressure_kpa": 12, "load_kpa": 80},
    "drain-decay": {"cv_m2_year": 5.68, "drainage_path_m": 20, "drains": _DRAINS},
    "staged-consolidation": {"days": [60, 120], **_STAGES, "decay_per_day": 0.02511},
    "field-coefficients": {"decay_per_day": 0.025, "drains": _DRAINS},
    "design-curve": {
        "days": [30, 60, 120],
        **_STAGES,
        "ground": {"layers": [{"thickness_m": 20, "modulus_kpa": 2000, "cv_m2_year": 5.68}], "drains": _DRAINS},
    },
    "strength-gain": {"initial_kpa": 15, "load_kpa": 107, "consolidation": 0.93, "ratio": 0.24, "phi_cu_deg": 16},
    "tominaga": {"settlement_mm": [0, 60, 120, 180, 240, 280], "lateral_mm": [0, 6, 12, 18, 40, 80]},
    "matsuo": {"settlement_mm": 800, "lateral_mm": 250},
    "shibata": {"load_kpa": [0, 20, 40, 60, 80], "lateral_mm": [0, 10, 23, 40, 66]},
    "slip-circle": {"slope": _SLOPE, "centre_x_m": -4, "centre_y_m": 7, "radius_m": 11},
    "critical-circle": {"slope": _SLOPE, "method": "bishop"},
    "critical-slip": {"slope": _SLOPE},
    "inclinometer-deviation": {
        "face_0": [120, 80],
        "face_180": [-110, -70],
        "interval_m": 0.5,
        "probe_constant": 25000,
    },
    "pile-test": {"load_kn": [200, 400, 600, 800, 1000], "settlement_mm": [1.5, 3.6, 6.8, 12, 48], "diameter_m": 0.4},
    "plate-test": {
        "pressure_kpa": [50, 100, 150, 200, 250, 300],
        "settlement_mm": [3, 7, 12, 18, 25, 34],
        "width_m": 1,
    },
    "test-group": {"values": [410, 440, 470]},
    "deformation-modulus": {"pressure_kpa": 150, "settlement_mm": 8, "width_m": 0.8, "shape": "round"},
    "beta": {
        "diameter_m": 0.4,
        "replacement_ratio": 0.18,
        "pile_capacity_kn": 190,
        "soil_capacity_kpa": 195,
        "composite_capacity_kpa": 420,
    },
    "beta-summary": {"values": [0.92, 0.99, 0.91, 0.93]},
    "composite-capacity": {
        "piles": [{"diameter_m": 0.4, "replacement_ratio": 0.06, "capacity_kn": 600}],
        "soil_capacity_kpa": 150,
        "beta": 0.95,
    },
    "acceptance": {
        "composite_capacity_kpa": 400,
        "pile_capacity_kn": 600,
        "soil_capacity_kpa": 150,
        "diameter_m": 0.4,
        "beta": 0.95,
        "depth_m": 8.5,
        "pile_factor": 0.9,
        "tested_pile_kn": 600,
        "tested_soil_kpa": 150,
    },
    "replacement-ratio": {"pattern": "equilateral", "diameter_m": 0.4, "spacing_m": 1.4},
    "footing-ratio": {"footing_area_m2": 11.52, "piles": [{"diameter_m": 0.4, "count": 6}]},
    "as-built-ratio": {
        "footprint_m": [[0, 0], [3, 0], [3, 2], [0, 2]],
        "piles": [{"x_m": 1, "y_m": 1, "diameter_m": 0.5}, {"x_m": 3, "y_m": 1, "diameter_m": 0.5}],
    },
    "load-sharing": {"composite_load_kn": 2.18, "pile_load_kn": 1.78, "plate_area_m2": 0.04, "diameter_m": 0.065},
    "load-sharing-tests": {
        "composite_load_kn": [300, 600, 900],
        "composite_settlement_mm": [4, 10, 20],
        "pile_load_kn": [150, 300, 450],
        "pile_settlement_mm": [1.5, 4, 9],
        "plate_area_m2": 2,
        "diameter_m": 0.4,
    },
    "load-sharing-cells": {"pile_pressure_kpa": 1200, "soil_pressure_kpa": 80, "replacement_ratio": 0.08},
    "cap-capacity": {"piles": 4, "pile_capacity_kn": 300, "soil_share": 0.2},
    "load-transfer": {
        "layers": [{**layer, "friction": {"a1": 60, "b1": 2}} for layer in _SHAFT],
        "tip": {"a1": 1500, "b1": 8},
        "tip_mm": [0.5, 2, 10],
    },
    "load-transfer-fit": {
        "load_kn": [600, 1200, 1800, 2200],
        "head_mm": [1.2, 3.2, 7.5, 15],
        "forces_kn": [[260, 20], [570, 70], [950, 160], [1210, 250]],
        "layers": _SHAFT,
    },
    "compaction-depth": _TAMPER,
    "impact-pressure": {**_TAMPER, "area_m2": 3.8, "crater_m": 0.3},
    "quasi-static-depth": {
        **_TAMPER,
        "diameter_m": 2.2,
        "modulus_kpa": 5000,
        "modulus_ratio": 0.333,
        "unit_weight_kn_m3": 18,
    },
    "tilt": {"easting_m": [0, 10, 10, 0], "northing_m": [0, 0, 8, 8], "settlement_mm": [20, 47, 50, 22]},
    "raft": {
        "outline_m": [[0, 0], [14, 0], [14, 8], [8, 8], [8, 14], [0, 14]],
        "thickness_m": 0.5,
        "modulus_gpa": 30,
        "poisson": 0.2,
        "subgrade_kn_m3": 5000,
        "pressure_kpa": 12.5,
        "columns": [
            {"x_m": x_m, "y_m": y_m, "load_kn": 1500 if x_m == y_m == 7 else 700}
            for x_m in (1, 7, 13)
            for y_m in (1, 7, 13)
            if x_m + y_m < 26
        ],
        "points_m": [[0, 0], [7, 7], [14, 8]],
        "frame": {"storeys": 6, "column_width_m": 0.5, "beam_width_m": 0.3, "beam_depth_m": 0.6},
    },
    "aged-bearing-capacity": {"capacity_kpa": 120, "years": 25},
    "jacked-pile": {"design_capacity_kn": 200, "jacking_force_kn": 310},
}
