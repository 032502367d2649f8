"""Consolidation with vertical drains under staged load (Barron, Hansbo, and the staged form of JGJ 79)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.methods.common import DAYS_PER_YEAR, Floats, Numbers, columns, require, require_between, require_positive

FIRST_TERM = 8 / math.pi**2
CELL_FACTOR = {"triangle": 1.05, "square": 1.13}
SECONDS_PER_YEAR = DAYS_PER_YEAR * 86400
INSTANT_DAYS = 1e-6
MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Drains:
    spacing_m: float
    length_m: float
    pattern: Literal["triangle", "square"] = "triangle"
    width_m: float = 0.1
    thickness_m: float = 0.004
    diameter_m: float | None = None  # a sand drain; replaces width and thickness
    smear_ratio: float = 1.0  # diameter of the smeared zone over the drain's
    permeability_ratio: float = 1.0  # kh/ks
    kh_m_s: float | None = None
    discharge_m3_year: float | None = None

    def __post_init__(self) -> None:
        require_positive(spacing_m=self.spacing_m, length_m=self.length_m, diameter_m=self.diameter_m)
        require_positive(width_m=self.width_m, thickness_m=self.thickness_m)
        require_positive(kh_m_s=self.kh_m_s, discharge_m3_year=self.discharge_m3_year)
        require_between(1, 100, smear_ratio=self.smear_ratio, permeability_ratio=self.permeability_ratio)
        require(self.cell_m > 1.01 * self.drain_m * self.smear_ratio, "the drains and their smear overlap")
        require(
            (self.kh_m_s is None) == (self.discharge_m3_year is None),
            "well resistance needs both kh_m_s and discharge_m3_year",
        )

    @property
    def cell_m(self) -> float:
        return CELL_FACTOR[self.pattern] * self.spacing_m

    @property
    def drain_m(self) -> float:
        return self.diameter_m or 2 * (self.width_m + self.thickness_m) / math.pi

    @property
    def resistance(self) -> float:
        """F: spacing, smear and well resistance together."""
        n = self.cell_m / self.drain_m
        spacing = n * n / (n * n - 1) * math.log(n) - (3 * n * n - 1) / (4 * n * n)
        smear = (self.permeability_ratio - 1) * math.log(self.smear_ratio)
        well = 0.0
        if self.kh_m_s and self.discharge_m3_year:
            well = math.pi**2 * self.length_m**2 * self.kh_m_s * SECONDS_PER_YEAR / (4 * self.discharge_m3_year)
        return spacing + smear + well


def decay_per_day(
    cv_m2_year: float, drainage_path_m: float, ch_m2_year: float | None = None, drains: Drains | None = None
) -> float:
    """b = 8·ch/(F·de²) + π²·cv/(4H²). ch defaults to cv.

    Source: Barron's equal-strain solution with Hansbo's smear and well resistance, combined with Terzaghi's first
        term. F = Fn + (kh/ks − 1)·ln s + π²L²kh/(4qw), in the form that JGJ 79 uses (recalled, not checked against
        the printed code).
    Valid: for drains through the whole layer and constant coefficients, from U of about 0.3.
    Defaults: an ideal 100 × 4 mm band drain; de is 1.05 times the spacing in triangles and 1.13 times in squares,
        by equal area.
    """
    require_positive(cv_m2_year=cv_m2_year, drainage_path_m=drainage_path_m, ch_m2_year=ch_m2_year)
    per_year = math.pi**2 * cv_m2_year / (4 * drainage_path_m**2)
    if drains:
        per_year += 8 * (ch_m2_year or cv_m2_year) / (drains.resistance * drains.cell_m**2)
    return per_year / DAYS_PER_YEAR


@dataclass(frozen=True)
class FieldCoefficients:
    cv_m2_year: float | None
    ch_m2_year: float | None
    note: str


def field_coefficients(
    decay_per_day: float,
    drainage_path_m: float | None = None,
    drains: Drains | None = None,
    cv_m2_year: float | None = None,
) -> FieldCoefficients:
    """Field ch (with drains) or cv (without) from Asaoka's b = −ln β1/Δt.

    Source: `decay_per_day` solved for ch, or for cv where there are no drains.
    Valid: as far as Asaoka's fit is. The value takes in whatever smear the drains' description leaves out.
    Defaults: with no cv or drainage path all flow counts as radial, which overstates ch a little.
    """
    require_positive(decay_per_day=decay_per_day, drainage_path_m=drainage_path_m, cv_m2_year=cv_m2_year)
    per_year = decay_per_day * DAYS_PER_YEAR
    if drains is None:
        if drainage_path_m is None:
            return FieldCoefficients(None, None, "Give the section's drains or soil layers to get ch or cv.")
        return FieldCoefficients(4 * drainage_path_m**2 * per_year / math.pi**2, None, "Vertical flow only.")
    note = "Radial flow only."
    if cv_m2_year and drainage_path_m:
        per_year -= math.pi**2 * cv_m2_year / (4 * drainage_path_m**2)
        note = "Vertical flow at the design cv is taken out."
    if per_year <= 0:
        return FieldCoefficients(None, None, "The ground is slower than the design cv alone would make it.")
    return FieldCoefficients(None, per_year * drains.resistance * drains.cell_m**2 / 8, note)


def load_ramps(load_days: Numbers, load_kpa: Numbers) -> tuple[Floats, Floats, Floats]:
    """Start, end and size of each change in a load polyline. The first point's load goes on at once."""
    t, q = columns(load_days=load_days, load_kpa=load_kpa)
    require(len(t) > 0 and (t[1:] >= t[:-1]).all(), "load_days must not be empty or decrease")
    starts, sizes = np.concatenate([t[:1], t[:-1]]), np.diff(q, prepend=0.0)
    changes = sizes != 0
    return starts[changes], np.maximum(t, starts + INSTANT_DAYS)[changes], sizes[changes]


