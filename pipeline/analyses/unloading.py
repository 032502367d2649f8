"""Whether and when the surcharge may come off: by each plate, and for a section only when every plate says so."""

from dataclasses import replace

import numpy as np

from pipeline.analyses.analysis import Analysis, Outcome, once
from pipeline.evidence.case import Case
from pipeline.evidence.fitting import FittedHold, Fitting
from pipeline.evidence.instrument import InstrumentEvidence, active
from pipeline.evidence.outlook import Outlook
from pipeline.evidence.series import NO_USABLE_READINGS
from pipeline.methods.common import Check
from pipeline.methods.unloading import PRESETS, Criteria, first_day_met, unloading_checks, worst_monthly_rate
from pipeline.model.limits import Unloading
from pipeline.model.records import When
from pipeline.model.summary import Readiness, Summary, UnloadingDate

LEAST_STRETCH = 0.3


class PlateUnloading(UnloadingDate):
    reason: str | None
    checks: list[Check]
    """`warning` means not yet met."""
    service_load_kpa: float | None = None

    @property
    def date(self) -> UnloadingDate:
        return UnloadingDate(status=self.status, expected=self.expected, earliest=self.earliest, latest=self.latest)


class NamedPlateUnloading(PlateUnloading):
    name: str


class UnloadingResult(UnloadingDate):
    """The `unloading` analysis of a section."""

    name: str
    blocked_by: list[str]
    plates: list[NamedPlateUnloading]


def criteria_of(given: Unloading) -> Criteria:
    changes = {name: value for name in vars(PRESETS[given.preset]) if (value := getattr(given, name)) is not None}
    return replace(PRESETS[given.preset], **changes)


def _rest_day(fitting: Fitting) -> float:
    """When the present load came to rest; the last reading's day if it has not."""
    last_day = float(fitting.series.days[-1])
    is_resting = bool(fitting.holds) and fitting.holds[-1].end_day == last_day and not fitting.load_has_changed
    return fitting.holds[-1].start_day if is_resting else last_day


def _latest_fits(fitting: Fitting) -> FittedHold | None:
    return fitting.current if fitting.current.hold.end_day == fitting.series.days[-1] else None


def _primary_mm(outlook: Outlook) -> float | None:
    """The larger of the forecast's and Asaoka's. The hyperbola overstates it, so it has no say."""
    latest, forecast_mm = _latest_fits(outlook.fitting), outlook.forecast.primary_final_mm
    return forecast_mm and max(forecast_mm, (latest and latest.fits.asaoka.final_mm) or 0)


def _checks(outlook: Outlook, criteria: Criteria) -> list[Check]:
    series, rest_day, latest = outlook.fitting.series, _rest_day(outlook.fitting), _latest_fits(outlook.fitting)
    settled_mm, primary_mm, finals_mm = float(series.values[-1]), _primary_mm(outlook), outlook.service_finals_mm
    resting = series.days >= rest_day
    hyperbola_checks = latest.fits.hyperbolic.checks if latest else ()
    return unloading_checks(
        criteria,
        record_days=float(series.days[-1]) - rest_day,
        consolidation=min(settled_mm / primary_mm, 1.0) if primary_mm else None,
        residual_mm=max(finals_mm[0] - settled_mm, 0.0) if finals_mm else None,
        rate_mm_month=worst_monthly_rate(series.days[resting], series.values[resting], criteria.rate_months),
        correlation=next((check.value for check in hyperbola_checks if check.name == "correlation"), None),
    )


