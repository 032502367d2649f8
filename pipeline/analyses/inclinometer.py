"""Displacement profiles of an inclinometer casing against its base survey."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.analyses.case import NO_USABLE_READINGS, Analysis, Case, Outcome, unknown
from pipeline.analyses.gauge import EMPTY, FUTURE_GRACE_DAYS, Gauge, Series, days_of, usable
from pipeline.methods import inclinometer
from pipeline.methods.common import Check, Floats, InputError, at_most, median, require, worst
from pipeline.methods.stability import interpolate_within
from pipeline.model.base import Json

SURVEYS_PUBLISHED = 400
Columns = dict[str, dict[float, float]]  # quantity: value by depth


@dataclass
class Profile:
    day: float
    depth_m: Floats
    incremental_mm: dict[str, Floats]  # by axis
    checksum_mm: dict[str, Floats] = field(default_factory=dict)
    is_raw: bool = False


@dataclass
class Casing:
    surveys: list[Json] = field(default_factory=list)
    refused: list[Json] = field(default_factory=list)
    largest: Series = EMPTY  # outward movement, the largest over depth
    fastest: Series = EMPTY  # outward movement at the depth that is moving fastest
    base_day: float | None = None


def _by_survey(gauge: Gauge) -> dict[float, Columns]:
    surveys: dict[float, Columns] = {}
    for quantity, readings in gauge.readings.items():
        kept = readings[usable(readings)]
        for day, depth, value in zip(
            days_of(kept).tolist(), kept["depth_m"].tolist(), kept["value"].tolist(), strict=True
        ):
            surveys.setdefault(day, {}).setdefault(quantity, {})[depth] = value
    return dict(sorted(surveys.items()))


def _profile(day: float, columns: Columns, default_constant: float | None) -> Profile:
    lead = next((name for name in ("a0", "cumulative_a_mm", "incremental_a_mm") if name in columns), None)
    require(lead, "it has no readings on the A axis")
    depths = sorted(columns[lead or ""])

    def column(name: str) -> Floats | None:
        values = columns.get(name, {})
        return np.array([values[depth] for depth in depths]) if values.keys() >= set(depths) else None

    profile = Profile(day, np.array(depths), {}, is_raw=lead == "a0")
    if not profile.is_raw:
        for axis in "ab":
            total, steps = column(f"cumulative_{axis}_mm"), column(f"incremental_{axis}_mm")
            if (increments := steps if total is None else total - np.append(total[1:], 0)) is not None:
                profile.incremental_mm[axis] = increments
        return profile
    constant = next(iter(columns.get("probe_constant", {}).values()), default_constant)
    require(constant, "it has no probe constant; set casing.probe_constant")
    require(len(depths) > 1, "it has one depth only")
    spacing = np.diff(depths)
    interval_m = next(iter(columns.get("interval_m", {}).values()), median(spacing))
    require(
        np.abs(spacing - interval_m).max() < 0.02 * interval_m,
        "a depth is missing, or the depths are not one interval apart",
    )
    for axis in "ab":
        forward, reverse = column(f"{axis}0"), column(f"{axis}180")
        require(axis == "b" or reverse is not None, "an A180 reading is missing")
        if forward is not None and reverse is not None:
            profile.incremental_mm[axis] = inclinometer.deviation_mm(forward, reverse, interval_m, constant or 0)
            profile.checksum_mm[axis] = inclinometer.deviation_mm(forward, -reverse, interval_m, constant or 0)
    return profile


def _against_base(case: Case, gauge: Gauge, profile: Profile, base: Profile) -> Json:
    settings, limits = gauge.settings.casing, case.limits(gauge)
    require(profile.is_raw == base.is_raw, "it and the base survey are not both raw or both processed")
    shared = np.isin(base.depth_m, profile.depth_m)
    require(
        shared.sum() == len(profile.depth_m)
        or (profile.depth_m[~np.isin(profile.depth_m, base.depth_m)] < base.depth_m[0]).all(),
        "its depths differ from the base survey's",
    )
    require(
        shared[-1] and shared[int(shared.argmax()) :].all(),
        "it misses depths of the base survey, so it cannot be summed from the bottom",
    )
    own = np.isin(profile.depth_m, base.depth_m)
    depth_m = profile.depth_m[own]
    survey: Json = {"time": case.when(profile.day), "depth_m": depth_m}
    checks: list[Check] = []
    moved = {}
    for axis in sorted(profile.incremental_mm.keys() & base.incremental_mm.keys()):
        moved[axis] = profile.incremental_mm[axis][own] - base.incremental_mm[axis][shared]
        if settings.stable_below_m:
            moved[axis], survey[f"bias_shift_{axis}_mm"] = inclinometer.without_bias_shift(
                depth_m, moved[axis], settings.stable_below_m
            )
        survey[f"incremental_{axis}_mm"] = moved[axis].round(5)
        survey[f"cumulative_{axis}_mm"] = inclinometer.cumulative_mm(moved[axis]).round(5)
        if axis in profile.checksum_mm:
            sums, leeway = profile.checksum_mm[axis], 1 if axis == "a" else 2  # the B sensor is the less precise
            shift = abs(float(sums.mean() - base.checksum_mm[axis].mean()))
            checks.append(
                at_most(
                    f"checksum_scatter_{axis}_mm", float(sums.std()), leeway * limits.checksum_scatter_mm, "warning"
                )
            )
            checks.append(at_most(f"checksum_shift_{axis}_mm", shift, leeway * limits.checksum_shift_mm, "warning"))
    angle = (settings.toe_angle_deg or 0) + 180 * gauge.settings.outward_is_negative
    require("b" in moved or angle % 180 == 0, "turning it towards the toe needs the B axis")
    outward = inclinometer.rotate(moved["a"], moved.get("b", np.zeros(len(depth_m))), angle)[0]
    toe_mm = inclinometer.cumulative_mm(outward, _surveyed_top_mm(case, gauge, profile.day, base.day))
    at = int(np.abs(toe_mm).argmax())
    peak = {"largest_mm": float(toe_mm[at]), "largest_depth_m": float(depth_m[at])}
    return {
        **survey,
        "incremental_toe_mm": outward.round(5),
        "cumulative_toe_mm": toe_mm.round(5),
        **peak,
        "checks": checks,
    }


def _surveyed_top_mm(case: Case, gauge: Gauge, day: float, base_day: float) -> float | None:
    name = gauge.settings.casing.top_stake
    if name is None:
        return None
    top = next((other.stake_lateral.fitted for other in case.gauges if other.name == name), EMPTY)
    require(len(top), f"the top stake {name} has no readings in this section")
    then, now = interpolate_within(np.array([base_day, day]), top.days, top.values, case.limits(gauge).pairing_gap_days)
    require(np.isfinite(now - then), f"the top stake {name} was not read around this survey and the base")
    return float(now - then)


def casing(case: Case, gauge: Gauge) -> Casing:
    if isinstance(known := gauge.memo.get("casing"), Casing):
        return known
    found = gauge.memo["casing"] = Casing()
    settings = gauge.settings.casing
    base: Profile | None = None
    days: list[float] = []
    flags = {}
    for day, columns in _by_survey(gauge).items():
        if settings.base_survey and day < gauge.day(settings.base_survey):
            continue
        try:
            profile = _profile(day, columns, settings.probe_constant)
            survey = _against_base(case, gauge, profile, base or profile)
        except InputError as error:
            found.refused.append({"time": case.when(day), "day": day, "reason": f"The survey is not used: {error}."})
            continue
        base = base or profile
        if found.surveys:
            previous = found.surveys[-1]
            rows = min(len(previous["depth_m"]), len(survey["depth_m"]))
            change = survey["cumulative_toe_mm"][-rows:] - previous["cumulative_toe_mm"][-rows:]
            at = int(np.abs(survey["cumulative_toe_mm"][-rows:]).argmax())
            survey["rate_mm_day"] = float(change[at] / (day - days[-1])) if day - days[-1] >= 0.5 else None
        if day > gauge.today + FUTURE_GRACE_DAYS:
            flags[len(days)] = "future"
        elif any(check.verdict != "ok" for check in survey["checks"]):
            flags[len(days)] = "checksum"
        days.append(day)
        found.surveys.append(survey)
    if base:
        found.base_day = base.day
        rows = min(len(survey["depth_m"]) for survey in found.surveys)
        table = np.array([survey["cumulative_toe_mm"][-rows:] for survey in found.surveys])
        # Follow the depth that is moving fastest now: a new shear zone can open below an old bulge.
        recent = table[-1] - table[max(int(np.searchsorted(days, days[-1] - 0.8, side="right")) - 1, 0)]
        gains = table[:, int((recent * (1 if found.surveys[-1]["largest_mm"] >= 0 else -1)).argmax())].tolist()
        found.largest = Series(np.array(days), np.array([survey["largest_mm"] for survey in found.surveys]), flags)
        found.fastest = Series(np.array(days), np.array(gains), flags)
    return found


def run(case: Case) -> Outcome | None:
    gauge = case.gauge
    if gauge.settings.kind != "inclinometer":
        return None
    found = casing(case, gauge)
    refused = [{"time": entry["time"], "reason": entry["reason"]} for entry in found.refused]
    if found.base_day is None:
        outcome = unknown(refused[-1]["reason"] if refused else NO_USABLE_READINGS)
        outcome.result |= {"name": gauge.name, "surveys": [], "refused": refused}
        return outcome
    latest = found.surveys[-1]
    stale = bool(found.refused) and found.refused[-1]["day"] > found.largest.days[-1]
    verdict = "unknown" if stale else worst(["ok", *(check.verdict for check in latest["checks"])])
    peak = {name: latest.get(name) for name in ("largest_mm", "largest_depth_m", "rate_mm_day")}
    result = {
        "name": gauge.name,
        "status": verdict,
        "base": case.when(found.base_day),
        **peak,
        "settings": gauge.settings.casing.written(),
        "surveys": found.surveys[-SURVEYS_PUBLISHED:],
        "refused": refused,
    }
    return Outcome(result, verdict, {"lateral_mm": peak["largest_mm"], "rate_mm_day": peak["rate_mm_day"]})


ANALYSIS = Analysis("inclinometer", 1, ("instrument",), run)
