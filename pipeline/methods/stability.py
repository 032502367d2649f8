"""Stability from movements: Tominaga-Hashimoto, Matsuo-Kawamura and Shibata-Sekiguchi."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pipeline.methods.common import Floats, Mask, Numbers, Verdict, columns, fit_line, require_positive
from pipeline.methods.rates import ACTION_SIGMAS, WARNING_SHARE, assumed_noise_mm

MIN_SETTLEMENT_MM = 30.0  # for a slope. Tuned on the simulated failures
MIN_LATERAL_MM = 12.0  # the same. Tuned on the simulated failures
EARLY_SHARE = 0.3  # of the settlement, that gives α1. Judgement
STALLED_SLOPE = 99.0  # stands for an unbounded slope: the toe moves and the centre does not
MIN_MATSUO_SETTLEMENT_MM = 10.0  # judgement
# q/qf: a, b, c, and the largest δ/S for which the curve was drawn
MATSUO_CONTOURS = {
    1.0: (5.93, 1.28, -3.41, 1.4),
    0.9: (2.80, 0.40, -2.49, 1.2),
    0.8: (2.94, 4.52, -6.37, 0.8),
    0.7: (2.66, 9.63, -9.97, 0.6),
    0.6: (0.98, 5.93, -7.37, 0.6),
}


def interpolate_within(days: Floats, known_days: Floats, known: Floats, max_gap_days: float) -> Floats:
    """Values on `days`; NaN outside the record, and where the nearest reading is over `max_gap_days` away."""
    after = np.minimum(known_days.searchsorted(days), len(known_days) - 1)
    nearest = np.minimum(np.abs(known_days[after] - days), np.abs(days - known_days[np.maximum(after - 1, 0)]))
    return np.where(nearest <= max_gap_days, np.interp(days, known_days, known, left=np.nan, right=np.nan), np.nan)


@dataclass(frozen=True)
class Tominaga:
    status: Verdict
    alpha1: float | None = None
    alpha2: float | None = None
    limit: float | None = None
    reason: str | None = None
    early_points: int = 0
    recent_points: int = 0


TOO_FEW = Tominaga("unknown", reason="Fewer than three paired readings.")
TOO_SMALL = Tominaga("unknown", reason="The movements are still too small to give a slope.")


def tominaga(
    settlement_mm: Numbers,
    lateral_mm: Numbers,
    alpha1: float | None = None,
    margin: float = 0.5,
    ceiling: float = 0.7,
    noise_mm: float | None = None,
) -> Tominaga:
    """Tominaga-Hashimoto: stable while the current slope α2 = Δδ/ΔS is under α1 + 0.5 (Lin) and under 0.7.

    α2 spans the shortest recent stretch that moved well beyond the noise, either down or outward.

    Source: Lin, Guo and Zhang, "Stability analysis", item 4, after Tominaga and Hashimoto.
    Valid: for the centre's settlement paired with the toe's movement, once the stretch holds 30 mm of settlement or
        12 mm of lateral movement.
    Defaults: the margin of 0.5 is the paper's; the ceiling of 0.7 is from a secondary source. α1 is fitted to the
        first 30 % of the settlement, and the noise is estimated from the record.
    """
    s, d = columns(settlement_mm=settlement_mm, lateral_mm=lateral_mm)
    require_positive(margin=margin, ceiling=ceiling, noise_mm=noise_mm)
    if len(s) < 3:
        return TOO_FEW
    noise_mm = noise_mm or assumed_noise_mm(np.arange(len(d), dtype=float), d)
    return tominaga_history(s, d, alpha1, margin, ceiling, noise_mm, len(s) - 1)[0]


def _early_slopes(s: Floats, d: Floats, last: NDArray[np.intp], enough_mm: float) -> Floats:
    """The least-squares slope from the first point to each of `last`; NaN over too little settlement."""
    x, y, count = s - s[0], d - d[0], last + 1
    sx, sy, sxx, sxy = (np.cumsum(column)[last] for column in (x, y, x * x, x * y))
    return np.asarray((count * sxy - sx * sy) / np.where(x[last] >= enough_mm / 2, count * sxx - sx * sx, np.nan))


def tominaga_history(
    s: Floats, d: Floats, alpha1: float | None, margin: float, ceiling: float, noise_mm: float, first: int = 0
) -> list[Tominaga]:
    """The verdict at each point from `first` on, each from the points up to it alone."""
    now, index = np.arange(first, len(s)), np.arange(len(s))
    down, out = s[now, None] - s, d[now, None] - d
    enough_mm = max(MIN_SETTLEMENT_MM, 15 * noise_mm)
    moved = (index < now[:, None]) & ((down >= enough_mm) | (out >= max(MIN_LATERAL_MM, 8 * noise_mm)))
    start = np.where(moved, index, -1).max(axis=1)
    down_mm, out_mm = s[now] - s[start], d[now] - d[start]
    alpha2 = np.where(down_mm > 0, np.minimum(out_mm / np.where(down_mm > 0, down_mm, 1), STALLED_SLOPE), STALLED_SLOPE)
    reached = np.maximum.accumulate(s - s[0])
    early = np.maximum(np.minimum(reached.searchsorted(np.maximum(EARLY_SHARE * reached[now], enough_mm)), start), 1)
    slopes = _early_slopes(s, d, np.minimum(early, now), enough_mm) if alpha1 is None else np.full(len(now), alpha1)
    limits = np.fmin(np.maximum(slopes, 0) + margin, ceiling)

    def is_surely_over(slope: Floats, sigmas: float) -> Mask:
        """Any recent stretch may supply the certainty that the shortest lacks."""
        excess_mm = np.where(index <= start[:, None], out - slope[:, None] * np.maximum(down, 0), -np.inf).max(axis=1)
        return np.asarray((alpha2 >= slope) & (excess_mm > sigmas * noise_mm * np.sqrt(2 + 2 * slope**2)))

    action, warning = (
        is_surely_over(limits, ACTION_SIGMAS),
        (alpha2 >= limits) | is_surely_over(WARNING_SHARE * limits, 1),
    )
    history = []
    for at, point in enumerate(now.tolist()):
        if point < 2 or start[at] < 0:
            history.append(TOO_FEW if point < 2 else TOO_SMALL)
            continue
        known = not math.isnan(slopes[at])
        status: Verdict = "action" if action[at] else "warning" if warning[at] else "ok"
        reason = "The toe is moving out while the centre has stalled." if alpha2[at] == STALLED_SLOPE else None
        counts = (int(early[at]) + 1 if known and alpha1 is None else 0, point + 1 - int(start[at]))
        history.append(
            Tominaga(
                status, float(slopes[at]) if known else None, float(alpha2[at]), float(limits[at]), reason, *counts
            )
        )
    return history


def matsuo_contours_m(ratio: float) -> dict[float, float]:
    """Settlement in metres on each q/qf contour drawn at this δ/S, from 1.0 down, kept in order."""
    contours, ceiling_m = {}, math.inf
    for load_ratio, (a, b, c, largest) in MATSUO_CONTOURS.items():
        if 0 <= ratio <= largest:
            contours[load_ratio] = ceiling_m = min(a * math.exp(b * ratio**2 + c * ratio), ceiling_m)
    return contours


@dataclass(frozen=True)
class Matsuo:
    status: Verdict
    lateral_ratio: float | None = None
    load_ratio: float | None = None
    bound: Literal["exact", "below", "above"] | None = None
    reason: str | None = None


def matsuo(settlement_mm: float, lateral_mm: float, warning: float = 0.8, action: float = 0.9) -> Matsuo:
    """Matsuo-Kawamura: q/qf from S and δ/S. Off the chart it gives a bound or no answer, never an extrapolation.

    Source: S = a·exp(b·x² + c·x), with x = δ/S and S in metres; the coefficients of each contour are from a
        secondary source.
    Valid: for x up to 0.6 on the lower contours and 1.4 on the highest, with S and δ zeroed together before
        filling.
    Defaults: warning at q/qf = 0.8 and action at 0.9 are usual practice, recalled and not checked against a code.
    """
    if settlement_mm < MIN_MATSUO_SETTLEMENT_MM:
        return Matsuo("unknown", reason="The settlement is still too small for δ/S to mean anything.")
    ratio, settlement_m = lateral_mm / settlement_mm, settlement_mm / 1000
    # A toe that draws inward, as under vacuum, is judged as one that stands still.
    contours = list(matsuo_contours_m(max(ratio, 0.0)).items())
    if not contours:
        return Matsuo("unknown", ratio, reason="δ/S lies outside the chart.")
    if settlement_m >= contours[0][1]:
        return Matsuo("action", ratio, 1.0, "above")
    for (upper, upper_m), (lower, lower_m) in pairwise(contours):
        if settlement_m >= lower_m:
            value = lower + (upper - lower) * math.log(settlement_m / lower_m) / math.log(upper_m / lower_m)
            status: Verdict = "action" if value >= action - 1e-9 else "warning" if value >= warning - 1e-9 else "ok"
            return Matsuo(status, ratio, value, "exact")
    lowest = contours[-1][0]
    if lowest > warning:
        return Matsuo("unknown", ratio, lowest, "below", "The warning contour is not drawn at this δ/S.")
    return Matsuo("ok", ratio, lowest, "below")


@dataclass(frozen=True)
class Shibata:
    status: Literal["ok", "refused"]
    reason: str | None = None
    failure_load_kpa: float | None = None
    load_kpa: tuple[float, ...] = ()
    stiffness_kpa_mm: tuple[float, ...] = ()


def shibata(load_kpa: Numbers, lateral_mm: Numbers) -> Shibata:
    """Shibata-Sekiguchi: Δq/Δδ against q over the last five load steps, extrapolated to zero.

    Source: the method's usual form, recalled and not checked against the paper.
    Valid: under steady filling, with three steps or more that each move the toe by 3 mm. It does not extrapolate
        beyond three times the load reached.
    """
    q, d = columns(load_kpa=load_kpa, lateral_mm=lateral_mm)
    loads, stiffness, last = [], [], 0
    step_kpa = 0.05 * float(q.max(initial=0))
    for index in range(1, len(q)):
        if q[index] - q[last] > step_kpa and d[index] - d[last] >= 3.0:
            loads.append(float(q[index] + q[last]) / 2)
            stiffness.append(float((q[index] - q[last]) / (d[index] - d[last])))
            last = index
    reason, failure_kpa = None, None
    if len(loads) < 3:
        reason = "Fewer than three load steps moved the toe."
    elif (line := fit_line(np.array(loads[-5:]), np.array(stiffness[-5:]))).correlation > -0.8:
        reason = "Δq/Δδ is not falling steadily, so it points to no failure load."
    elif (failure_kpa := -line.intercept / line.slope) > 3 * q.max():
        reason, failure_kpa = "Δq/Δδ falls too slowly to extrapolate.", None
    return Shibata("refused" if reason else "ok", reason, failure_kpa, tuple(loads), tuple(stiffness))
