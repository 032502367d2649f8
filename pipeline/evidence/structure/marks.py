"""The marks of a structure that can be compared, and why the others cannot."""

from collections.abc import Callable, Mapping

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.scope import Scope
from pipeline.methods.common import median
from pipeline.model.instrument_kinds import Watches

LATE_ZERO_SHARE = 0.05  # of its settlement: what a mark may have missed before its first reading. Judgement
Test = Callable[[InstrumentEvidence], bool]


def _was_zeroed_late(mark: InstrumentEvidence, others: list[InstrumentEvidence]) -> bool:
    """It started from about zero when the others had clearly settled."""
    read = mark.settlement.past
    earlier = [one.settlement.past for one in others if one.settlement.past.days[0] < read.days[0]]
    then_mm = median(np.array([np.interp(read.days[0], one.days, one.values) for one in earlier])) if earlier else 0.0
    is_telling = then_mm > max(3 * mark.settlement_noise_mm, LATE_ZERO_SHARE * float(read.values[-1]))
    return bool(is_telling and read.values[0] < then_mm / 4)


def usable_marks(
    scope: Scope, instruments: list[InstrumentEvidence], unless: Mapping[str, Test]
) -> tuple[list[InstrumentEvidence], dict[str, str]]:
    """With the reason for each that is left out, by name. `unless` gives further reasons, for marks with a position."""
    used, left_out = active(instruments, Watches.SURFACE), {}

    def leave_out(why: str, applies: Test) -> None:
        left_out.update(dict.fromkeys([one.name for one in used if applies(one)], why))
        used[:] = [one for one in used if one.name not in left_out]

    leave_out("It has no position.", lambda one: one.settings.coordinates is None)
    for why, applies in unless.items():
        leave_out(why, applies)
    leave_out("It is under maintenance.", lambda one: one.is_under_maintenance)
    leave_out("It has no readings.", lambda one: not len(one.settlement.past))
    last_days = np.array([one.settlement.past.days[-1] for one in used] or [0.0])
    since_day = float(np.sort(last_days)[len(last_days) // 2]) - scope.limits.pairing_gap_days
    leave_out("It was not read in the last round.", lambda one: one.settlement.past.days[-1] < since_day)
    leave_out(
        "It started from zero after the others had settled. Give it a baseline with the settlement until then.",
        lambda one: _was_zeroed_late(one, used),
    )
    return used, left_out
