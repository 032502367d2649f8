"""The marks of a structure that can be compared, and why the others cannot."""

from collections.abc import Callable, Mapping

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.scope import Scope
from pipeline.evidence.series import Series
from pipeline.methods.common import median
from pipeline.model.instrument_kinds import Watches

LATE_ZERO_SHARE = 0.05  # of its settlement: what a mark may have missed before its first reading. Judgement
READINGS_FOR_A_PACE = 4
LEAST_RESET_MM = 8.0  # judgement: well over a survey's error
RESET_SHARE = 0.5  # of its settlement. Judgement: no building heaves so much between two rounds
Test = Callable[[InstrumentEvidence], bool]


def _is_telling(mark: InstrumentEvidence, missed_mm: float) -> bool:
    return missed_mm > max(3 * mark.settlement_noise_mm, LATE_ZERO_SHARE * float(mark.settlement.past.values[-1]))


def _pace_mm_day(read: Series, first: int) -> float:
    """Over a few readings from that one."""
    last = min(first + READINGS_FOR_A_PACE, len(read)) - 1
    return float((read.values[last] - read.values[first]) / (read.days[last] - read.days[first])) if last > first else 0


def _was_zeroed_late(mark: InstrumentEvidence, others: list[InstrumentEvidence]) -> bool:
    """It started from about zero when the others had clearly settled, or when its own pace shows that it had."""
    read = mark.settlement.past
    earlier = [one.settlement.past for one in others if one.settlement.past.days[0] < read.days[0]]
    if not earlier:
        return False
    theirs_mm = median(np.array([np.interp(read.days[0], one.days, one.values) for one in earlier]))
    days_late = float(read.days[0] - min(one.days[0] for one in earlier))
    own_mm = _pace_mm_day(read.daily, 0) * days_late if days_late > mark.limits.pairing_gap_days else 0
    by_the_others = _is_telling(mark, theirs_mm) and read.values[0] < theirs_mm / 4
    return bool(by_the_others or (_is_telling(mark, own_mm) and read.values[0] < own_mm / 2))


def _lost_its_zero(mark: InstrumentEvidence) -> bool:
    """It jumped up, as when a new mark is read from zero; or a new baseline hides what settled in a gap."""
    read = mark.settlement.fitted
    rises_mm = -np.diff(read.values)
    is_sudden = rises_mm > np.maximum(LEAST_RESET_MM, RESET_SHARE * np.abs(read.values[:-1]))
    if any(float(day) not in mark.gauge.confirmed_days for day in read.days[1:][is_sudden]):
        return True
    gaps = [at for at, flag in read.flags.items() if flag == "gap" and read.days[at] not in mark.gauge.confirmed_days]
    return any(_is_telling(mark, _pace_mm_day(read, at) * (read.days[at] - read.days[at - 1])) for at in gaps)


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
    leave_out("Its record starts again part-way. Give it a baseline with its true settlement there.", _lost_its_zero)
    return used, left_out