def ramp_consolidation(days: Floats, starts: Floats, ends: Floats, decay: float) -> Floats:
    """U of each ramp's whole load (columns) on each day (rows).

    The one-term series gives U = 0.19 at the instant of loading. That is capped by Terzaghi's
    early-time solution, so that load just placed counts as unconsolidated.
    """
    require(len(days) * len(starts) <= MAX_CELLS, "too many days and load changes for one calculation")
    placed_until = np.clip(days[:, None], starts, ends)
    placed_days, rested_days = placed_until - starts, np.maximum(days[:, None] - placed_until, 0)
    pending = FIRST_TERM / decay * np.exp(-decay * rested_days) * -np.expm1(-decay * placed_days)
    one_term = (placed_days - pending) / (ends - starts)
    early_cap = 4 / math.pi**1.5 * np.sqrt(decay * (placed_days + rested_days))
    return np.asarray(np.minimum(one_term, early_cap * placed_days / (ends - starts)))


def staged_consolidation(days: Numbers, load_days: Numbers, load_kpa: Numbers, decay_per_day: float) -> list[float]:
    """Mean degree of consolidation on each day, as a share of the largest load.

    Source: U = Σ (q̇i/ΣΔp)·[(Ti − Ti-1) − (α/b)·e^(−bt)·(e^(b·Ti) − e^(b·Ti-1))] with α = 8/π², the staged form of
        JGJ 79 (recalled, not checked against the printed code).
    Valid: for linear ground with one b throughout. Early times are capped by Terzaghi's parabola, so new load
        starts at U = 0.
    """
    require_positive(decay_per_day=decay_per_day)
    starts, ends, sizes = load_ramps(load_days, load_kpa)
    require(max(load_kpa) > 0, "load_kpa must hold a positive load")
    consolidated_kpa = ramp_consolidation(columns(days=days)[0], starts, ends, decay_per_day) @ sizes
    return list((consolidated_kpa / max(load_kpa)).tolist())


def piezometer_consolidation(excess_pressure_kpa: float, load_kpa: float) -> float:
    """U = 1 − excess pore pressure/applied load. Not clipped: a value outside 0-1 points to a wrong baseline.

    Source: Terzaghi's definition of U at a point.
    Valid: at the tip's depth, under a fill wide enough for its whole load to reach there.
    """
    require_positive(load_kpa=load_kpa)
    return 1 - excess_pressure_kpa / load_kpa
