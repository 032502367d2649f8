"""One plate against the contract's criteria for unloading. A part of `unloading`."""

from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from pipeline.analyses.analysis import once
from pipeline.analyses.conditions import STATUS_OF_VERDICT, condition
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.fitting import FittedHold, Fitting
from pipeline.evidence.instrument.jumps import without_rises
from pipeline.evidence.instrument.outlook import Outlook
from pipeline.evidence.scope import Scope
from pipeline.evidence.series import NO_USABLE_READINGS
from pipeline.methods.common import DAYS_PER_YEAR, Check, at_most
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.methods.settlement import Fit, refused
from pipeline.methods.unloading import (
    PRESETS,
    Criteria,
    daily_rate,
    day_readings_agree,
    first_day_met,
    judged_monthly_rate,
    monthly_rates,
    small_residual_mm,
    unloading_checks,
)
from pipeline.model.conditions import Condition
from pipeline.model.limits import Unloading

LEAST_STRETCH = 0.3  # of the median's settlement to come, at the band's low edge. Judgement
LEAST_LEEWAY_SHARE = 0.2  # of the wait: the narrowest range of a date. Judgement
STEADYING_READINGS = 4  # tuned on the real plates
STEADY_SHARE = 0.05  # of the rest: readings that span less hardly move the date. Tuned on the real plates
NEGLIGIBLE_MM = 15.0  # the strictest code's residual settlement, for ballastless track
NEAR_NOISE_SIGMAS = 25  # a smaller settlement supports no fit. Tuned on the simulated sites
NEAR_NOISE_RANGE_MM = (25.0, 50.0)  # its bounds. Tuned on the simulated sites
WORST_LAG = 0.05  # of U, behind the mean's limit, where the contract gives none. Judgement
# criterion: its unit, and what settles it when it fails
CRITERIA = {
    "primary_consolidation": ("", "The ground has not consolidated enough. Keep the load on."),
    "residual_mm": ("mm", "Too much settlement is still to come. Keep the load on."),
    "record_days": ("d", "The load has not rested for long enough. Keep it on, and keep reading."),
    "rate_mm_month": ("mm/month", "It still settles too fast. Keep the load on."),
    "rate_mm_day": ("mm/d", "It still settles too fast. Keep the load on."),
    "correlation": ("", "The hyperbola does not fit well enough. Keep reading."),
}


@dataclass(frozen=True)
class JudgedPlate:
    checks: list[Check]
    conditions: list[Condition]
    days_met: list[float] | None = None

    @property
    def consolidation(self) -> float | None:
        return next((check.value for check in self.checks if check.name == "primary_consolidation"), None)


def criteria_of(given: Unloading) -> Criteria:
    """A rate that is given replaces the preset's, whether that is by the day or by the month."""
    preset = PRESETS[given.preset]
    if given.rate_mm_day or given.rate_mm_month:
        preset = replace(preset, rate_mm_day=None, rate_mm_month=None)
    return replace(preset, **{name: value for name in vars(preset) if (value := getattr(given, name)) is not None})


def is_judged_by_the_mean(scope: Scope) -> bool:
    return scope.is_zone and scope.unloading.zone_rule == "mean"


def criteria_for_a_plate(scope: Scope) -> Criteria:
    """Where a zone's mean is judged, these are the limits on its worst plate."""
    given, criteria = scope.unloading, criteria_of(scope.unloading)
    if not is_judged_by_the_mean(scope):
        return criteria
    usual = max(round(criteria.consolidation - WORST_LAG, 6), 0)
    return replace(
        criteria,
        consolidation=usual if given.worst_consolidation is None else given.worst_consolidation,
        residual_mm=given.worst_multiple * criteria.residual_mm,
        rate_mm_month=criteria.rate_mm_month and given.worst_multiple * criteria.rate_mm_month,
        rate_mm_day=criteria.rate_mm_day and given.worst_multiple * criteria.rate_mm_day,
    )


def _rest_day(fitting: Fitting) -> float:
    """When the present load came to rest; the last reading's day if it has not."""
    last_day = float(fitting.series.days[-1])
    is_resting = bool(fitting.holds) and fitting.holds[-1].end_day == last_day and not fitting.load_has_changed
    return fitting.holds[-1].start_day if is_resting else last_day


def _latest_fits(fitting: Fitting) -> FittedHold | None:
    return fitting.current if fitting.current.hold.end_day == fitting.series.days[-1] else None


