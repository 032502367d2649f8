"""Rates with their errors, for telling a change in the ground from the noise of a survey."""

import math
from typing import NamedTuple

import numpy as np

from pipeline.methods.common import Floats, Mask, median

PRIOR_READINGS = 4
ROUGH_QUANTILE = 0.85  # tuned on the real plates
ROUGH_SIGMAS = 1.44  # that quantile of the size of a normal error
FEWEST_FOR_ROUGHNESS = 20  # one fault spoils three offsets, and must not excuse itself
NEIGHBOURS = np.array([-2, -1, 1, 2])


class Trend(NamedTuple):
    slope: float
    error: float  # one standard deviation


def trend(x: Floats, y: Floats, noise: float) -> Trend:
    """The least-squares slope through two points or more, each with this noise."""
    about_mean = x - x.sum() / len(x)
    spread = float(about_mean @ about_mean)
    return Trend(float(about_mean @ y) / spread, noise / math.sqrt(spread))


def runs_of(mask: Mask) -> list[list[int]]:
    """The first index of each unbroken run, and the one after its last."""
    found: list[list[int]] = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    return found


def without_lone_outliers(values: Floats) -> Floats:
    """Each inner value becomes the median of itself and its neighbours. A run one way is unchanged."""
    cleaned = values.copy()
    cleaned[1:-1] = np.clip(values[1:-1], np.minimum(values[:-2], values[2:]), np.maximum(values[:-2], values[2:]))
    return cleaned


def _cubic_offsets(days: Floats, values: Floats, is_calm: Mask) -> Floats:
    """In units of one reading's noise.

    Each reading is set against the cubic through its four neighbours, so that a curve read seldom does not pass for
    noise. `is_calm` marks the intervals in which no change of load has put a kink into it.
    """
    middles = np.arange(2, len(days) - 2)
    middles = middles[is_calm[middles[:, None] + (-2, -1, 0, 1)].all(axis=1)]
    around = middles[:, None] + NEIGHBOURS
    apart = days[around] - days[middles, None]
    between = apart[:, None, :] - apart[:, :, None] + np.eye(4)
    weights = apart.prod(axis=1, keepdims=True) / apart / between.prod(axis=2)
    offsets = (values[middles] - (weights * values[around]).sum(axis=1)) / np.sqrt(1 + (weights**2).sum(axis=1))
    return np.asarray(np.abs(offsets))


def scatter(days: Floats, values: Floats, is_calm: Mask, usual: float) -> float:
    """The noise of one reading, leaning on the `usual` while there are few."""
    return median(np.append(1.4826 * _cubic_offsets(days, values, is_calm), [usual] * PRIOR_READINGS))


def roughness(days: Floats, values: Floats, is_calm: Mask) -> float:
    """The same, by the larger offsets: a real plate is mostly smooth, and now and then steps. 0 with few readings."""
    offsets = _cubic_offsets(days, values, is_calm)
    return float(np.quantile(offsets, ROUGH_QUANTILE)) / ROUGH_SIGMAS if len(offsets) >= FEWEST_FOR_ROUGHNESS else 0.0
