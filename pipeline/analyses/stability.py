"""Is it safe to keep filling? Each toe instrument against the centre plate, and pore pressure against load."""

import numpy as np

from pipeline.alarms.signals import LEVEL_OF_VERDICT, Signal
from pipeline.analyses.case import NO_USABLE_READINGS, Analysis, Case, Outcome
from pipeline.analyses.gauge import Gauge, Series
from pipeline.analyses.layers import centre_plate, section_loading
from pipeline.analyses.loading import Loading
from pipeline.analyses.measures import measure
from pipeline.analyses.monitoring import check_of, faces_inward, rate_signals, threshold_signals
from pipeline.methods import stability
from pipeline.methods.common import Check, Floats, Verdict, worst
from pipeline.methods.consolidation import piezometer_consolidation
from pipeline.methods.rates import CLEAR, CLEAR_SHARE, HOLDING, UNKNOWN, assumed_noise_mm, threshold_levels
from pipeline.model.base import Json

MAX_PAIRS = 300
MIN_RATIO_SETTLEMENT_MM = 50.0
MIN_RATIO_LOAD_KPA = 10.0


def _thinned(days: Floats) -> np.ndarray:
    """At most one reading every six hours, and the older ones more sparsely; always the latest."""
    last_of_each = np.flatnonzero(np.diff(np.floor(days * 4), append=np.inf))
    older, recent = last_of_each[: -MAX_PAIRS // 2], last_of_each[-MAX_PAIRS // 2 :]
    return np.concatenate(
        [older[:: max(1, 2 * len(older) // MAX_PAIRS + 1)] if len(older) > MAX_PAIRS // 2 else older, recent]
    )


def _toe(case: Case, plate: Gauge, gauge: Gauge, load: Loading | None) -> tuple[Json, list[Check], list[Signal]]:
    limits, centre, lateral = case.limits(gauge), plate.settlement.fitted, measure(case, gauge, "lateral_mm").past
    offset_m = gauge.settings.offset_m
    toe: Json = {"instrument": gauge.name, "side": None if not offset_m else "left" if offset_m < 0 else "right"}
    inward = faces_inward(case, gauge, lateral)
    settled = stability.interpolate_within(lateral.days, centre.days, centre.values, limits.pairing_gap_days)
    paired = np.flatnonzero(
        ~np.isnan(settled) & np.array([lateral.flags.get(at) != "spike" for at in range(len(lateral))], bool)
    )
    if not len(paired):
        reason = "This instrument and the centre plate have no readings close enough in time to pair."
        return {**toe, "status": "unknown", "reason": reason}, [Check("tominaga", None, None, "unknown")], []
    paired = paired[_thinned(lateral.days[paired])]
    days, s, d = lateral.days[paired], settled[paired], lateral.values[paired] * (-1 if inward else 1)
    doubtful = lateral.doubtful[paired] | (np.interp(days, centre.days, centre.doubtful) > 0)
    noise_mm = limits.survey_noise_mm or assumed_noise_mm(lateral.days, lateral.values)

    slopes = stability.tominaga_history(
        s, d, limits.tominaga_alpha1, limits.tominaga_margin, limits.tominaga_ceiling, noise_mm
    )
    alpha2, alpha_limit = (
        np.array([getattr(slope, name) for slope in slopes], dtype=float) for name in ("alpha2", "limit")
    )
    levels = np.array([LEVEL_OF_VERDICT[slope.status] for slope in slopes])
    levels[(levels == CLEAR) & (alpha2 > CLEAR_SHARE * alpha_limit)] = HOLDING
    alpha_limit = np.nan_to_num(alpha_limit, nan=limits.tominaga_ceiling)
    signals = [Signal("tominaga", days, levels, alpha2, "", alpha_limit, alpha_limit, gauge.name, doubtful)]

    charted = [
        stability.matsuo(*pair, limits.matsuo_warning, limits.matsuo_action)
        for pair in zip(s.tolist(), d.tolist(), strict=True)
    ]
    load_ratio = np.array([point.load_ratio for point in charted], dtype=float)
    levels = np.array([LEVEL_OF_VERDICT[point.status] for point in charted])
    levels[
        (levels == CLEAR)
        & (load_ratio > limits.matsuo_warning - 0.02)
        & np.array([point.bound == "exact" for point in charted])
    ] = HOLDING
    signals.append(
        Signal(
            "matsuo", days, levels, load_ratio, "", limits.matsuo_warning, limits.matsuo_action, gauge.name, doubtful
        )
    )

    ratio = np.where(s >= MIN_RATIO_SETTLEMENT_MM, d / np.maximum(s, 1), np.nan)
    if limits.lateral_ratio_warning or limits.lateral_ratio_action:
        bounds = (limits.lateral_ratio_warning, limits.lateral_ratio_action)
        signals.append(
            Signal("lateral_ratio", days, threshold_levels(ratio, *bounds), ratio, "", *bounds, gauge.name, doubtful)
        )

    failure = stability.shibata(load.at(days), d) if load else stability.Shibata("refused", "There is no load record.")
    if limits.failure_load_share and load:
        share = float(load.at(days[-1:])[0]) / failure.failure_load_kpa if failure.failure_load_kpa else None
        verdict: Verdict = "unknown" if share is None else "warning" if share > limits.failure_load_share else "ok"
        signals.append(
            Signal.single("failure_load", float(days[-1]), verdict, share, limits.failure_load_share, source=gauge.name)
        )

    checks = [check_of(signal) for signal in signals]
    if inward or case.is_overdue(gauge, float(days[-1])):
        checks.append(Check("outward_sign" if inward else "recent_reading", None, None, "unknown"))
    toe |= {
        "status": worst(check.verdict for check in checks),
        "tominaga": slopes[-1],
        "matsuo": charted[-1],
        "shibata": failure,
    }
    toe |= {"lateral_ratio": float(ratio[-1]), "noise_mm": noise_mm}
    toe["points"] = {
        "time": [case.when(day) for day in days.tolist()],
        "settlement_mm": s.round(1),
        "lateral_mm": d.round(1),
    }
    return toe, checks, signals


def _piezometer(case: Case, gauge: Gauge, load: Loading | None) -> tuple[Json, Signal]:
    limits, excess = case.limits(gauge), gauge.excess_pressure.past
    bounds = (limits.pore_pressure_ratio_warning, limits.pore_pressure_ratio_action)
    if load is None or not len(excess):
        reason = "There is no load record." if len(excess) else NO_USABLE_READINGS
        return {"instrument": gauge.name, "reason": reason}, Signal.single(
            "pore_pressure_ratio", case.today, "unknown", None, bounds[0], source=gauge.name
        )
    total_kpa, vacuum_kpa = load.at(excess.days), np.interp(excess.days, load.days, load.vacuum_kpa, left=0)
    fill_kpa = total_kpa - vacuum_kpa
    ratio = np.where(total_kpa >= MIN_RATIO_LOAD_KPA, excess.values / np.maximum(fill_kpa, MIN_RATIO_LOAD_KPA), np.nan)
    signal = Signal(
        "pore_pressure_ratio",
        excess.days,
        threshold_levels(ratio, *bounds),
        ratio,
        "",
        *bounds,
        gauge.name,
        excess.doubtful,
    )
    # Under vacuum the pressure ends that far below the static one.
    consolidation = (
        piezometer_consolidation(float(excess.values[-1] + vacuum_kpa[-1]), float(total_kpa[-1]))
        if signal.levels[-1] != UNKNOWN
        else None
    )
    shown = _thinned(excess.days)
    points = {
        "time": [case.when(day) for day in excess.days[shown].tolist()],
        "load_kpa": total_kpa[shown].round(1),
        "excess_kpa": excess.values[shown].round(1),
    }
    return {
        "instrument": gauge.name,
        "ratio": float(ratio[-1]),
        "consolidation": consolidation,
        "points": points,
    }, signal


def assess(case: Case) -> Outcome:
    if isinstance(known := case.memo.get("stability"), Outcome):
        return known
    in_section = case.kind == "section"
    plate, load = centre_plate(case) if in_section else case.gauge, section_loading(case)
    members = [gauge for gauge in (case.gauges if in_section else case.gauges[:1]) if not gauge.settings.retired]
    lateral = [
        gauge
        for gauge in members
        if gauge.settings.kind in ("side_stake", "inclinometer") or gauge.has("lateral_mm", "lateral_step_mm")
    ]
    checks: list[Json] = []
    signals: list[Signal] = []
    toes, piezometers, notes = [], [], []

    def add(gauge_name: str | None, found: list[Check]) -> None:
        checks.extend({**vars(check), "instrument": gauge_name} for check in found)

    for gauge in members:
        for signal in rate_signals(case, gauge):
            overdue = case.is_overdue(gauge, float(signal.days[-1])) and gauge not in lateral
            add(gauge.name, [check_of(signal), *[Check("recent_reading", None, None, "unknown")] * overdue])
        add(gauge.name, [check_of(signal) for signal in threshold_signals(case, gauge)])
        if gauge.settings.kind == "piezometer":
            published, signal = _piezometer(case, gauge, load)
            piezometers.append(published)
            signals.append(signal)
            add(
                gauge.name,
                [
                    check_of(signal),
                    *[Check("recent_reading", None, None, "unknown")] * case.is_overdue(gauge, float(signal.days[-1])),
                ],
            )
    if plate is None or not len(plate.settlement.fitted) or not lateral:
        notes.append("Stability needs a centre plate and a side stake or inclinometer, each with readings.")
        add(None, [Check("tominaga", None, None, "unknown")])
    else:
        for gauge in lateral:
            toe, toe_checks, toe_signals = _toe(case, plate, gauge, load)
            toes.append(toe)
            signals += toe_signals
            add(gauge.name, toe_checks)
        if len(lateral) == 1 or {toe["side"] for toe in toes} in ({"left"}, {"right"}):
            notes.append("Only one toe has an instrument; the other is not judged.")
    verdict = worst(check["verdict"] for check in checks)
    result: Json = {
        "name": case.name,
        "status": verdict,
        "centre_plate": plate and plate.name,
        "code": case.shared_limits.code,
    }
    result |= {"checks": checks, "toes": toes, "piezometers": piezometers, "notes": notes}
    summary: Json = {"stability": verdict}
    if in_section:
        moved: list[Series] = [series for gauge in lateral if len(series := measure(case, gauge, "lateral_mm").past)]
        summary |= {"lateral_mm": max((float(series.values[-1]) for series in moved), key=abs, default=None)}
    deadlines = [
        float(g.reading_days[-1]) + allowed
        for g in members
        if len(g.reading_days) and (allowed := case.silent_after_days(g))
    ]
    due_day = min((day + 1e-4 for day in deadlines if day >= case.today), default=None)
    outcome = case.memo["stability"] = Outcome(result, verdict, summary, signals, due_day)
    return outcome


def run(case: Case) -> Outcome | None:
    """A plate in no section that also records its toe is judged under its own name."""
    if case.kind == "instrument" and (
        case.section or case.gauge.settings.kind != "plate" or not case.gauge.has("lateral_mm", "lateral_step_mm")
    ):
        return None
    return assess(case)


ANALYSIS = Analysis("stability", 1, ("section", "instrument"), run)
