"""When an instrument last gave a reading that counts."""

from dataclasses import dataclass

import numpy as np

from pipeline.evidence.instrument.gauge import FUTURE_GRACE_DAYS, Gauge, days_of, usual_interval_days
from pipeline.evidence.series import Series
from pipeline.model.instrument_kinds import KIND_OF_QUANTITY

# A plate's row that gives only the fill is no reading of the plate.
SIDE_QUANTITIES = ("rod_extension_m", "rod_length_m", "temperature_c", "barometer_kpa", "probe_constant", "interval_m")


@dataclass(frozen=True)
class LastReading:
    day: float | None  # None if it has given none
    is_usable: bool  # False if it is flagged, or a later survey could not be used
    usual_interval_days: float | None


def last_reading(gauge: Gauge, series: Series, measure: str) -> LastReading:
    """Of one main series."""
    past = series.past
    if not len(past):
        return LastReading(None, False, None)
    attempts = [
        days_of(readings)
        for quantity, readings in gauge.readings.items()
        if KIND_OF_QUANTITY[quantity].main_series == (measure,) and quantity not in SIDE_QUANTITIES
    ]
    tried_days = np.concatenate([past.days[-1:], *attempts])
    last_try = float(tried_days[tried_days <= gauge.today + FUTURE_GRACE_DAYS].max())
    is_usable = last_try <= past.days[-1] + 1e-6 and not past.doubtful[-1]
    return LastReading(float(past.days[-1]), bool(is_usable), usual_interval_days(past.days))
