"""A toe's movement paired with the settlement of the centre."""

from dataclasses import dataclass

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.soundness import LEAST_RESPONSE_KPA, Doubt
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.series import Series, thinned
from pipeline.methods.common import Floats, Mask
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.methods.rates import current_rate
from pipeline.methods.stability import interpolate_within
from pipeline.methods.trends import trend

TELLING_SETTLEMENT_MM = 120.0
LEAST_LATERAL_SHARE = 0.02  # of the settlement; on soft clay it is usually 0.1 to 0.3


@dataclass(frozen=True)
class Pairs:
    days: Floats
    settlement_mm: Floats
    lateral_mm: Floats  # outward, even where the instrument faces inward
    doubtful: Mask
    noise_mm: float
    has_latest: bool  # whether the toe's latest reading is among them


def _outward(toe: InstrumentEvidence) -> Series:
    if toe.faces_inward:
        return toe.measure("lateral_mm").past.negated
    # Under vacuum the largest movement is inward, and hides a smaller one outward.
    return (toe.inclinometer.outermost if toe.kind == "inclinometer" else toe.stake.lateral).past


def _without_jumps(centre: Series) -> Series:
    """A knock on the plate is no change in the ground, and would look like a toe that moves on its own."""
    values = centre.values.copy()
    for at in sorted(at for at, flag in centre.flags.items() if flag in ("knock", "step") and at > 1):
        earlier_mm_day = max((values[at - 1] - values[at - 2]) / (centre.days[at - 1] - centre.days[at - 2]), 0)
        values[at:] += values[at - 1] + earlier_mm_day * (centre.days[at] - centre.days[at - 1]) - values[at]
    return Series(centre.days, values, centre.flags) if centre.flags else centre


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


def pair_with_centre(toe: InstrumentEvidence, centre: Series) -> Pairs | None:
    """None if the two were never read close enough in time."""
    lateral = _outward(toe).steady
    settled_mm = _settlement_on(lateral.days, toe, _without_jumps(centre))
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
        toe.limits.survey_noise_mm or _outward(toe).rate_noise_mm,
        bool(paired[-1] == len(lateral) - 1),
    )


def unmoved_toe(pairs: Pairs, load: Loading | None) -> Doubt | None:
    """Over the last lifts. Under vacuum a toe may well stand still."""
    if load is None or load.vacuum_kpa.any():
        return None
    earlier = np.flatnonzero(load.at(pairs.days) <= load.now_kpa - LEAST_RESPONSE_KPA)
    if not len(earlier) or len(pairs.days) - earlier[-1] < 6:
        return None
    settled_mm, moved_mm = pairs.settlement_mm[earlier[-1] :], pairs.lateral_mm[earlier[-1] :]
    if np.ptp(settled_mm) < TELLING_SETTLEMENT_MM:
        return None
    share, error = trend(settled_mm, moved_mm, pairs.noise_mm)
    if abs(share) + 2 * error > LEAST_LATERAL_SHARE:
        return None
    text = "It has not moved with the last lifts. Check that it is free, and near enough to the toe."
    return Doubt(text, abs(share) * float(np.ptp(settled_mm)), LEAST_LATERAL_SHARE * float(np.ptp(settled_mm)))
