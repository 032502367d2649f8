"""Readings that say there is more fill on the ground than is recorded."""

import numpy as np

from pipeline.analyses.faults.periods import present_rest
from pipeline.analyses.faults.plates import TELLING_DAYS, shape_since
from pipeline.analyses.faults.rule import Seen
from pipeline.analyses.section.pore_pressure import margin_kpa, responses_of
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.section.loading import RESPONSE_DAYS
from pipeline.evidence.series import Series
from pipeline.methods import soundness
from pipeline.methods.thinning import evenly_spread
from pipeline.methods.trends import runs_of, trend

AHEAD_SHARE = 0.5  # of the allowed dent: with less, it has only caught up. Tuned on the real plates
LAYER_SHARE = 0.08  # of the settlement: about what 0.3 m more does to a usual fill. Judgement
SHARED_DOUBT_DAYS = 60.0  # a smaller gain that every plate made holds a lift back for this long. Judgement
LATE_ANSWER_DAYS = 30.0  # judgement: the real plates answer up to two weeks late
MOST_LATER_READINGS = 30
PAST_RISE_KPA = 10.0  # judgement: half a metre of fill
SLOWED_SHARE = 0.75  # of its earlier rate: a plate at rest has slowed to this. Tuned on the simulated sites
RUN_ON_MULTIPLE = 4.0  # and has not multiplied its settlement by this. Tuned on the simulated sites
RUN_ON_SIGMAS = 10.0  # a smaller settlement is too uncertain to multiply. Tuned on the simulated sites
FEWEST_SINCE = 5  # judgement: two rates need three readings each
LOGGED_RESTS = 3  # judgement: a record that repeats a level this often is written at every survey


def _dents(plate: InstrumentEvidence, record: Series, since_day: float) -> list[soundness.Sign]:
    resting = record.since(max(since_day, present_rest(plate) + RESPONSE_DAYS))
    return soundness.dents(resting.days, resting.values, plate.roughness_mm) if plate.load else []


def _all_sped_up(plate: InstrumentEvidence, day: float) -> bool:
    """A step of the benchmark is already out of their records, so what they still share is in the ground."""
    dents = [_dents(one, shape_since(one, -np.inf), -np.inf) for one in plate.plates_beside if one.is_under_fill]
    return bool(dents) and all(any(abs(sign.day - day) <= soundness.PACE_DAYS for sign in own) for own in dents)


def _is_a_late_answer(plate: InstrumentEvidence, sign: soundness.Sign, record: Series) -> bool:
    """To the last recorded lift, which the plate had not answered until then."""
    lifts = plate.phases.lifts if plate.phases else []
    if not lifts or not 0 < sign.day - (lift := lifts[-1]).end_day <= LATE_ANSWER_DAYS:
        return False
    if len(lifts) > 1 and lift.start_day - lifts[-2].end_day < LATE_ANSWER_DAYS:  # its pace is that of filling
        return False
    before, at = int(record.days.searchsorted(lift.start_day, "right")) - 1, int(record.days.searchsorted(sign.day))
    if before < 2:
        return False
    pace_mm_day = soundness.rate_before_mm_day(record.days, record.values, before, soundness.PACE_DAYS)
    since_mm_day = soundness.rate_before_mm_day(record.days, record.values, at, sign.day - lift.start_day)
    return since_mm_day <= pace_mm_day


def _sped_up(plate: InstrumentEvidence, sign: soundness.Sign, record: Series) -> Seen | None:
    at, date = int(record.days.searchsorted(sign.day)), plate.scope.date(sign.day)
    text = f"Settlement sped up around {date}, though no load is recorded. Survey the fill and record it."
    seen = Seen(sign.day, text, sign.size_mm, sign.allowed_mm)
    is_ahead = soundness.ahead_of_its_pace_mm(record.days, record.values, at) > AHEAD_SHARE * sign.allowed_mm
    if is_ahead and not soundness.has_slowed_back(record.days, record.values, at):
        return seen
    later = evenly_spread(len(record) - at - 1, MOST_LATER_READINGS) + at + 1
    ahead_mm = max(soundness.ahead_of_its_pace_mm(record.days, record.values, at, until) for until in later.tolist())
    if ahead_mm <= sign.allowed_mm:
        return None
    # The ground has taken it up. If it was fill, the factor of safety still does not know of it.
    is_recent = record.days[-1] - sign.day < SHARED_DOUBT_DAYS
    may_be_a_layer = ahead_mm > LAYER_SHARE * record.values[at] or (is_recent and _all_sped_up(plate, sign.day))
    return seen._replace(can_change=("next_lift",) if may_be_a_layer else ())


