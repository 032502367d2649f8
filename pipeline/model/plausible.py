"""Values that cannot be meant, and what was probably meant. Stored ones still load, so this is checked on saving."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from pipeline.model.errors import RefusalError

MILLIMETRES, CENTIMETRES, THOUSANDS, PER_CENT = 1e-3, 1e-2, 1e3, 1e-2
LEAST_IN_MILLIMETRES = 200  # a smaller width or spacing is likelier to be in cm. Judgement
TONNES = 10.0  # in kN, as a density is usually converted
CM2_PER_SECOND = 3156.0  # in m²/year
HEAVIEST_FOAM_KN_M3 = 1.0  # polystyrene blocks are a real fill, and no soil has so low a density


class Usual(NamedTuple):
    """Judgement, and wide: no real value lies outside."""

    least: float
    most: float
    slips: tuple[float, ...] = ()  # factors that undo the usual mistakes of unit. 0 stands for "1 in"


_GRADIENT = Usual(0, 0.1, (0,))
USUAL = {
    "diameter_m": Usual(0.02, 10, (MILLIMETRES,)),
    **dict.fromkeys(("plate_width_m", "width_m"), Usual(0, 20, (MILLIMETRES,))),
    **dict.fromkeys(("column_width_m", "beam_width_m", "beam_depth_m", "interval_m"), Usual(0, 20, (MILLIMETRES,))),
    "length_m": Usual(-math.inf, 300, (MILLIMETRES,)),
    "spacing_m": Usual(0, 50, (MILLIMETRES,)),
    "base_width_m": Usual(0, 3000, (MILLIMETRES,)),
    "modulus_gpa": Usual(0.01, 500, (1e-3, 1e-6)),
    "modulus_kpa": Usual(100, math.inf, (THOUSANDS,)),
    **dict.fromkeys(("cv_m2_year", "ch_m2_year"), Usual(0.01, math.inf, (CM2_PER_SECOND,))),
    **dict.fromkeys(("su_kpa", "initial_kpa"), Usual(0, 2000, (1e-3,))),
    **dict.fromkeys(("unit_weight_kn_m3", "fill_unit_weight_kn_m3"), Usual(3, 30, (TONNES, TONNES / 1000))),
    **dict.fromkeys(("beta", "pore_pressure_ratio_warning", "pore_pressure_ratio_action"), Usual(0, 20, (PER_CENT,))),
    "drop_m": Usual(0, 100, (CENTIMETRES,)),
    "tested_pile_kn": Usual(5, 2e5, (THOUSANDS, 1e-3)),
    "pile_capacity_kn": Usual(5, 2e5, (THOUSANDS, 1e-3)),
    **dict.fromkeys(("soil_capacity_kpa", "composite_capacity_kpa"), Usual(5, 2e4, (THOUSANDS, 1e-3))),
    "column_strength_kpa": Usual(100, math.inf, (THOUSANDS,)),
    "replacement_ratio": Usual(0, 1, (PER_CENT,)),
    **dict.fromkeys(("residual_mm", "allowance_mm"), Usual(1, math.inf, (THOUSANDS,))),
    **{
        f"{name}_{level}": _GRADIENT
        for name in ("tilt", "distortion", "tilt_per_day")
        for level in ("warning", "action")
    },
}


class Unmeant(NamedTuple):
    path: str
    value: float
    likely: float | None

    @property
    def cause(self) -> str:
        if self.likely is None:
            return f"{self.value:g} cannot be meant. Check the value and its unit"
        return f"{self.value:g} cannot be meant. It is probably {float(f'{self.likely:.3g}'):g}"

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


def unmeant_value(name: str, value: float, path: str = "") -> Unmeant | None:
    usual, is_foam = USUAL.get(name), name.endswith("unit_weight_kn_m3") and value <= HEAVIEST_FOAM_KN_M3
    if usual is None or value <= 0 or is_foam or usual.least <= value <= usual.most:
        return None
    slips = (CENTIMETRES,) if usual.slips == (MILLIMETRES,) and value < LEAST_IN_MILLIMETRES else usual.slips
    tried = [value * factor if factor else 1 / value for factor in slips]
    return Unmeant(path or name, value, next((one for one in tried if usual.least <= one <= usual.most), None))


def unmeant(document: object, path: str = "") -> Iterator[Unmeant]:
    parts = (
        document.items() if isinstance(document, dict) else enumerate(document) if isinstance(document, list) else ()
    )
    for name, part in parts:
        if isinstance(part, dict | list):
            yield from unmeant(part, f"{path}{name}.")
        elif isinstance(part, int | float) and (found := unmeant_value(str(name), part, f"{path}{name}")):
            yield found


def require_meant(document: object, stored: object = None, name: str = "") -> None:
    """What was stored so does not stand in the way of another edit."""
    known = set(unmeant(stored))
    if new := [one for one in unmeant(document) if one not in known]:
        raise RefusalError(f"{name}: " * bool(name) + "; ".join(map(str, new[:10])))