def _days_met(outlook: Outlook, criteria: Criteria) -> list[float] | None:
    """By the forecast's median and by each edge of its band; infinite for never. None where it cannot say."""
    curve, finals_mm, primary_mm = outlook.curve, outlook.service_finals_mm, _primary_mm(outlook)
    if not (curve and finals_mm and primary_mm and outlook.stays_loaded):
        return None
    last_day, settled_mm = float(outlook.fitting.series.days[-1]), float(outlook.fitting.series.values[-1])
    rest_day, plan_ends_day = _rest_day(outlook.fitting), float(outlook.path.days[-1])
    if plan_ends_day > last_day + 1:
        rest_day = max(rest_day, plan_ends_day)
    to_come_mm = curve.settlement_mm - curve.settlement_mm[0]
    found = []
    for final_mm, edge_mm in zip(finals_mm, (curve.settlement_mm, curve.low_mm, curve.high_mm), strict=True):
        # Each edge of the band as a curve of its own, scaled from the median so that survey noise stays out.
        stretch = max((edge_mm[-1] - settled_mm) / max(to_come_mm[-1], 1e-6), LEAST_STRETCH)
        own_primary_mm = settled_mm + stretch * max(primary_mm - settled_mm, 0)
        day = first_day_met(criteria, curve.days, settled_mm + stretch * to_come_mm, own_primary_mm, final_mm, rest_day)
        found.append(np.inf if day is None else max(day, last_day + 1))
    return found


def _readiness(checks: list[Check]) -> Readiness:
    verdicts = {check.verdict for check in checks}
    if "warning" in verdicts:
        return "not_ready"
    return "unknown" if "unknown" in verdicts else "ready"


@once
def plate_unloading(plate: InstrumentEvidence) -> PlateUnloading:
    outlook, scope = plate.outlook, plate.scope
    decision = PlateUnloading(
        status="unknown", reason=NO_USABLE_READINGS, checks=[], expected=None, earliest=None, latest=None
    )
    if outlook is None:
        return decision
    criteria = criteria_of(scope.unloading)
    decision.checks, decision.service_load_kpa = _checks(outlook, criteria), scope.unloading.service_load_kpa
    if outlook.service_finals_mm is None:
        no_load_record = "A service load is set, but there is no load record to compare it with."
        decision.reason = outlook.forecast.reason or no_load_record
        return decision
    decision.reason = None
    if plate.is_overdue(float(outlook.fitting.series.days[-1])):
        decision.reason = "The last reading is too old to decide on."
        decision.checks.append(Check("reading_age_days", None, plate.silent_after_days, "unknown"))
    decision.status = _readiness(decision.checks)
    if decision.status == "not_ready" and (days := _days_met(outlook, criteria)):
        decision.expected, decision.earliest, decision.latest = (
            scope.when(day) if np.isfinite(day) else None for day in (days[0], min(days), max(days))
        )
        if decision.expected is None:
            decision.reason = decision.reason or "The criteria are not expected to be met within three years."
    return decision


def _last_of(dates: list[When | None]) -> When | None:
    """None if any is unknown."""
    known = [date for date in dates if date is not None]
    return max(known) if known and len(known) == len(dates) else None


def _centre_figures(centre: InstrumentEvidence | None) -> Summary:
    if centre is None or centre.outlook is None:
        return Summary()
    fitting = centre.outlook.fitting
    current = None if fitting.load_has_changed or fitting.settings.end else fitting.current
    return Summary(
        centre_plate=centre.name,
        settlement_mm=fitting.series.values[-1],
        forecast_mm=centre.outlook.forecast.final_mm,
        final_mm=current.final_mm if current else None,
        consolidation=current.consolidation if current else None,
    )


def run(case: Case) -> Outcome[UnloadingResult] | None:
    plates = [
        NamedPlateUnloading(name=plate.name, **plate_unloading(plate).given())
        for plate in active(case.instruments, "plate")
    ]
    if not plates:
        return None
    waiting = [plate for plate in plates if plate.status != "ready"]
    status: Readiness = "unknown" if waiting else "ready"
    date = UnloadingDate(
        status="not_ready" if any(plate.status == "not_ready" for plate in waiting) else status,
        expected=_last_of([plate.expected for plate in waiting]),
        earliest=_last_of([plate.earliest for plate in waiting]),
        latest=_last_of([plate.latest for plate in waiting]),
    )
    result = UnloadingResult(
        name=case.name, **date.given(), blocked_by=[plate.name for plate in waiting], plates=plates
    )
    return Outcome(result, summary=Summary(unloading=date).merged(_centre_figures(case.section.centre)))


ANALYSIS = Analysis("unloading", 1, ("section",), run)
