"""When a surcharge may come off."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pipeline.methods.codes import UNLOADING, Limits
from pipeline.methods.common import DAYS_PER_MONTH, Check, Floats, at_least, at_most, fit_line, median
from pipeline.methods.load_history import SAME_ROUND_DAYS
from pipeline.methods.trends import trend

ConsolidationMethod = Literal["forecast", "asaoka", "hyperbolic"]
FEWEST_LATE_READINGS = 5
RATE_ERROR_SHARE = 1 / 3  # of its limit: a daily rate that is less sure is taken over more days. Judgement
MONTHLY_SIGMAS = 2.5  # a month that is over its limit by less may be survey error. Judgement
STEADYING_MONTHS = 1  # that are then added to the months of the criterion. Tuned on the simulated lives


@dataclass(frozen=True)
class Criteria:
    consolidation: float
    residual_mm: float
    record_days: float
    rate_mm_month: float | None = None
    rate_months: int = 2
    correlation: float | None = None
    rate_mm_day: float | None = None
    rate_days: int = 10
    consolidation_by: ConsolidationMethod = "forecast"


def _criteria(limits: Limits) -> Criteria:
    values: dict[str, Any] = {name: one.value for name, one in limits.items()}
    return Criteria(**values)


PRESETS = {name: _criteria(limits) for name, limits in UNLOADING.items()}


def monthly_rates(days: Floats, settlement_mm: Floats, months: int) -> list[tuple[float, float, float]]:
    """Each of the last months, the latest first: its first and last reading's day, and its rate in mm a month."""
    found = []
    for month in range(months):
        end = days[-1] - month * DAYS_PER_MONTH
        first = max(int(days.searchsorted(end - DAYS_PER_MONTH, side="right")) - 1, 0)
        last = max(int(days.searchsorted(end)), first + 1)
        slope = fit_line(days[first : last + 1], settlement_mm[first : last + 1]).slope
        found.append((float(days[first]), float(days[last]), slope * DAYS_PER_MONTH))
    return found


def worst_monthly_rate(days: Floats, settlement_mm: Floats, months: int) -> float | None:
    """The largest of the last months' rates, in mm a month. None if the readings do not cover them."""
    if len(days) < 2 or days[-1] - days[0] < months * DAYS_PER_MONTH - 1:
        return None
    return max(rate for _, _, rate in monthly_rates(days, settlement_mm, months))


def judged_monthly_rate(days: Floats, settlement_mm: Floats, criteria: Criteria, noise_mm: float) -> float | None:
    """The worst month's rate. Where only survey error may have put that over the limit, the rate of one line through
    those months and the one before: it is steadier, and too high if anything, since the ground is slowing."""
    worst, limit = worst_monthly_rate(days, settlement_mm, criteria.rate_months), criteria.rate_mm_month
    first_day = days[-1] - (criteria.rate_months + STEADYING_MONTHS) * DAYS_PER_MONTH if len(days) else 0
    if worst is None or limit is None or worst <= limit or days[0] > first_day:
        return worst
    for since_day, until_day, rate in monthly_rates(days, settlement_mm, criteria.rate_months):
        own = (days >= since_day) & (days <= until_day)
        if rate - MONTHLY_SIGMAS * DAYS_PER_MONTH * trend(days[own], settlement_mm[own], noise_mm).error > limit:
            return worst
    first = int(days.searchsorted(first_day, side="right")) - 1
    steadier = fit_line(days[first:], settlement_mm[first:]).slope * DAYS_PER_MONTH
    return steadier if steadier <= limit else worst


def daily_rate(days: Floats, settlement_mm: Floats, criteria: Criteria, noise_mm: float) -> tuple[float, float] | None:
    """The slope of a line through the readings of the last `rate_days`, and the day of the first of them.

    Where survey error would decide, earlier readings are added. The rate is then too high if anything, since the
    ground is slowing. None if the readings do not cover those days.
    """
    if (limit := criteria.rate_mm_day) is None or len(days) < 2:
        return None
    covering = int(days.searchsorted(days[-1] - criteria.rate_days + SAME_ROUND_DAYS, side="right")) - 1
    for first in range(min(covering, len(days) - 2), -1, -1):
        rate, error = trend(days[first:], settlement_mm[first:], noise_mm)
        if error <= RATE_ERROR_SHARE * limit or rate - MONTHLY_SIGMAS * error > limit:
            return rate, float(days[first])
    return None


