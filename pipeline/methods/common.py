"""What the methods share: checks, input guards and small statistics."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Numbers = Sequence[float] | Floats
Verdict = Literal["ok", "warning", "action", "unknown"]

WATER_KN_M3 = 9.81
DAYS_PER_MONTH = 30.0
DAYS_PER_YEAR = 365.25
# Unknown outranks ok, so that missing data never shows as safe.
SEVERITY: dict[str, int] = {"ok": 0, "unknown": 1, "warning": 2, "action": 3}


class InputError(ValueError):
    """The caller's input makes no sense. The message says which and why."""


@dataclass(frozen=True)
class Check:
    name: str
    value: float | None
    limit: float | None
    verdict: Verdict


class Line(NamedTuple):
    intercept: float
    slope: float
    correlation: float


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=SEVERITY.__getitem__, default="unknown")


def at_least(name: str, value: float | None, limit: float, otherwise: Verdict = "action") -> Check:
    return Check(name, value, limit, "unknown" if value is None else "ok" if value >= limit else otherwise)


def at_most(name: str, value: float | None, limit: float, otherwise: Verdict = "action") -> Check:
    return Check(name, value, limit, "unknown" if value is None else "ok" if value <= limit else otherwise)


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        require(value is None or 0 < value < math.inf, f"{name} must be greater than 0")


def require_between(low: float, high: float, **values: float | None) -> None:
    for name, value in values.items():
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        require(value is None or low <= value <= high, f"{name} must be {span}")


def columns(**named: Numbers) -> list[Floats]:
    """Finite arrays of one length, in the order given."""
    arrays = [np.asarray(values, dtype=float) for values in named.values()]
    for name, array in zip(named, arrays, strict=True):
        require(array.ndim == 1 and np.isfinite(array).all(), f"{name} must be a list of finite numbers")
    require(len({len(array) for array in arrays}) == 1, f"{' and '.join(named)} must have the same length")
    return arrays


def time_series(days: Numbers, values: Numbers) -> tuple[Floats, Floats]:
    times, readings = columns(days=days, readings=values)
    require(len(times) > 0, "there are no readings")
    require((times[1:] > times[:-1]).all(), "days must increase")
    return times, readings


def median(values: Floats) -> float:
    """np.median without its overhead, which dominates on a few hundred numbers."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def fit_line(x: Floats, y: Floats) -> Line:
    """Ordinary least squares. The slope is NaN when x does not vary."""
    x_mean, y_mean = float(np.add.reduce(x)) / len(x), float(np.add.reduce(y)) / len(y)
    dx, dy = x - x_mean, y - y_mean
    sxx, sxy, syy = float(dx.dot(dx)), float(dx.dot(dy)), float(dy.dot(dy))
    if sxx <= 0:
        return Line(y_mean, math.nan, 0.0)
    return Line(y_mean - sxy / sxx * x_mean, sxy / sxx, sxy / math.sqrt(sxx * syy) if sxx * syy > 0 else 0.0)


def chord_offsets(days: Floats, values: Floats) -> Floats:
    """Each inner reading's distance from the line between its neighbours, scaled to one reading's noise."""
    weight = (days[1:-1] - days[:-2]) / (days[2:] - days[:-2])
    offset = values[1:-1] - values[:-2] - weight * (values[2:] - values[:-2])
    return np.asarray(offset / np.sqrt(2 - 2 * weight * (1 - weight)))


def survey_noise(days: Floats, values: Floats) -> float:
    """Standard deviation of one reading, robust to trend, lifts and spikes. Zero for under five readings."""
    if len(values) < 5:
        return 0.0
    offsets = chord_offsets(days, values)
    return 1.4826 * median(np.abs(offsets - median(offsets)))
