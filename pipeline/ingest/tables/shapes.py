"""What the course of a column's numbers says of them. A record is one instrument's values in time order."""

from collections.abc import Callable, Sequence

import numpy as np

from pipeline.methods.common import Floats

MOST = 2 / 3
SMALLEST_STEP_PEAK = 5.0  # below this, the fall may be noise


def zigzag(record: Floats) -> float:
    """How far it goes against its own direction."""
    steps = np.diff(record)
    return float(min(steps[steps > 0].sum(), -steps[steps < 0].sum()))


def resolution(values: Floats) -> float:
    """The last decimal place that the values use."""
    known = values[~np.isnan(values)][:500]
    return next(
        (10.0**-places for places in range(6) if np.allclose(known, known.round(places), rtol=0, atol=1e-7)), 1e-6
    )


def mostly(records: Sequence[Floats], test: Callable[[Floats], object], fewest: int) -> bool:
    """Of the records that are long enough to tell."""
    verdicts = [bool(test(record)) for record in records if len(record) >= fewest]
    return bool(verdicts) and sum(verdicts) >= MOST * len(verdicts)


def _away_from_zero(record: Floats) -> Floats:
    return -record if record.sum() < 0 else record


def grows(record: Floats) -> bool:
    """As a running total does."""
    record = _away_from_zero(record)
    return bool(record[-1] > record[0] and zigzag(record) <= 0.1 * np.ptp(record))


def dies_away(record: Floats) -> bool:
    """As the steps between readings do: it comes down in several drops, not in one as at a replaced plate."""
    record = _away_from_zero(record)
    padded = np.concatenate([record[:1], record, record[-1:]])
    peak = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0).max()
    drops = -np.diff(record)
    is_gradual = (drops > 0.05 * peak).sum() >= 2
    return bool(
        peak >= SMALLEST_STEP_PEAK and np.median(record[-max(len(record) // 3, 1) :]) < 0.6 * peak and is_gradual
    )


def sinks_like_a_level(record: Floats) -> bool:
    """Far above zero, and falling by a little at most readings. A longer rod makes a jump now and then."""
    steps = np.diff(record)
    is_falling = (steps < 0).sum() >= 0.7 * np.count_nonzero(steps) > 0
    return bool(record.min() > 0 and is_falling and record[0] > 15 * np.median(np.abs(steps)))


def starts_near_zero(record: Floats) -> bool:
    return bool(abs(record[0]) <= 0.25 * np.abs(record).max())
