"""What the forecast said at a few points of a section's life, against what then came."""

from typing import NamedTuple

import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence

SHARES_OF_A_STAGE = (0.1, 0.3, 0.6)
SHORTEST_STAGE_DAYS = 30.0


class Prediction(NamedTuple):
    made_day: float
    for_day: float
    predicted_mm: tuple[float, float, float] | None  # the median, and the edges of the 90 % band
    final_mm: float | None
    came_mm: float


def _cuts(plate: InstrumentEvidence) -> list[tuple[float, float]]:
    """Days with a reading in each hold and in service, each with the last such day of its stage."""
    periods, days, found = plate.life.periods, plate.settlement.fitted.days, []
    for period, end_day in zip(periods, [*(one.since_day for one in periods[1:]), np.inf], strict=False):
        own = days[(days >= period.since_day) & (days <= end_day)]
        if period.stage in ("holding", "service") and len(own) > 2 and own[-1] - own[0] >= SHORTEST_STAGE_DAYS:
            cuts = np.unique(own.searchsorted(own[0] + np.array(SHARES_OF_A_STAGE) * (own[-1] - own[0])))
            found += [(float(own[at]), float(own[-1])) for at in cuts.tolist() if at < len(own) - 1]
    return found


def predictions(case: Case) -> list[Prediction]:
    """Of the centre plate. Each is worked out again from the readings and loads up to its day alone."""
    if (centre := case.section.centre) is None:
        return []
    read, found = centre.settlement.fitted, []
    for made_day, for_day in _cuts(centre):
        then = next(one for one in case.as_of(made_day).asked_for(for_day).instruments if one.name == centre.name)
        said = then.outlook.forecast if then.outlook else None
        predicted_mm = (
            (said.at_mm, *said.at_interval_mm) if said and said.at_mm is not None and said.at_interval_mm else None
        )
        came_mm = float(np.interp(for_day, read.days, read.values))
        found.append(Prediction(made_day, for_day, predicted_mm, said.final_mm if said else None, came_mm))
    return found
