"""What can be measured, and how a reading is stored."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

# The first of these that an instrument has gives its kind: a plate that also records the fill is a plate.
NAMED_QUANTITIES = (
    *("a0", "a180", "b0", "b180", "probe_constant", "interval_m"),
    *("cumulative_a_mm", "cumulative_b_mm", "incremental_a_mm", "incremental_b_mm"),
    *("settlement_mm", "settlement_step_mm"),
    *("lateral_mm", "lateral_step_mm", "easting_m", "northing_m"),
    *("level_m", "rod_extension_m", "rod_length_m"),
    *("pore_pressure_kpa", "excess_pressure_kpa", "head_m", "water_depth_m", "digits"),
    *("pile_pressure_kpa", "soil_pressure_kpa", "vane_kpa", "cone_kpa", "vacuum_kpa"),
    *("fill_height_m", "ground_level_m", "load_kpa"),
    *("temperature_c", "barometer_kpa"),
)
OTHER_QUANTITY = "value"  # in its instrument's own unit
STORED_QUANTITIES = (*NAMED_QUANTITIES, OTHER_QUANTITY)
SETTLEMENT_QUANTITIES = ("settlement_mm", "settlement_step_mm", "level_m")
LOAD_QUANTITIES = ("load_kpa", "fill_height_m", "ground_level_m")
LOADING_QUANTITIES = (*LOAD_QUANTITIES, "vacuum_kpa")  # all that goes into a section's load history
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
    "value",
]


def unit_of(quantity: str) -> str:
    return {"mm": "mm", "m": "m", "kpa": "kPa", "c": "°C"}.get(quantity.rpartition("_")[2], "")


class Review(IntEnum):
    """An engineer's word on a reading."""

    NONE = 0
    EXCLUDED = 1
    CONFIRMED = 2


class Mark(IntEnum):
    """The file's own word on a reading, numbered as in ZBase; and what the reduction of a level run found."""

    NONE = 0
    DISTURBED = 2
    EXPIRED = 3
    RELOCATED = 4
    ROD_EXTENDED = 5
    CROOKED = 6
    DESELECTED = 7
    FICTIONAL = 9
    RUN_NOT_CLOSED = 20
    RUN_LEFT_OPEN = 21
    BENCHMARKS_DISAGREE = 22


UNUSABLE_MARKS = (Mark.EXPIRED, Mark.DESELECTED, Mark.FICTIONAL)
LEVELLING_MARKS = (Mark.RUN_NOT_CLOSED, Mark.RUN_LEFT_OPEN, Mark.BENCHMARKS_DISAGREE)
DOUBTFUL_MARKS = (Mark.DISTURBED, Mark.RELOCATED, Mark.CROOKED, *LEVELLING_MARKS)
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
