"""A plate against the designer's predicted settlement."""

import numpy as np

from pipeline.alarms.signals import Signal
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.rates import CLEAR, HOLDING, UNKNOWN, WARNING
from pipeline.model.instrument_kinds import Watches

CLEAR_SHARE = 0.9  # of the tolerance, under which its alarm clears. Judgement


def predicted_of(plate: InstrumentEvidence) -> Series:
    """Its own, or its section's."""
    points, section = plate.settings.predicted, plate.scope.section
    if not points and section and section.predicted and plate.watches(Watches.SURFACE):
        is_meant = plate.scope.is_zone or SectionEvidence(plate.scope, plate.together).centre is plate
        points = section.predicted if is_meant else []
    if not points or not plate.watches(Watches.SETTLEMENT):
        return EMPTY
    days, settled_mm = np.transpose(sorted((plate.scope.day(one.time), one.settlement_mm) for one in points))
    return Series(days, settled_mm)


def prediction_signals(plate: InstrumentEvidence) -> list[Signal]:
    """It holds no verdict back, since the verdicts rest on what is measured."""
    percent = plate.limits.predicted_percent
    if percent is None or not len(predicted := predicted_of(plate)) or not len(read := plate.settlement.fitted):
        return []
    expected_mm = np.interp(read.days, predicted.days, predicted.values)
    allowed_mm = np.maximum(percent / 100 * np.abs(expected_mm), plate.limits.predicted_least_mm)
    off_mm = np.abs(read.values - expected_mm)
    levels = np.select([off_mm > allowed_mm, off_mm > CLEAR_SHARE * allowed_mm], [WARNING, HOLDING], CLEAR)
    levels[read.days < predicted.days[0]] = UNKNOWN
    is_over = read.days > predicted.days[-1] + 1
    levels[is_over] = CLEAR
    detail = f"It has settled {read.values[-1]:.0f} mm, and {expected_mm[-1]:.0f} mm was predicted."
    signal = Signal(
        "off_prediction", read.days, levels, off_mm, "mm", allowed_mm, None, "", read.doubtful, detail, not is_over[-1]
    )
    return [] if levels[-1] == UNKNOWN else [signal]