def named_fit(fitting: Fitting, criteria: Criteria) -> Fit | None:
    """The classical fit that the contract names for U. None where it names the forecast."""
    if criteria.consolidation_by == "forecast":
        return None
    if (latest := _latest_fits(fitting)) is None or fitting.load_has_changed:
        return refused(
            "The fit is not of the present load up to the last reading. Read the plate, or check its window."
        )
    return latest.fits.asaoka if criteria.consolidation_by == "asaoka" else latest.fits.hyperbolic


def consolidation_of(outlook: Outlook, criteria: Criteria) -> float | None:
    if fit := named_fit(outlook.fitting, criteria):
        return fit.consolidation
    return outlook.consolidation.median if outlook.consolidation else None


def _checks(outlook: Outlook, criteria: Criteria) -> list[Check]:
    series, rest_day, latest = outlook.fitting.series, _rest_day(outlook.fitting), _latest_fits(outlook.fitting)
    settled_mm, final_mm = float(series.values[-1]), outlook.service_final_mm
    resting = without_rises(series).since(rest_day)
    hyperbola_checks = latest.fits.hyperbolic.checks if latest else ()
    by_the_day = daily_rate(resting.daily.days, resting.daily.values, criteria, outlook.noise_mm)
    return unloading_checks(
        criteria,
        record_days=float(series.days[-1]) - rest_day,
        consolidation=consolidation_of(outlook, criteria),
        residual_mm=max(final_mm.median - settled_mm, 0.0) if final_mm else None,
        rate_mm_month=judged_monthly_rate(resting.days, resting.values, criteria, outlook.noise_mm),
        correlation=next((check.value for check in hyperbola_checks if check.name == "correlation"), None),
        rate_mm_day=by_the_day[0] if by_the_day else None,
    )


def _days_met(outlook: Outlook, criteria: Criteria) -> list[float] | None:
    """Expected, earliest and latest, by the forecast's median and band; infinite for never. None if it cannot say."""
    if (ahead := outlook.kept_on) is None or (finals_mm := outlook.service_final_mm) is None:
        return None
    series, curve, rest_day = outlook.fitting.series, ahead.curve, _rest_day(outlook.fitting)
    last_day, settled_mm = float(series.days[-1]), float(series.values[-1])
    rising = np.flatnonzero((np.diff(outlook.path.load_kpa) > 0) & (outlook.path.days[1:] > last_day))
    rest_day = float(outlook.path.days[rising[-1] + 1]) if len(rising) else rest_day
    # From the forecast's own level, as the later readings will be, and not from the last reading with its error.
    level_mm, to_come_mm = float(curve.settlement_mm[0]), curve.settlement_mm - curve.settlement_mm[0]
    fit, found = named_fit(outlook.fitting, criteria), []
    primaries_mm = [fit.final_mm] * 3 if fit and fit.final_mm else ahead.primary_mm
    edges = zip(primaries_mm, finals_mm, (curve.settlement_mm, curve.low_mm, curve.high_mm), strict=True)
    for primary_mm, final_mm, edge_mm in edges:
        # Each edge of the band as a curve of its own, scaled from the median so that survey noise stays out.
        stretch = max((edge_mm[-1] - level_mm) / max(to_come_mm[-1], 1e-6), LEAST_STRETCH)
        ahead_mm = level_mm + stretch * to_come_mm
        day = first_day_met(criteria, curve.days, ahead_mm, max(primary_mm, settled_mm), final_mm, rest_day)
        if day is not None:
            day = day_readings_agree(criteria, series.daily.days, series.daily.values, curve.days, ahead_mm, day)
        found.append(np.inf if day is None else day)
    if found[0] <= last_day:  # what holds it back is not something that the forecast can date
        return None
    leeway_days = LEAST_LEEWAY_SHARE * (found[0] - last_day) if np.isfinite(found[0]) else 0.0
    return [found[0], max(min(*found, found[0] - leeway_days), last_day + 1), max(*found, found[0] + leeway_days)]