def small_residual_mm(
    days: Floats, settlement_mm: Floats, loaded_day: float, noise_mm: float, horizon_days: float
) -> float | None:
    """For a hold too still for any fit: the most that is to come, if its late trend goes on as creep in log time.

    It is the 95 % bound of a line through the last two thirds. None with too few readings there.
    """
    late = days >= days[0] + (days[-1] - days[0]) / 3
    if late.sum() < FEWEST_LATE_READINGS:
        return None
    age_days = days[late] - min(loaded_day, float(days[0]))
    slope, error = trend(np.log(age_days), settlement_mm[late], noise_mm)
    return (max(slope, 0) + 1.645 * error) * math.log(1 + horizon_days / age_days[-1])


def unloading_checks(
    criteria: Criteria,
    record_days: float,
    consolidation: float | None = None,
    residual_mm: float | None = None,
    rate_mm_month: float | None = None,
    correlation: float | None = None,
    rate_mm_day: float | None = None,
) -> list[Check]:
    """Each criterion is "ok", "warning" (not yet met) or "unknown". A consolidation of 0 is no criterion."""
    checks = [
        at_least("primary_consolidation", consolidation, criteria.consolidation, "warning"),
        at_most("residual_mm", residual_mm, criteria.residual_mm, "warning"),
        at_least("record_days", record_days, criteria.record_days, "warning"),
    ]
    checks = checks if criteria.consolidation else checks[1:]
    if criteria.rate_mm_month is not None:
        checks.append(at_most("rate_mm_month", rate_mm_month, criteria.rate_mm_month, "warning"))
    if criteria.rate_mm_day is not None:
        checks.append(at_most("rate_mm_day", rate_mm_day, criteria.rate_mm_day, "warning"))
    if criteria.correlation is not None:
        checks.append(at_least("correlation", correlation, criteria.correlation, "warning"))
    return checks


def first_day_met(
    criteria: Criteria, days: Floats, settlement_mm: Floats, primary_mm: float, service_final_mm: float, hold_day: float
) -> float | None:
    """The day from which a predicted curve meets every criterion; None if it does not within `days`."""
    needed_mm = max(criteria.consolidation * primary_mm, service_final_mm - criteria.residual_mm)
    if settlement_mm[-1] < needed_mm:
        return None
    day = max(float(np.interp(needed_mm, np.maximum.accumulate(settlement_mm), days)), hold_day + criteria.record_days)
    middles = (days[1:] + days[:-1]) / 2
    rates_mm_day = np.maximum.accumulate((np.diff(settlement_mm) / np.diff(days))[::-1])
    # Each limit, and how long after the curve has slowed to it the readings show that
    monthly = (criteria.rate_mm_month or 0) / DAYS_PER_MONTH, (criteria.rate_months - 0.5) * DAYS_PER_MONTH
    for limit_mm_day, lag_days in (monthly, (criteria.rate_mm_day or 0, criteria.rate_days / 2)):
        if limit_mm_day and rates_mm_day[0] > limit_mm_day:
            return None
        if limit_mm_day and rates_mm_day[-1] > limit_mm_day:
            day = max(day, float(np.interp(limit_mm_day, rates_mm_day, middles[::-1])) + lag_days)
    return day


def day_readings_agree(
    criteria: Criteria, read_days: Floats, read_mm: Floats, curve_days: Floats, curve_mm: Floats, met_day: float
) -> float:
    """The monthly rate is judged on readings. Those already taken count until they are that many months old."""
    last_day, months_days = float(read_days[-1]), criteria.rate_months * DAYS_PER_MONTH
    if criteria.rate_mm_month is None or met_day > last_day + months_days or len(read_days) < 2:
        return met_day
    step_days = min(max(median(np.diff(read_days[-9:])), 3.0), DAYS_PER_MONTH)
    ahead = last_day + np.arange(step_days, months_days + 2 * step_days, step_days)
    days, settled_mm = np.append(read_days, ahead), np.append(read_mm, np.interp(ahead, curve_days, curve_mm))
    for end in range(max(int(days.searchsorted(met_day)), len(read_days) - 1), len(days)):
        if (
            worst_monthly_rate(days[: end + 1], settled_mm[: end + 1], criteria.rate_months) or 0
        ) <= criteria.rate_mm_month:
            return met_day if end == 0 or days[end - 1] < met_day else float(days[end])
    return float(days[-1])
