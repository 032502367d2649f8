"""A load test's loading envelope, and the form of an interpreted value."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from pipeline.methods.common import Floats, Numbers, columns, require

STABLE_MM_PER_HOUR = 0.1
DAY_MINUTES = 1440.0
STEEP_MULTIPLE = 5.0
LEAST_SETTLEMENT_MM = 0.05  # under half the largest load. Judgement: a short pile on rock shortens by more
STEP_MULTIPLE = 4.0  # of the load before it, after three steps or more. Judgement
PLUNGE_MM = 10.0
# A step's s-log t curve bends down if its tail is this much steeper. The code gives no figure. Judgement
TAIL_OVER_ITS_START = 2.0
TAIL_OVER_THE_STEP_BEFORE = 3.0
LEAST_TAIL_MM = 1.0


@dataclass(frozen=True)
class Pick:
    """A value in the test's load unit, and the rule that gave it."""

    status: Literal["ok", "refused"]
    value: float | None = None
    rule: str | None = None
    reason: str | None = None
    lower_bound: bool = False
    extrapolated: bool = False


def no_pick(reason: str) -> Pick:
    return Pick("refused", reason=reason)


@dataclass(frozen=True)
class Envelope:
    """The end of each step that reached a new highest load, starting from the origin."""

    load: Floats
    settlement_mm: Floats
    rows: tuple[int, ...]  # of the record, for each point after the origin
    unstable: tuple[bool, ...]  # still moving after 24 hours
    beyond_peak_mm: float  # settlement gained while the load fell from its peak
    bends_down: tuple[bool, ...] = ()  # the tail of its s-log t curve does

    @property
    def compliance(self) -> Floats:
        """Settlement per load over each step."""
        return np.diff(self.settlement_mm) / np.diff(self.load)

    def load_at(self, settlement_mm: float) -> float | None:
        """The load at which the curve first reaches a settlement."""
        reached = np.flatnonzero(self.settlement_mm >= settlement_mm)
        if not len(reached):
            return None
        around = slice(max(int(reached[0]) - 1, 0), int(reached[0]) + 1)
        return float(np.interp(settlement_mm, self.settlement_mm[around], self.load[around]))

    def secant(self, at: int) -> float:
        """Settlement per load up to a point. The first steps may hardly move, so it spans half the test at least."""
        load = max(float(self.load[at]), float(self.load[-1]) / 2)
        return float(np.interp(load, self.load, self.settlement_mm)) / load

    def before_steep_drop(self, total_mm: float) -> float | None:
        """The load before a step five times as soft as the last, if the curve stays so.

        It must also pass `total_mm`, or drop by 10 mm and by more than all the settlement before: a test that is
        stopped in mid-plunge has failed too.
        """
        q, s, compliance = self.load, self.settlement_mm, self.compliance
        for at in range(1, len(compliance)):
            before = max(compliance[at - 1], self.secant(at))  # one stiff step is no yardstick
            onward = (s[-1] - s[at]) / (q[-1] - q[at])
            is_large = s[-1] > total_mm or s[-1] - s[at] >= max(PLUNGE_MM, s[at])
            if is_large and min(compliance[at], onward) > STEEP_MULTIPLE * before:
                return float(q[at])
        return None


def loading_envelope(load: Numbers, settlement_mm: Numbers, minutes: Numbers | None = None) -> Envelope:
    """Unloading, reloading and the readings inside a step are left out. A dial's reading at no load is its zero."""
    q, s = columns(load=load, settlement_mm=settlement_mm)
    require(len(q) >= 2 and q.min() >= 0 and q.max() > 0, "a test needs two readings or more, and a positive load")
    if q[0] == 0:
        s = s - s[int((q > 0).argmax()) - 1]
    if s[q.argmax()] < 0:  # written as negative downward
        s = -s
    clock = None if minutes is None else columns(load=q, minutes=minutes)[1]
    tolerance = q.max() * (1e-9 if clock is None else 0.01)  # a jack drifts while a step is held
    rows: list[int] = []
    unstable, tails = [], []
    first, highest = 0, 0.0
    for last in range(len(q)):
        if last + 1 < len(q) and abs(q[last + 1] - q[first]) <= tolerance:
            continue
        if q[last] > highest + tolerance:
            highest = q[last]
            rows.append(last)
            unstable.append(clock is not None and _still_moving(clock[first : last + 1], s[first : last + 1]))
            tails.append(None if clock is None else _tail(clock[first : last + 1], s[first : last + 1]))
        first = last + 1
    peak = rows[-1]
    beyond_mm = float(s[peak:].max() - s[peak]) if q[peak + int(s[peak:].argmax())] < 0.99 * q[peak] else 0.0
    bends = (False, *(_bends_down(before, own) for before, own in pairwise(tails)))
    return Envelope(np.append(0.0, q[rows]), np.append(0.0, s[rows]), tuple(rows), tuple(unstable), beyond_mm, bends)


class _Tail(NamedTuple):
    early_mm: float  # for each tenfold of time
    late_mm: float
    gained_mm: float  # in its last two intervals


def _tail(minutes: Floats, settlement_mm: Floats) -> _Tail | None:
    log_time, s = np.log10(minutes[minutes > 0]), settlement_mm[minutes > 0]
    if len(s) < 4 or (np.diff(log_time) <= 0).any():
        return None
    early_mm, late_mm = np.diff(s[[0, -3, -1]]) / np.diff(log_time[[0, -3, -1]])
    return _Tail(float(early_mm), float(late_mm), float(s[-1] - s[-3]))


def _bends_down(before: _Tail | None, own: _Tail | None) -> bool:
    if before is None or own is None or own.gained_mm < LEAST_TAIL_MM:
        return False
    return own.late_mm > max(TAIL_OVER_ITS_START * own.early_mm, TAIL_OVER_THE_STEP_BEFORE * before.late_mm)


def _still_moving(minutes: Floats, settlement_mm: Floats) -> bool:
    if minutes[-1] - minutes[0] < DAY_MINUTES - 60:
        return False
    return bool(settlement_mm[-1] - np.interp(minutes[-1] - 60, minutes, settlement_mm) > STABLE_MM_PER_HOUR)


def group_value(values: Numbers, small_pile_group: bool = False) -> Pick:
    """The mean of three or more tests whose range is within 30 % of it; the lowest for small pile groups.

    Source: the rule for groups in GB 50007, JGJ 79 and JGJ 106, from secondary sources.
    Valid: for tests of one kind on like ground. Fewer than three give their lowest, which is softground's choice.
    """
    (tests,) = columns(values=values)
    require(len(tests) and tests.min() > 0, "values must hold at least one positive value")
    if small_pile_group or len(tests) < 3:
        return Pick(
            "ok",
            float(tests.min()),
            "lowest of a small pile group" if small_pile_group else "lowest of fewer than three tests",
        )
    spread = float(np.ptp(tests) / tests.mean())
    if spread > 0.3 + 1e-9:
        return no_pick(
            f"The tests range over {100 * spread:.0f} % of their mean; 30 % is allowed. Find the cause or add tests."
        )
    return Pick("ok", float(tests.mean()), "mean, range within 30 %")


def require_a_real_test(curve: Envelope) -> None:
    """Each of these slips would make a weak pile or soil look strong."""
    half_way_mm = abs(np.interp(curve.load[-1] / 2, curve.load, curve.settlement_mm))
    require(half_way_mm >= LEAST_SETTLEMENT_MM, "it hardly settled; check the gauges, and that the unit is mm")
    require(
        bool((curve.load[4:] < STEP_MULTIPLE * curve.load[3:-1]).all()),
        "a load is several times the one before it; check it",
    )