def _steady_days_met(outlook: Outlook, criteria: Criteria) -> list[float] | None:
    """The expected day is the mean of what the last few readings of this rest each gave, so that one does not move it
    far. It stays inside today's range."""
    today, days = _days_met(outlook, criteria), outlook.fitting.series.days
    if today is None or not np.isfinite(today[0]):
        return today
    earlier_days = outlook.fitting.series.daily.days[-STEADYING_READINGS:-1]
    if len(earlier_days) and days[-1] - earlier_days[0] < STEADY_SHARE * (days[-1] - _rest_day(outlook.fitting)):
        return today
    counts = [
        int((days > day + SAME_ROUND_DAYS).sum()) for day in earlier_days[earlier_days > _rest_day(outlook.fitting)]
    ]
    each = [today, *(_days_met(outlook.before(count), criteria) for count in counts if count)]
    expected_day = float(np.mean([found[0] for found in each if found and np.isfinite(found[0])]))
    return [float(np.clip(expected_day, (today[0] + today[1]) / 2, today[2])), *today[1:]]


def _near_noise(
    plate: InstrumentEvidence, fitting: Fitting, criteria: Criteria, checks: list[Check]
) -> list[Check] | None:
    """Piled ground settles too little for any fit. A bound on what is to come stands in for U and the correlation."""
    noise_mm, rest_day, load = plate.settlement_noise_mm, _rest_day(fitting), fitting.load
    if fitting.broken_by or np.abs(fitting.series.daily.values).max() > np.clip(
        NEAR_NOISE_SIGMAS * noise_mm, *NEAR_NOISE_RANGE_MM
    ):
        return None
    resting = fitting.series.daily.since(rest_day)
    if load is None or len(resting) < 2:
        return None
    loaded_day = (fitting.holds[-1].loading_began_day or rest_day) / 2 + rest_day / 2
    horizon_days = fitting.settings.horizon_years * DAYS_PER_YEAR
    residual_mm = small_residual_mm(resting.days, resting.values, loaded_day, noise_mm, horizon_days)
    if (residual_mm or 0) > NEGLIGIBLE_MM and criteria.residual_mm > NEGLIGIBLE_MM:
        return None  # slow ground that has only begun: its degree of consolidation still matters
    bound = at_most("residual_mm", residual_mm, criteria.residual_mm, "warning")
    return [bound, *(check for check in checks if check.name in ("record_days", "rate_mm_month", "rate_mm_day"))]


def _condition(plate: InstrumentEvidence, check: Check, why_unknown: str) -> Condition:
    unit, if_failed = CRITERIA[check.name]
    settled_by = why_unknown if check.verdict == "unknown" else if_failed
    return condition(
        check.name, STATUS_OF_VERDICT[check.verdict], settled_by, plate.name, check.value, check.limit, unit
    )


def _too_fast_in(plate: InstrumentEvidence, fitting: Fitting, criteria: Criteria) -> str:
    resting = without_rises(fitting.series).since(_rest_day(fitting))
    first_day, last_day, _ = max(monthly_rates(resting.days, resting.values, criteria.rate_months), key=itemgetter(2))
    first, last = plate.scope.date(first_day), plate.scope.date(last_day)
    return f"It settled too fast from {first} to {last}. Keep the load on."


def _why_unknown(outlook: Outlook, criteria: Criteria, check: Check) -> str:
    fit = named_fit(outlook.fitting, criteria) if check.name == "primary_consolidation" else None
    return (fit or outlook.forecast).reason or "The record is too short to tell. Keep reading."


def judged_under(plate: InstrumentEvidence, criteria: Criteria) -> JudgedPlate:
    if (outlook := plate.outlook) is None:
        return JudgedPlate(
            [], [condition("residual_mm", "unknown", NO_USABLE_READINGS, plate.name, None, criteria.residual_mm, "mm")]
        )
    checks = _checks(outlook, criteria)
    if any(check.verdict != "ok" for check in checks):
        checks = _near_noise(plate, outlook.fitting, criteria, checks) or checks
    is_waiting = any(check.verdict == "warning" for check in checks)
    conditions = [_condition(plate, check, _why_unknown(outlook, criteria, check)) for check in checks]
    for one in (one for one in conditions if (one.name, one.status) == ("rate_mm_month", "failed")):
        one.settled_by = _too_fast_in(plate, outlook.fitting, criteria)
    return JudgedPlate(checks, conditions, _steady_days_met(outlook, criteria) if is_waiting else None)


@once
def judge_plate(plate: InstrumentEvidence) -> JudgedPlate:
    return judged_under(plate, criteria_for_a_plate(plate.scope))
