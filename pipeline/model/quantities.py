"""What can be measured, and which kind of instrument measures it."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

InstrumentKind = Literal[
    "plate",
    "deep_marker",
    "side_stake",
    "inclinometer",
    "piezometer",
    "vacuum_gauge",
    "fill_gauge",
    "vane",
    "cone",
    "pressure_cell",
]

# In order of precedence: a plate that also records the fill is a plate.
KIND_OF_QUANTITY: dict[str, InstrumentKind] = {
    **dict.fromkeys(("a0", "a180", "b0", "b180", "probe_constant", "interval_m"), "inclinometer"),
    **dict.fromkeys(("cumulative_a_mm", "cumulative_b_mm", "incremental_a_mm", "incremental_b_mm"), "inclinometer"),
    **dict.fromkeys(("settlement_mm", "settlement_step_mm"), "plate"),
    **dict.fromkeys(("lateral_mm", "lateral_step_mm", "easting_m", "northing_m"), "side_stake"),
    **dict.fromkeys(("level_m", "rod_extension_m", "rod_length_m"), "plate"),
    **dict.fromkeys(("pore_pressure_kpa", "excess_pressure_kpa", "head_m", "water_depth_m", "digits"), "piezometer"),
    **dict.fromkeys(("pile_pressure_kpa", "soil_pressure_kpa"), "pressure_cell"),
    "vane_kpa": "vane",
    "cone_kpa": "cone",
    "vacuum_kpa": "vacuum_gauge",
    **dict.fromkeys(("fill_height_m", "ground_level_m", "load_kpa"), "fill_gauge"),
    **dict.fromkeys(("temperature_c", "barometer_kpa"), "piezometer"),
}
SETTLEMENT_QUANTITIES = ("settlement_mm", "settlement_step_mm", "level_m")
LOAD_QUANTITIES = ("load_kpa", "fill_height_m", "ground_level_m")
LOADING_QUANTITIES = (*LOAD_QUANTITIES, "vacuum_kpa")  # all that goes into a section's load history
LOAD_KINDS = ("fill_gauge", "vacuum_gauge")
# Quantities that an analysis derives and that a limit can be set on.
Measure = Literal[
    "settlement_mm",
    "lateral_mm",
    "pore_pressure_kpa",
    "excess_pressure_kpa",
    "head_m",
    "water_depth_m",
    "vacuum_kpa",
    "fill_height_m",
    "load_kpa",
    "pile_pressure_kpa",
    "soil_pressure_kpa",
    "vane_kpa",
    "cone_kpa",
    "digits",
    "temperature_c",
]


def kind_for(quantities: Iterable[str], by_depth: bool) -> InstrumentKind:
    present = set(quantities)
    kind = next(kind for quantity, kind in KIND_OF_QUANTITY.items() if quantity in present)
    return "deep_marker" if kind == "plate" and by_depth else kind


def unit_of(quantity: str) -> str:
    return {"mm": "mm", "m": "m", "kpa": "kPa", "c": "°C"}.get(quantity.rpartition("_")[2], "")


class Review(IntEnum):
    """An engineer's word on a reading."""

    NONE = 0
    EXCLUDED = 1
    CONFIRMED = 2


class Mark(IntEnum):
    """The file's own word on a reading, numbered as in ZBase."""

    NONE = 0
    DISTURBED = 2
    EXPIRED = 3
    RELOCATED = 4
    ROD_EXTENDED = 5
    CROOKED = 6
    DESELECTED = 7
    FICTIONAL = 9


UNUSABLE_MARKS = (Mark.EXPIRED, Mark.DESELECTED, Mark.FICTIONAL)
DOUBTFUL_MARKS = (Mark.DISTURBED, Mark.RELOCATED, Mark.CROOKED)
READING = np.dtype([("time_us", "i8"), ("depth_m", "f8"), ("value", "f8"), ("mark", "i2"), ("review", "i2")])
Readings = NDArray[np.void]  # rows of READING, by time and then depth


@dataclass(frozen=True)
class NewReadings:
    """One instrument's readings of one quantity, as a file gives them, by time and then depth."""

    instrument: str
    quantity: str
    time_us: NDArray[np.int64]
    depth_m: NDArray[np.float64]
    value: NDArray[np.float64]
    mark: NDArray[np.int16]
    row: NDArray[np.int32]
