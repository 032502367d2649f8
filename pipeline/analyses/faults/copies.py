"""Readings that were written down, and not read."""

import numpy as np

from pipeline.analyses.faults.rule import Seen
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.series import Series
from pipeline.methods.soundness import FEWEST_FOR_COPIES, too_alike

SAME_VALUE = 1e-6  # only the rounding of floats
SAME_SURVEY_DAYS = 1.0  # judgement: a round takes no longer


def _first_repeat_day(series: Series) -> float | None:
    if len(series) < FEWEST_FOR_COPIES:
        return None
    change = np.diff(series.values)
    same_value, same_change = (
        np.append(False, change == 0),
        np.append([False] * 2, np.abs(np.diff(change)) < SAME_VALUE),
    )
    for alike in (same_value, same_change):
        if (first := too_alike(series.days, series.values, alike)) is not None:
            return float(series.days[first])
    return None


def repeated(instrument: InstrumentEvidence, _: float) -> Seen | None:
    """The same value, or the same change, time after time. A vacuum that a valve regulates may well do that."""
    for name, series in instrument.main_series.items():
        if name != "vacuum_kpa" and (day := _first_repeat_day(series.past)) is not None:
            date = instrument.scope.date(day)
            text = f"The readings repeat exactly from {date} on, as if copied. Read it again, or check its logger."
            return Seen(day, text)
    return None


def _first_copy_day(series: Series, other: Series) -> float | None:
    count = min(len(series), len(other))
    if count < FEWEST_FOR_COPIES or abs(series.days[-1] - other.days[-1]) > SAME_SURVEY_DAYS:
        return None
    days, values = series.days[-count:], series.values[-count:]
    alike = np.append(False, np.abs(np.diff(values - other.values[-count:])) < SAME_VALUE)
    first = too_alike(days, values, alike)
    return None if first is None else float(days[first])


def copied(instrument: InstrumentEvidence, _: float) -> Seen | None:
    """The same changes as another of its kind in its section, reading for reading."""
    if instrument.settings.retired or instrument.scope.section is None:
        return None
    measure = instrument.kind.main_series[0]
    for other in instrument.beside(instrument.kind.watches):
        if (day := _first_copy_day(instrument.measure(measure).past, other.measure(measure).past)) is not None:
            date = instrument.scope.date(day)
            return Seen(day, f"From {date} on it moves exactly as {other.name}, as if copied. Read both again.")
    return None
