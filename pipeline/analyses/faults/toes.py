"""A stake or casing that would not show a sliding toe."""

import numpy as np

from pipeline.analyses.faults.plates import TELLING_LOAD_KPA, jumped
from pipeline.analyses.faults.rule import Seen
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.section.toe import pair_with_centre
from pipeline.methods import soundness
from pipeline.methods.trends import trend

INWARD_MM = 20.0  # judgement: ten times a stake's usual noise
INWARD_SIGMAS = 4.0  # judgement
DRAWN_IN_DAYS = 7.0  # judgement: a toe turns back within a week of the pumps stopping
TELLING_SETTLEMENT_MM = 120.0  # with less, a free toe may not show. Tuned on the simulated sites
LEAST_LATERAL_SHARE = 0.02  # of the settlement. Tavenas et al. found about 0.16 on soft clay (recalled)
FEWEST_PAIRS = 6  # judgement: fewer give no trend


def reversed_sign(toe: InstrumentEvidence, _: float) -> Seen | None:
    """Only vacuum draws a toe in. What it moved under one is left out."""
    lateral = toe.measure("lateral_mm").past
    if not toe.watches_toe or not len(lateral) or toe.neighbourhood.awaits_vacuum:
        return None
    moved_mm, since_days = np.diff(lateral.values, prepend=0), np.append(-np.inf, lateral.days[:-1])
    for first_day, last_day in toe.load.vacuum_periods if toe.load else ():
        moved_mm[(lateral.days > first_day) & (since_days < last_day + DRAWN_IN_DAYS)] = 0
    inward_mm = -np.cumsum(moved_mm)
    if inward_mm[-1] < max(INWARD_MM, INWARD_SIGMAS * lateral.rate_noise_mm):
        return None
    text = "The toe seems to move towards the fill. If outward is negative here, set outward_is_negative."
    return Seen(float(lateral.days[np.argmax(inward_mm >= INWARD_MM)]), text)


def knocked_inward(stake: InstrumentEvidence, since_day: float) -> Seen | None:
    """An outward jump is an alarm."""
    outward = stake.stake.lateral.fitted
    if not len(outward):
        return None
    never = np.zeros(len(outward) - 1, bool)
    jumps_mm = soundness.knocks(outward.days, outward.steady.values, stake.noise_mm(outward), never, never)
    for at in sorted(jumps_mm, reverse=True):
        if (day := float(outward.days[at])) > since_day and day not in stake.gauge.confirmed_days:
            if at - 1 in jumps_mm:
                text = "It keeps moving towards the fill. Inspect the toe, and check the sign of its readings."
                return Seen(day, text, jumps_mm[at])
            return jumped(stake, day, jumps_mm[at])
    return None


def unmoved(toe: InstrumentEvidence, since_day: float) -> Seen | None:
    """A toe that ignored the last lifts will ignore the next."""
    centre, load = SectionEvidence(toe.scope, toe.together).plate_for(toe), toe.load
    if not (toe.watches_toe and toe.scope.section and centre and load):
        return None
    if (pairs := pair_with_centre(toe, centre.settlement.fitted, is_reversed=False)) is None:
        return None
    before_the_lifts = (load.fill_at(pairs.days) <= load.fill_now_kpa - TELLING_LOAD_KPA) & (pairs.days >= since_day)
    if not before_the_lifts.any():
        return None
    lifts = slice(np.flatnonzero(before_the_lifts)[-1], None)
    days, settled_mm = pairs.days[lifts], float(np.ptp(pairs.settlement_mm[lifts]))
    if len(days) < FEWEST_PAIRS or settled_mm < TELLING_SETTLEMENT_MM or reversed_sign(toe, since_day):
        return None
    share, error = trend(pairs.settlement_mm[lifts], pairs.lateral_mm[lifts], pairs.noise_mm)
    if abs(share) + 2 * error > LEAST_LATERAL_SHARE:
        return None
    text = "It has not moved with the last lifts. Check that it is free, and near enough to the toe."
    return Seen(float(days[0]), text, abs(share) * settled_mm, LEAST_LATERAL_SHARE * settled_mm)
