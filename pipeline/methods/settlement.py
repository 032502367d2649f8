"""Final settlement under constant load by the classical curve fits.

Asaoka and both hyperbolic forms follow Lin, Guo and Zhang, "Trial surcharge of a coal yard on mud
improved with band drains". Each function takes the readings of one hold.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from pipeline.methods.common import (
    Check,
    Floats,
    Numbers,
    at_least,
    at_most,
    fit_line,
    median,
    require,
    require_between,
    require_positive,
    survey_noise,
    time_series,
)
from pipeline.methods.trends import Trend, trend

MIN_READINGS = 5
MIN_DAYS = 7.0
DEFAULT_STEPS = 7  # few and long: short steps on noisy data understate the final value
MAX_STEPS = 100_000
MAX_LATE_RATE_RATIO = 0.95
MIN_SHARE_SEEN = 0.2
GOOD_SHARE_SEEN = 0.6
MIN_CORRELATION = 0.6
GOOD_CORRELATION = 0.92
MAX_STEP_SENSITIVITY = 0.05
# Of the hold's movement, and that of the whole settlement:
PARABOLA_MISFIT = 0.004
PARABOLA_SHARE = 0.45


@dataclass(frozen=True)
class Fit:
    status: Literal["ok", "refused"]
    reason: str | None = None
    final_mm: float | None = None
    at_mm: float | None = None
    consolidation: float | None = None
    residual_mm: float | None = None
    points: int = 0
    parameters: dict[str, float] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    final_by_step: tuple[tuple[float, float], ...] = ()  # Asaoka only: (step_days, final_mm)


def refused(reason: str, checks: tuple[Check, ...] = ()) -> Fit:
    return Fit("refused", reason, checks=checks)


@dataclass(frozen=True)
class HoldRecord:
    """The readings of one hold. Its fits share one screening."""

    days: Floats
    settlement_mm: Floats

    @cached_property
    def noise_mm(self) -> float:
        return survey_noise(self.days, self.settlement_mm)

    @cached_property
    def span_days(self) -> float:
        return float(self.days[-1] - self.days[0]) if len(self.days) else 0.0

    @cached_property
    def screening(self) -> Fit:
        """Refuses a record that is too short, not settling or not slowing."""
        t, s = self.days, self.settlement_mm
        checks: tuple[Check, ...] = (
            at_least("readings", len(t), MIN_READINGS),
            at_least("record_days", self.span_days, MIN_DAYS),
        )
        if len(t) < MIN_READINGS or self.span_days < MIN_DAYS:
            return refused(
                f"The record is too short: {len(t)} readings over {self.span_days:.0f} days of constant load; "
                f"{MIN_READINGS} readings over {MIN_DAYS:.0f} days are needed.",
                checks,
            )
        moved_mm = float(s[-1] - s[0])
        checks += (at_least("movement_mm", moved_mm, max(5 * self.noise_mm, 1.0)),)
        if checks[-1].verdict != "ok":
            return refused(f"The plate settled {moved_mm:.1f} mm in this hold, too little to tell from noise.", checks)
        middle = min(max(int(t.searchsorted((t[0] + t[-1]) / 2)), 2), len(t) - 3)
        early, late = fit_line(t[: middle + 1], s[: middle + 1]).slope, fit_line(t[middle:], s[middle:]).slope
        rate_error = self.noise_mm * 14 / (self.span_days * math.sqrt(len(t)))  # of the two slopes' difference
        limit = min(MAX_LATE_RATE_RATIO, 1 - 2 * rate_error / early) if early > 0 else MAX_LATE_RATE_RATIO
        checks += (at_most("late_to_early_rate", late / early if early > 0 else None, limit),)
        if checks[-1].verdict != "ok":
            return refused(
                f"The curve is not clearly slowing: {early:.2f} mm/d in the first half, {late:.2f} mm/d in the second.",
                checks,
            )
        return Fit("ok", checks=checks)

    def conclude(
        self,
        final_mm: float,
        at_mm: float | None,
        points: int,
        parameters: dict[str, float],
        checks: tuple[Check, ...] = (),
        final_by_step: tuple[tuple[float, float], ...] = (),
    ) -> Fit:
        """Accept a final value unless it contradicts the readings or lies too far beyond them."""
        first_mm, last_mm = float(self.settlement_mm[0]), float(self.settlement_mm[-1])
        checks = self.screening.checks + checks
        if final_mm < last_mm - max(3 * self.noise_mm, 0.01 * (last_mm - first_mm)) or final_mm <= max(first_mm, 0):
            return refused(f"The fit ends at {final_mm:.0f} mm, short of the {last_mm:.0f} mm measured.", checks)
        seen = (last_mm - first_mm) / (final_mm - first_mm)
        if seen < MIN_SHARE_SEEN:
            return refused(
                f"It is too early: only {100 * seen:.0f} % of this hold's fitted settlement has been seen.",
                (*checks, at_least("share_seen", seen, MIN_SHARE_SEEN)),
            )
        checks += (at_least("share_seen", seen, GOOD_SHARE_SEEN, "warning"),)
        consolidation, residual_mm = min(last_mm / final_mm, 1.0), max(final_mm - last_mm, 0.0)
        return Fit("ok", None, final_mm, at_mm, consolidation, residual_mm, points, parameters, checks, final_by_step)

    def root_time_bend(self, loaded_day: float) -> Trend | None:
        """The slope against √t in the last third over that in the middle third, with t from the middle of the loading.

        It is 1 on Terzaghi's early parabola, which holds no sign of its end, and falls from U of about 0.6.
        None where the readings are too few, or have all but stopped.
        """
        if len(self.days) < MIN_READINGS:
            return None
        root = np.sqrt(np.maximum(self.days - min(loaded_day, float(self.days[0])), 0))
        first, second = (int(root.searchsorted(root[0] + share * (root[-1] - root[0]))) for share in (1 / 3, 2 / 3))
        second = min(second, len(root) - 3)
        first = max(min(first, second - 2), 0)
        middle = trend(root[first : second + 1], self.settlement_mm[first : second + 1], self.noise_mm)
        late = trend(root[second:], self.settlement_mm[second:], self.noise_mm)
        if middle.slope <= 3 * middle.error:
            return None
        return Trend(late.slope / middle.slope, math.hypot(middle.error, late.error) / middle.slope)

    def is_parabola(self, loaded_day: float) -> bool:
        """Straight against √t throughout, over much of the settlement. With drains, only a stretch is."""
        root = np.sqrt(np.maximum(self.days - min(loaded_day, float(self.days[0])), 0))
        if len(root) < 2 * MIN_READINGS or root[-1] < 2 * root[0]:
            return False
        intercept, slope, _ = fit_line(root, self.settlement_mm)
        misfit_mm = float(np.std(self.settlement_mm - intercept - slope * root))
        gained_mm = slope * float(root[-1] - root[0])
        return gained_mm > max(12 * self.noise_mm, PARABOLA_SHARE * self.settlement_mm[-1]) and misfit_mm < math.hypot(
            1.2 * self.noise_mm, PARABOLA_MISFIT * gained_mm
        )

    @cached_property
    def fastest_decay_per_day(self) -> float:
        """The most that the slowing from the first half to the second allows; infinite where noise hides it."""
        if len(self.days) < MIN_READINGS or self.span_days < MIN_DAYS:
            return math.inf
        middle, noise_mm = len(self.days) // 2, max(self.noise_mm, 0.5)
        early = trend(self.days[: middle + 1], self.settlement_mm[: middle + 1], noise_mm)
        late = trend(self.days[middle:], self.settlement_mm[middle:], noise_mm)
        if late.slope <= 4 * late.error:
            return math.inf
        slowing = (early.slope + 2 * early.error) / (late.slope - 2 * late.error)
        return math.log(max(slowing, 1 / MAX_LATE_RATE_RATIO)) / (self.span_days / 2)

    def on_grid(self, step_days: float) -> Floats:
        steps = int(self.span_days / step_days + 1e-9)
        return np.asarray(np.interp(self.days[0] + step_days * np.arange(steps + 1), self.days, self.settlement_mm))

    def asaoka(self, step_days: float | None = None, at_day: float | None = None, order: int = 1) -> Fit:
        if self.screening.status == "refused":
            return self.screening
        spacing_days = median(self.days[1:] - self.days[:-1])
        if step_days is None:
            step_days = self.span_days / max(min(DEFAULT_STEPS, int(self.span_days / spacing_days + 1e-9)), 1)
        step_check = at_least("step_days", step_days, spacing_days * (1 - 1e-9), "warning")
        if step_days < spacing_days / 2 or self.span_days / step_days > MAX_STEPS:
            return refused(f"The step of {step_days:g} days is finer than the readings, {spacing_days:.3g} days apart.")
        grid = self.on_grid(step_days)
        if len(grid) < 2 * order + 2:
            return refused(f"The record is too short for a step of {step_days:g} days: it gives {len(grid)} points.")
        if order == 2:
            return self._asaoka_second_order(grid, step_days, at_day, step_check)
        beta0, beta1, correlation = fit_line(grid[:-1], grid[1:])
        checks = (step_check, Check("beta1", beta1, 1.0, "ok" if 0 < beta1 < 1 else "action"))
        if not 0 < beta1 < 1:
            return refused(f"β1 = {beta1:.3f} is not between 0 and 1, so the curve has no final value.", checks)
        final_mm = beta0 / (1 - beta1)
        by_step = self._final_by_step(step_days, spacing_days)
        shift = max((abs(other / final_mm - 1) for _, other in by_step), default=None) if final_mm else None
        at_mm = None
        if at_day is not None and at_day >= self.days[0]:
            steps_ahead = (at_day - float(self.days[0])) / step_days - (len(grid) - 1)
            at_mm = final_mm - (final_mm - float(grid[-1])) * beta1**steps_ahead
        return self.conclude(
            final_mm,
            at_mm,
            len(grid),
            {"beta0": beta0, "beta1": beta1, "step_days": step_days, "decay_per_day": -math.log(beta1) / step_days},
            (
                *checks,
                at_least("correlation", correlation, GOOD_CORRELATION, "warning"),
                at_most("step_sensitivity", shift, MAX_STEP_SENSITIVITY, "warning"),
            ),
            by_step,
        )

    def _final_by_step(self, step_days: float, spacing_days: float) -> tuple[tuple[float, float], ...]:
        finals = []
        for other_days in (step_days / 2, step_days * 1.75):
            if spacing_days <= other_days <= self.span_days / 3:
                grid = self.on_grid(other_days)
                beta0, beta1, _ = fit_line(grid[:-1], grid[1:])
                if 0 < beta1 < 1:
                    finals.append((other_days, beta0 / (1 - beta1)))
        return tuple(finals)

    def _asaoka_second_order(self, grid: Floats, step_days: float, at_day: float | None, step_check: Check) -> Fit:
        design = np.column_stack([np.ones(len(grid) - 2), grid[1:-1], grid[:-2]])
        beta0, beta1, beta2 = np.linalg.lstsq(design, grid[2:], rcond=1e-12)[0].tolist()
        root = float(np.abs(np.roots([1, -beta1, -beta2])).max())
        checks = (step_check, Check("largest_root", root, 1.0, "ok" if root < 1 else "action"))
        if root >= 1:
            return refused("The second-order recurrence does not converge, so the curve has no final value.", checks)
        final_mm = beta0 / (1 - beta1 - beta2)
        at_mm = None
        if at_day is not None and at_day >= self.days[0]:
            position = min((at_day - float(self.days[0])) / step_days, MAX_STEPS)
            values = grid.tolist()
            while len(values) < position + 1:
                values.append(beta0 + beta1 * values[-1] + beta2 * values[-2])
            at_mm = float(np.interp(position, np.arange(len(values)), values))
        parameters = {"beta0": beta0, "beta1": beta1, "beta2": beta2, "step_days": step_days}
        return self.conclude(final_mm, at_mm, len(grid), parameters, checks)

    def straightened(self, power: int) -> tuple[Floats, Floats]:
        """t − t0 and (t − t0)/(S − S0)^power, without early points whose divisor is only noise."""
        elapsed, gained = self.days - self.days[0], self.settlement_mm - self.settlement_mm[0]
        clear = gained > max(4 * self.noise_mm, 1e-6)
        return elapsed[clear], elapsed[clear] / gained[clear] ** power

    def hyperbolic(self, at_day: float | None = None, tan_factor: float = 1.0) -> Fit:
        return self._straight_line_fit(1, at_day, tan_factor)

    def hoshino(self, at_day: float | None = None) -> Fit:
        return self._straight_line_fit(2, at_day, 1.0)

    def _straight_line_fit(self, power: int, at_day: float | None, factor: float) -> Fit:
        if self.screening.status == "refused":
            return self.screening
        x, y = self.straightened(power)
        if len(x) < 3:
            return refused("The record is too short: fewer than three readings stand clear of the noise.")
        a, b, correlation = fit_line(x, y)
        checks = (at_least("correlation", correlation, GOOD_CORRELATION, "warning"),)
        if not (a > 0 and b > 0):
            return refused(f"The line's intercept ({a:.3g}) and slope ({b:.3g}) are not both positive.", checks)
        if correlation < MIN_CORRELATION:
            return refused("The readings do not lie on the method's straight line.", checks)
        start_mm = float(self.settlement_mm[0])
        final_mm = start_mm + factor / b ** (1 / power)
        at_mm = None
        if at_day is not None and (elapsed := at_day - float(self.days[0])) >= 0:
            at_mm = min(start_mm + (elapsed / (a + b * elapsed)) ** (1 / power), final_mm)
        parameters = {"a": a, "b": b, "start_mm": start_mm, "factor": factor}
        return self.conclude(final_mm, at_mm, len(x), parameters, checks)

    def two_point(self, loaded_day: float, immediate_mm: float = 0.0, at_day: float | None = None) -> Fit:
        """Lin's form, through the points at one third and at the end of the hold."""
        if self.screening.status == "refused":
            return self.screening
        first_day = float(self.days[0]) + self.span_days / 3
        first_mm = float(np.interp(first_day, self.days, self.settlement_mm))
        t1, t2 = first_day - loaded_day, float(self.days[-1]) - loaded_day
        fit = hyperbolic_two_point(t1, first_mm, t2, float(self.settlement_mm[-1]), immediate_mm)
        if fit.final_mm is None:
            return fit
        at_mm = None
        if at_day is not None and (elapsed := at_day - loaded_day) >= 0:
            at_mm = immediate_mm + (fit.final_mm - immediate_mm) * elapsed / (fit.parameters["half_days"] + elapsed)
        return self.conclude(fit.final_mm, at_mm, 2, fit.parameters)

    def three_point(self, at_day: float | None = None) -> Fit:
        if self.screening.status == "refused":
            return self.screening
        s1, s2, s3 = self.on_grid(self.span_days / 2).tolist()
        if not 0 < s3 - s2 < s2 - s1:
            return refused("The second of the two intervals must settle, and by less than the first.")
        final_mm, ratio = (s2 * s2 - s1 * s3) / (2 * s2 - s1 - s3), (s3 - s2) / (s2 - s1)
        at_mm = None
        if at_day is not None and at_day >= self.days[0]:
            at_mm = final_mm - (final_mm - s3) * ratio ** (2 * (at_day - float(self.days[-1])) / self.span_days)
        return self.conclude(final_mm, at_mm, 3, {"s1_mm": s1, "s2_mm": s2, "s3_mm": s3})


