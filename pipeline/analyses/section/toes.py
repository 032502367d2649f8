"""A toe against the centre plate: Tominaga, Matsuo, δ/S and Shibata-Sekiguchi. A part of `stability`."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from pipeline.alarms.signals import LEVEL_OF_VERDICT, Signal
from pipeline.analyses.faults.rules import is_in_doubt, is_reversed
from pipeline.analyses.instrument import freshness
from pipeline.analyses.section.tominaga import judge_slope
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.section.loading import Loading
from pipeline.evidence.section.toe import Pairs, pair_with_centre
from pipeline.evidence.series import Series
from pipeline.methods.common import Floats, Verdict, at_most, worst
from pipeline.methods.rates import CLEAR, HOLDING, UNKNOWN, threshold_levels
from pipeline.methods.stability import (
    MIN_LATERAL_MM,
    Matsuo,
    Shibata,
    Tominaga,
    matsuo,
    shibata,
)
from pipeline.model.records import Record, When

MIN_RATIO_SETTLEMENT_MM = 50.0  # under this, δ/S is mostly noise. Judgement
Side = Literal["left", "right"]


class ToePoints(Record):
    time: list[When]
    settlement_mm: list[float]
    lateral_mm: list[float]


class UnpairedToe(Record):
    instrument: str
    side: Side | None
    status: Verdict
    reason: str


class PairedToe(Record):
    instrument: str
    side: Side | None
    status: Verdict
    tominaga: Tominaga
    matsuo: Matsuo
    shibata: Shibata
    lateral_ratio: float | None
    """δ/S."""
    noise_mm: float
    points: ToePoints


class JudgedToe(NamedTuple):
    published: PairedToe | UnpairedToe
    signals: list[Signal]


def _matsuo(toe: InstrumentEvidence, pairs: Pairs) -> tuple[Matsuo, Signal]:
    bounds = (toe.limits.matsuo_warning, toe.limits.matsuo_action)
    points = [
        matsuo(*pair, *bounds) for pair in zip(pairs.settlement_mm.tolist(), pairs.lateral_mm.tolist(), strict=True)
    ]
    load_ratio = np.array([point.load_ratio for point in points], dtype=float)
    levels = np.array([LEVEL_OF_VERDICT[point.status] for point in points])
    is_near = (load_ratio > toe.limits.matsuo_warning - 0.02) & np.array([point.bound == "exact" for point in points])
    levels[(levels == CLEAR) & is_near] = HOLDING
    # Off the chart, a toe that has hardly moved needs no chart.
    levels[(levels == UNKNOWN) & (pairs.lateral_mm < max(MIN_LATERAL_MM, 8 * pairs.noise_mm))] = CLEAR
    signal = Signal("matsuo", pairs.days, levels, load_ratio, "", *bounds, toe.name, pairs.doubtful, points[-1].reason)
    return points[-1], signal


def _ratio_signals(toe: InstrumentEvidence, pairs: Pairs, ratio: Floats) -> list[Signal]:
    bounds = (toe.limits.lateral_ratio_warning, toe.limits.lateral_ratio_action)
    if not any(bounds):
        return []
    levels = threshold_levels(ratio, *bounds)
    return [Signal("lateral_ratio", pairs.days, levels, ratio, "", *bounds, toe.name, pairs.doubtful)]


def _shibata(toe: InstrumentEvidence, pairs: Pairs, load: Loading | None) -> tuple[Shibata, list[Signal]]:
    if load is None:
        return Shibata("refused", "There is no load record."), []
    load_kpa, allowed = load.at(pairs.days), toe.limits.failure_load_share
    failure = shibata(load_kpa, pairs.lateral_mm)
    if not allowed:
        return failure, []
    share = float(load_kpa[-1]) / failure.failure_load_kpa if failure.failure_load_kpa else None
    verdict = at_most("failure_load", share, allowed, "warning").verdict
    return failure, [Signal.single("failure_load", float(pairs.days[-1]), verdict, share, allowed, source=toe.name)]


def _unless_unloaded(toe: InstrumentEvidence, signal: Signal) -> Signal:
    """The totals were moved under the highest fill, and say nothing of a lower one."""
    if toe.phases is None or not (is_lower := toe.phases.has_carried_more_fill(signal.days)).any():
        return signal
    return replace(signal, levels=np.where(is_lower, CLEAR, signal.levels), applies=not is_lower[-1])


def _awaiting_the_plate(signal: Signal) -> Signal:
    """An older pair says nothing of a toe that has been read since."""
    doubtful = np.zeros(len(signal.days), bool) if signal.doubtful is None else signal.doubtful.copy()
    doubtful[-1] = True
    return replace(
        signal, doubtful=doubtful, detail="The toe's latest reading has none of the plate to pair with. Read the plate."
    )


def judge_toe(toe: InstrumentEvidence, centre: Series) -> JudgedToe:
    pairs = pair_with_centre(toe, centre, is_reversed(toe))
    side = None if toe.settings.known_side == "centre" else toe.settings.known_side
    if pairs is None:
        reason = "This instrument and the centre plate have no readings close enough in time to pair."
        unpaired = UnpairedToe(instrument=toe.name, side=side, status="unknown", reason=reason)
        return JudgedToe(
            unpaired,
            [
                replace(
                    Signal.single("tominaga", toe.scope.today, "unknown", None, None, source=toe.name), detail=reason
                )
            ],
        )
    slope, slope_signal = judge_slope(toe, pairs)
    point, point_signal = _matsuo(toe, pairs)
    failure, failure_signals = _shibata(toe, pairs, toe.load)
    has_settled = pairs.settlement_mm >= MIN_RATIO_SETTLEMENT_MM
    ratio = np.where(has_settled, pairs.lateral_mm / np.maximum(pairs.settlement_mm, 1), np.nan)
    by_totals = [_unless_unloaded(toe, signal) for signal in (point_signal, *_ratio_signals(toe, pairs, ratio))]
    signals = [slope_signal, *by_totals, *failure_signals]
    if not pairs.has_latest:
        signals = [_awaiting_the_plate(signal) for signal in signals]
    doubts: list[Verdict] = ["unknown"] if is_in_doubt(toe) or freshness.is_overdue(toe, float(pairs.days[-1])) else []
    published = PairedToe(
        instrument=toe.name,
        side=side,
        status=worst([*(signal.verdict for signal in signals), *doubts]),
        tominaga=slope,
        matsuo=point,
        shibata=failure,
        lateral_ratio=ratio[-1],
        noise_mm=pairs.noise_mm,
        points=ToePoints(
            time=toe.scope.times(pairs.days),
            settlement_mm=pairs.settlement_mm.round(1).tolist(),
            lateral_mm=pairs.lateral_mm.round(1).tolist(),
        ),
    )
    return JudgedToe(published, signals)
