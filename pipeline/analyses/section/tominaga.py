"""Tominaga's slope through a section's life. It starts afresh with each kind of loading, and once a toe has stopped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.alarms.signals import LEVEL_OF_VERDICT, Signal
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.section.phases import Phase
from pipeline.evidence.section.toe import Pairs
from pipeline.methods.common import Floats
from pipeline.methods.rates import CLEAR, CLEAR_SHARE, HOLDING, WARNING
from pipeline.methods.stability import STALLED_SLOPE, TOO_FEW, TOO_SMALL, Tominaga, tominaga_history
from pipeline.methods.trends import trend

STILL_DAYS = 14.0  # a toe that has not moved for this long has stopped. Judgement
STILL_SIGMAS = 3.0  # judgement
STILL_MM_DAY = 0.15  # judgement: 3 % of the codes' limit
RECOVERING_DAYS = 7.0  # over which the next rate is taken. Judgement
RECOVERING_SHARE = 0.2  # of the rate limit: a slower toe may only be springing back. Tuned on the simulated lives
IN_REBOUND = Tominaga("ok", reason="The ground is springing back from load that came off, so the slope is not judged.")
RECOVERING = "The ground has carried more, so it settles little, and the toe moves too slowly for the slope to count."


def _moved_lately(pairs: Pairs, at: int, over_days: float) -> tuple[int, float, float]:
    """Up to one reading: the first of the stretch, how far the toe moved out in it, and its days."""
    first = max(min(int(pairs.days.searchsorted(pairs.days[at] - over_days, "right")) - 1, at - 2), 0)
    days, lateral_mm = pairs.days[first : at + 1], pairs.lateral_mm[first : at + 1]
    span_days = float(days[-1] - days[0])
    by_trend_mm = trend(days, lateral_mm, 0).slope * span_days if span_days else 0.0
    return first, max(by_trend_mm, float(lateral_mm[-1] - np.median(lateral_mm))), span_days


def _stopped_since(pairs: Pairs, at: int) -> int | None:
    first, moved_mm, span_days = _moved_lately(pairs, at, STILL_DAYS)
    is_still = span_days >= STILL_DAYS and moved_mm <= max(STILL_SIGMAS * pairs.noise_mm, STILL_MM_DAY * span_days)
    return first if is_still else None


def _stretches(toe: InstrumentEvidence, pairs: Pairs) -> Iterator[tuple[int, int, Phase]]:
    """The first and last pair under each kind of loading. Two stretches share the pair between them."""
    starts: list[tuple[float, Phase]] = list(toe.phases.starts) if toe.phases else [(0.0, "loading")]
    starts[0] = (-np.inf, starts[0][1])
    closures = [one.day for (_, *key), one in toe.scope.closures.items() if key == ["tominaga", toe.name]]
    starts += [(day, max(one for one in starts if one[0] <= day)[1]) for day in closures]
    firsts = {max(int(pairs.days.searchsorted(day + 1e-6, "right")) - 1, 0): phase for day, phase in sorted(starts)}
    lasts = [*list(firsts)[1:], len(pairs.days) - 1]
    yield from ((first, last, phase) for (first, phase), last in zip(firsts.items(), lasts, strict=True))


def _slopes(
    toe: InstrumentEvidence, pairs: Pairs, first: int, last: int, phase: Phase, alpha1: float | None
) -> list[Tominaga]:
    if phase == "rebound":
        return [IN_REBOUND] * (last + 1 - first)
    limits, own = toe.limits, slice(first, last + 1)
    # With little consolidation left, even a sound toe moves about as far as the centre settles.
    ceiling = limits.tominaga_ceiling + limits.tominaga_margin * (phase == "reloading")
    found = tominaga_history(
        pairs.settlement_mm[own], pairs.lateral_mm[own], alpha1, limits.tominaga_margin, ceiling, pairs.noise_mm
    )
    has_been_lightened = bool(toe.phases and any(day <= pairs.days[first] for day, _ in toe.phases.lightenings))
    for at, slope in enumerate(found):
        if slope is TOO_FEW and first:
            found[at] = TOO_SMALL
        elif has_been_lightened and slope.status in ("warning", "action"):
            _, moved_mm, span_days = _moved_lately(pairs, first + at, RECOVERING_DAYS)
            if moved_mm < RECOVERING_SHARE * toe.rate_limits.lateral_mm_day * span_days:
                found[at] = replace(slope, status="ok", limit=None, reason=RECOVERING)
    return found


def _history(toe: InstrumentEvidence, pairs: Pairs) -> tuple[list[Tominaga], list[int]]:
    """The slope at each pair; and the pairs at which the toe was seen to have stopped."""
    history: list[Tominaga] = []
    stops, is_raised = [], False
    for first, last, phase in _stretches(toe, pairs):
        found = _slopes(toe, pairs, first, last, phase, toe.limits.tominaga_alpha1)
        for at in range(len(history), last + 1):
            slope = found[at - first]
            is_raised = slope.status in ("warning", "action") or (is_raised and slope.alpha2 is None)
            if is_raised and (stopped := _stopped_since(pairs, at)) is not None:
                first, is_raised = stopped, False
                found = _slopes(toe, pairs, first, last, phase, slope.alpha1)
                stops.append(at)
            history.append(found[at - first])
    return history, stops


def _levels(slopes: list[Tominaga], stops: list[int], alpha2: Floats, allowed: Floats) -> np.ndarray:
    levels = np.array([LEVEL_OF_VERDICT[slope.status] for slope in slopes])
    levels[(levels == CLEAR) & (alpha2 > CLEAR_SHARE * allowed)] = HOLDING
    is_open = False
    for at, slope in enumerate(slopes):
        if slope is TOO_SMALL or slope is IN_REBOUND:  # ground that has hardly moved is not failing
            levels[at] = HOLDING if is_open and at not in stops else CLEAR  # but a fresh start ends no alarm
        is_open = levels[at] >= WARNING or (is_open and levels[at] != CLEAR)
    return levels


def judge_slope(toe: InstrumentEvidence, pairs: Pairs) -> tuple[Tominaga, Signal]:
    slopes, stops = _history(toe, pairs)
    alpha2 = np.array([slope.alpha2 for slope in slopes], dtype=float)
    allowed = np.array([slope.limit for slope in slopes], dtype=float)
    levels, detail = _levels(slopes, stops, alpha2, allowed), slopes[-1].reason
    if slopes[-1].alpha2 == STALLED_SLOPE and slopes[-1].limit is not None:
        detail = (
            "The toe is moving out while the centre has stalled. Inspect the toe, and check that the plate is free."
        )
    alpha2[[slope.reason is RECOVERING for slope in slopes]] = np.nan
    allowed = np.nan_to_num(allowed, nan=toe.limits.tominaga_ceiling)
    return slopes[-1], Signal(
        "tominaga", pairs.days, levels, alpha2, "", allowed, allowed, toe.name, pairs.doubtful, detail
    )