def asaoka(
    days: Numbers, settlement_mm: Numbers, step_days: float | None = None, at_day: float | None = None, order: int = 1
) -> Fit:
    """Asaoka's method: S_j = β0 + β1·S_(j−1) on an even grid from the first reading. Order 2 adds S_(j−2).

    Source: Lin, Guo and Zhang, equation 3, and equation 2 for order 2. The final value is β0/(1 − Σβ).
    Valid: under constant load, for primary consolidation, with 0 < β1 < 1. Without drains, only after the curve has
        left its early parabola, at U of about 0.6.
    Defaults: the step is a seventh of the record and never finer than the readings. That is softground's choice:
        short steps on noisy data drag β1 down and understate the final value.
    """
    require_positive(step_days=step_days)
    require(order in (1, 2), "order must be 1 or 2")
    return HoldRecord(*time_series(days, settlement_mm)).asaoka(step_days, at_day, order)


def hyperbolic(days: Numbers, settlement_mm: Numbers, at_day: float | None = None, tan_factor: float = 1.0) -> Fit:
    """Hyperbolic regression: (t−t0)/(S−S0) = a + b·(t−t0). Tan's factor is 0.82, or 0.745 for radial flow.

    Source: the regression form of the hyperbola in Lin, Guo and Zhang, equation 1. The final value is S0 +
        factor/b.
    Valid: under constant load, with a and b both positive. Fitted over U = 60 to 90 % it overstates primary
        settlement by 22 to 34 %.
    Defaults: a factor of 1 is the plain method. Tan's 0.82 is for ground with no drains.
    """
    require_between(0.5, 1, tan_factor=tan_factor)
    return HoldRecord(*time_series(days, settlement_mm)).hyperbolic(at_day, tan_factor)