def unexplained_settlement(plate: InstrumentEvidence, since_day: float) -> Seen | None:
    """Settlement that sped up while the load is said to have been constant. Of several times, the gravest."""
    record = shape_since(plate, -np.inf)
    signs = [sign for sign in _dents(plate, record, since_day) if not _is_a_late_answer(plate, sign, record)]
    found = [seen for sign in signs if (seen := _sped_up(plate, sign, record))]
    return max(found, key=lambda seen: (len(seen.can_change), seen.day), default=None)


def unexplained_pressure(piezometer: InstrumentEvidence, since_day: float) -> Seen | None:
    """While the rise lasts it has an alarm. That clears as the pressure falls, but the fill would still be there."""
    days, load = piezometer.pore_pressure.judged.days, piezometer.load
    if load is None or not len(days):
        return None
    found, allowed_kpa = responses_of(piezometer), margin_kpa(piezometer, load)
    # A wet month can raise the water table too, so a rise at rest must be larger than an answer to a lift.
    telling_kpa = np.maximum(
        np.where(found.rise_kpa > max(PAST_RISE_KPA, 2 * allowed_kpa), found.rise_kpa, 0),
        np.where(found.surplus_kpa > allowed_kpa, found.surplus_kpa, 0),
    )
    unexplained_kpa = np.where(days > since_day, telling_kpa, 0)
    rises = runs_of(unexplained_kpa > 0)
    if not rises or unexplained_kpa[-1]:
        return None
    first, end = rises[-1]
    worst = first + int(unexplained_kpa[first:end].argmax())
    text = (
        f"The pressure rose by more than the recorded load explains around {piezometer.scope.date(days[worst])}. "
        "Survey the fill and record it."
    )
    return Seen(float(days[worst]), text, float(unexplained_kpa[worst]), None, "kPa")


def unfinished_record(plate: InstrumentEvidence, _: float) -> Seen | None:
    """A record that broke off while the fill rose means "no change" only if it lists changes alone, and the centre
    plate then slowed."""
    load, noise_mm = plate.load, plate.settlement_noise_mm
    if load is None or load.fill is None or any(source.record.is_polyline for source in load.sources):
        return None
    if plate.scope.section is None or SectionEvidence(plate.scope, plate.together).plate_for(plate) is not plate:
        return None
    end_day = float(load.fill.days[-1])
    since = plate.settlement.fitted.daily.since(end_day)
    if load.rest_day != end_day or len(since) < FEWEST_SINCE or since.days[-1] - end_day < TELLING_DAYS:
        return None
    middle = len(since) // 2
    early = trend(since.days[: middle + 1], since.values[: middle + 1], noise_mm)
    late = trend(since.days[middle:], since.values[middle:], noise_mm)
    has_slowed = late.slope - 2 * late.error < SLOWED_SHARE * early.slope
    has_run_on = np.ptp(since.values) > RUN_ON_MULTIPLE * max(float(since.values[0]), RUN_ON_SIGMAS * noise_mm)
    logs_rests = ((np.diff(load.fill.load_kpa) == 0) & (load.fill.load_kpa[1:] > 0)).sum() >= LOGGED_RESTS
    if has_slowed and not (has_run_on or logs_rests):
        return None
    date = plate.scope.date(end_day)
    return Seen(end_day, f"The record of the fill breaks off during filling, on {date}. Record today's height.")
