"""Inclinometer surveys. Arrays run from the top of the casing down."""

import math

import numpy as np

from pipeline.methods.common import Floats, Numbers, columns, require, require_positive


def deviation_mm(face_0: Numbers, face_180: Numbers, interval_m: float, probe_constant: float) -> Floats:
    """Offset over each interval: L·(A0 − A180)/(2K).

    Source: the probe reads K times the sine of its tilt; the two faces cancel its bias.
    Valid: for readings one interval apart, both faces at the same depth. K is 20000 for Geokon and Sisgeo probes,
        25000 for Slope Indicator's.
    """
    require_positive(interval_m=interval_m, probe_constant=probe_constant)
    forward, reverse = columns(face_0=face_0, face_180=face_180)
    return offsets_mm(forward, reverse, interval_m, probe_constant)


def offsets_mm(forward: Floats, reverse: Floats, interval_m: float, probe_constant: float) -> Floats:
    """The same, for a table with a row for each survey."""
    return 1000 * interval_m * (forward - reverse) / (2 * probe_constant)


def cumulative_mm(incremental_mm: Floats, top_mm: float | Floats | None = None) -> Floats:
    """Sum from the bottom, each row with its own interval. A surveyed top replaces the fixed bottom."""
    summed = np.cumsum(incremental_mm[..., ::-1], axis=-1)[..., ::-1]
    return summed if top_mm is None else np.asarray(summed - summed[..., :1] + np.asarray(top_mm)[..., None])


def bias_shifts_mm(depth_m: Floats, incremental_mm: Floats, stable_below_m: float) -> Floats:
    """A bias shift adds the same to every interval. The stable ground shows it, for each survey."""
    stable = depth_m >= stable_below_m
    require(stable.sum() >= 2, f"fewer than two intervals lie below the stable depth of {stable_below_m:g} m")
    return np.asarray(incremental_mm[..., stable].mean(axis=-1))


def without_bias_shift(depth_m: Floats, incremental_mm: Floats, stable_below_m: float) -> tuple[Floats, float]:
    """Of one survey, with the shift that was taken off."""
    shift_mm = float(bias_shifts_mm(depth_m, incremental_mm, stable_below_m))
    return incremental_mm - shift_mm, shift_mm


def rotate(a_mm: Floats, b_mm: Floats, angle_deg: float) -> tuple[Floats, Floats]:
    """A' = A·cos Z − B·sin Z and B' = A·sin Z + B·cos Z."""
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return a_mm * cos - b_mm * sin, a_mm * sin + b_mm * cos