def hoshino(days: Numbers, settlement_mm: Numbers, at_day: float | None = None) -> Fit:
    """Hoshino's method: (t−t0)/(S−S0)² is linear in t−t0.

    Source: the method's usual form, recalled and not checked against Hoshino's paper. The final value is S0 +
        1/√slope.
    Valid: under constant load, with a positive intercept and slope.
    """
    return HoldRecord(*time_series(days, settlement_mm)).hoshino(at_day)


def three_point(days: Numbers, settlement_mm: Numbers, at_day: float | None = None) -> Fit:
    """An exponential through the start, middle and end of the record.

    Source: S∞ = (S2² − S1·S3)/(2·S2 − S1 − S3), exact for an exponential read at even intervals.
    Valid: under constant load, where the second interval settles less than the first. It rests on three values, so
        it follows their noise.
    """
    return HoldRecord(*time_series(days, settlement_mm)).three_point(at_day)


def hyperbolic_two_point(t1_days: float, s1_mm: float, t2_days: float, s2_mm: float, immediate_mm: float = 0.0) -> Fit:
    """Lin's two-point hyperbola. Times count from the middle of the loading ramp.

    Source: Lin, Guo and Zhang, equation 1: S∞ = Sd + (S1 − Sd)·(1 + r)/(1 − r·t1/(t2 − t1)), with r = (S2 − S1)/(S1
        − Sd).
    Valid: for two points on the regular part of the curve, under one load.
    Defaults: the immediate settlement Sd is zero, as in the paper.
    """
    require(0 < t1_days < t2_days, "t1_days must be positive and less than t2_days")
    if not immediate_mm < s1_mm < s2_mm:
        return refused("The plate did not settle between the two points.")
    ratio = (s2_mm - s1_mm) / (s1_mm - immediate_mm)
    slowing = 1 - ratio * t1_days / (t2_days - t1_days)
    if slowing <= 1e-9:
        return refused("The mean rate since loading is not falling, so the curve has no final value.")
    final_mm = immediate_mm + (s1_mm - immediate_mm) * (1 + ratio) / slowing
    half_days = t1_days * (final_mm - s1_mm) / (s1_mm - immediate_mm)
    parameters = {"t1_days": t1_days, "s1_mm": s1_mm, "t2_days": t2_days, "s2_mm": s2_mm, "half_days": half_days}
    return Fit("ok", None, final_mm, None, s2_mm / final_mm, final_mm - s2_mm, 2, parameters)


def degree_of_consolidation(settlement_mm: float, finals_mm: Numbers) -> float:
    """U = S over the mean of the predicted final settlements, at most 1.

    Source: Lin, Guo and Zhang, under "Degree of consolidation": 420 mm over the mean of 480 and 440 is 91 %.
    Valid: where the final values belong to the load that is on now. It is a share of settlement, which runs ahead
        of the share of pore pressure dissipated.
    """
    require(len(finals_mm) > 0 and min(finals_mm) > 0, "finals_mm must hold at least one value, all positive")
    require_between(0, math.inf, settlement_mm=settlement_mm)
    return min(settlement_mm * len(finals_mm) / float(sum(finals_mm)), 1.0)
