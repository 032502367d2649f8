"""Displacement profiles of an inclinometer casing against its base survey."""

import numpy as np

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.sensors.inclinometer import Survey
from pipeline.evidence.scope import Scope
from pipeline.evidence.series import NO_USABLE_READINGS
from pipeline.methods.common import Check, Floats, Verdict, worst
from pipeline.methods.cycles import is_logged
from pipeline.model.base import Json
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, When
from pipeline.model.summary import Summary

SURVEYS_PUBLISHED = 400
LOGGED_SURVEYS_PUBLISHED = 30


class SurveyProfile(Record):
    """Movement since the base survey, from the top down."""

    time: When
    depth_m: list[float]
    bias_shift_a_mm: float | None = None
    incremental_a_mm: list[float]
    cumulative_a_mm: list[float]
    bias_shift_b_mm: float | None = None
    incremental_b_mm: list[float] = []
    cumulative_b_mm: list[float] = []
    incremental_toe_mm: list[float]
    cumulative_toe_mm: list[float]
    """Away from the fill."""
    largest_mm: float
    largest_depth_m: float
    checks: list[Check]
    rate_mm_day: float | None = None


class UnusedSurvey(Record):
    time: When
    reason: str


class InclinometerResult(Record):
    """The `inclinometer` analysis. With no usable survey it gives the reason in place of the figures."""

    name: str
    status: Verdict
    reason: str | None = None
    base: When | None = None
    largest_mm: float | None = None
    largest_depth_m: float | None = None
    rate_mm_day: float | None = None
    settings: Json = {}
    """The instrument's `casing`, as written."""
    surveys: list[SurveyProfile]
    refused: list[UnusedSurvey]


def _listed(values_mm: Floats) -> list[float]:
    return list(values_mm.round(5).tolist())


def _profile(scope: Scope, survey: Survey, previous: Survey | None) -> SurveyProfile:
    profile = SurveyProfile(
        time=scope.when(survey.day),
        depth_m=survey.depth_m.tolist(),
        incremental_a_mm=_listed(survey.incremental_mm["a"]),
        cumulative_a_mm=_listed(survey.cumulative_mm("a")),
        incremental_toe_mm=_listed(survey.incremental_toe_mm),
        cumulative_toe_mm=_listed(survey.cumulative_toe_mm),
        largest_mm=survey.cumulative_toe_mm[survey.peak],
        largest_depth_m=survey.depth_m[survey.peak],
        checks=survey.checks,
    )
    if "b" in survey.incremental_mm:
        profile.incremental_b_mm = _listed(survey.incremental_mm["b"])
        profile.cumulative_b_mm = _listed(survey.cumulative_mm("b"))
    if "a" in survey.bias_shift_mm:
        profile.bias_shift_a_mm = survey.bias_shift_mm["a"]
    if "b" in survey.bias_shift_mm:
        profile.bias_shift_b_mm = survey.bias_shift_mm["b"]
    if previous:
        profile.rate_mm_day = survey.rate_mm_day(previous)
    return profile


def _published(days: Floats) -> list[tuple[int, int]]:
    """Each with the one from which its rate counts. A logger's are spread over its record, with rates over a day."""
    if not is_logged(days):
        return [(at, at - 1) for at in range(len(days))[-SURVEYS_PUBLISHED:]]
    spread = np.unique(days.searchsorted(np.linspace(days[0], days[-1], LOGGED_SURVEYS_PUBLISHED)))
    chosen = np.arange(len(days)) if len(days) <= LOGGED_SURVEYS_PUBLISHED else spread
    return list(zip(chosen.tolist(), (days.searchsorted(days[chosen] - 1 + 1e-6) - 1).tolist(), strict=True))


def run(case: Case) -> Outcome[InclinometerResult] | None:
    if not case.instrument.watches(Watches.TOE_PROFILE):
        return None
    casing, scope = case.instrument.inclinometer, case.scope
    refused = [
        UnusedSurvey(time=scope.when(survey.day), reason=survey.reason)
        for survey in casing.refused[-SURVEYS_PUBLISHED:]
    ]
    if not len(casing.days):
        reason = refused[-1].reason if refused else NO_USABLE_READINGS
        return Outcome(
            InclinometerResult(name=case.name, status="unknown", reason=reason, surveys=[], refused=refused), "unknown"
        )
    profiles = [
        _profile(scope, casing.survey(at), casing.survey(before) if before >= 0 else None)
        for at, before in _published(casing.days)
    ]
    latest = profiles[-1]
    result = InclinometerResult(
        name=case.name,
        status="unknown" if casing.latest_is_refused else worst(["ok", *(check.verdict for check in latest.checks)]),
        base=scope.when(casing.days[0]),
        largest_mm=latest.largest_mm,
        largest_depth_m=latest.largest_depth_m,
        rate_mm_day=latest.rate_mm_day,
        settings=case.instrument.settings.casing.written(),
        surveys=profiles,
        refused=refused,
    )
    return Outcome(result, result.status, Summary(lateral_mm=latest.largest_mm, rate_mm_day=latest.rate_mm_day))


ANALYSIS = Analysis("inclinometer", 1, ("instrument",), run)
