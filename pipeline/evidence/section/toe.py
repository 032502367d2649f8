"""A toe's movement paired with the settlement of the centre."""

from dataclasses import dataclass

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.jumps import without_jumps
from pipeline.evidence.series import Series, thinned
from pipeline.methods.common import Floats, Mask
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.methods.rates import current_rate
from pipeline.methods.stability import interpolate_within
from pipeline.model.instrument_kinds import Watches


@dataclass(frozen=True)
class Pairs:
    days: Floats
    settlement_mm: Floats
    lateral_mm: Floats  # outward, even where the instrument faces inward
    doubtful: Mask
    noise_mm: float
    has_latest: bool  # whether the toe's latest reading is among them


def _outward(toe: InstrumentEvidence, is_reversed: bool) -> Series:
    if is_reversed:
        return toe.measure("lateral_mm").past.negated
    # Under vacuum the largest movement is inward, and hides a smaller one outward.
    return (
        toe.inclinometer.outermost(toe.load.vacuum_end_day if toe.load else -np.inf)
        if toe.watches(Watches.TOE_PROFILE)
        else toe.stake.lateral
    ).past


def _settlement_on(days: Floats, toe: InstrumentEvidence, centre: Series) -> Floats:
    """NaN where the plate says nothing. A toe that is read after the plate still counts.

    Within the same survey it takes the plate's reading. Later, and only while the load has not changed, the plate is
    carried on at its latest rate: more than it will have settled, so that this cannot raise a false alarm.
    """
    gap_days, steady = toe.limits.pairing_gap_days, centre.steady
    in_record = np.clip(days, centre.days[0], centre.days[-1])
    settled_mm = interpolate_within(in_record, centre.days, steady.values, gap_days)
    late_days = days - centre.days[-1]
    load_is_same = toe.load is not None and toe.load.fresh_from_day <= centre.days[-1]
    rate, _ = current_rate(centre.days, steady.values, centre.rate_noise_mm) or (0.0, 0.0)
    settled_mm += max(rate, 0) * np.where(late_days > SAME_ROUND_DAYS, late_days, 0)
    too_late = late_days > (max(gap_days, SAME_ROUND_DAYS) if load_is_same else SAME_ROUND_DAYS)
    return np.where(too_late | (days < centre.days[0] - SAME_ROUND_DAYS), np.nan, settled_mm)


def pair_with_centre(toe: InstrumentEvidence, centre: Series, is_reversed: bool) -> Pairs | None:
    """None if the two were never read close enough in time."""
    outward = _outward(toe, is_reversed)
    lateral = outward.steady
    settled_mm = _settlement_on(lateral.days, toe, without_jumps(centre))
    is_spike = np.array([lateral.flags.get(at) == "spike" for at in range(len(lateral))], bool)
    paired = np.flatnonzero(~np.isnan(settled_mm) & ~is_spike)
    if not len(paired):
        return None
    paired = paired[thinned(lateral.days[paired])]
    days = lateral.days[paired]
    nearest_in_centre = np.rint(np.interp(days, centre.days, np.arange(len(centre)))).astype(int)
    return Pairs(
        days,
        settled_mm[paired],
        lateral.values[paired],
        lateral.doubtful[paired] | centre.doubtful[nearest_in_centre],
        toe.limits.survey_noise_mm or outward.rate_noise_mm,
        bool(paired[-1] == len(lateral) - 1),
    )
