"""From what an instrument reads to what the engineer wants."""

import math

import numpy as np

from pipeline.methods.common import Floats, Numbers, columns


def settlement_from_levels(level_m: Numbers, rod_added_m: Numbers) -> Floats:
    """Settlement in mm since the first level. `rod_added_m` is all the rod added by each reading."""
    level, added = columns(level_m=level_m, rod_added_m=rod_added_m)
    plate_m = level - added
    return np.asarray((plate_m[:1] - plate_m) * 1000)


def outward_movement(east_m: Numbers, north_m: Numbers, outward_bearing_deg: float) -> Floats:
    """Movement in mm since the first fix, along a bearing measured clockwise from north."""
    east, north = columns(east_m=east_m, north_m=north_m)
    bearing = math.radians(outward_bearing_deg)
    return np.asarray(((east - east[:1]) * math.sin(bearing) + (north - north[:1]) * math.cos(bearing)) * 1000)


def vibrating_wire_kpa(
    digits: Floats,
    zero_digits: float,
    kpa_per_digit: float,
    kpa_per_digit_squared: float = 0.0,
    warming_c: Floats | float = 0.0,
    kpa_per_c: float = 0.0,
) -> Floats:
    """P = G·(R − R0) + A·(R² − R0²) + K·(T − T0), with digits R = Hz²/1000. G is negative for most gauges."""
    curved = kpa_per_digit_squared * (digits**2 - zero_digits**2)
    return np.asarray(kpa_per_digit * (digits - zero_digits) + curved + kpa_per_c * warming_c)
