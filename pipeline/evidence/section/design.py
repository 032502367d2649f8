"""A section's design under its own loads, and fitted to its centre plate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.ground import ground_of
from pipeline.evidence.section.loading import Loading, planned_parts
from pipeline.methods.back_analysis import Multipliers, fit_multipliers
from pipeline.methods.column import Column, Loads
from pipeline.methods.common import Floats, require
from pipeline.methods.design_curve import DesignCurve, curve_of, loads_on
from pipeline.methods.load_path import corner_indices
from pipeline.methods.thinning import evenly_spread
from pipeline.model.site import Section

CURVE_POINTS = 80
FITTED_READINGS = 40
FEWEST_READINGS = 6  # to fit the design to a plate. Judgement
LEAST_SETTLED_MM = 20.0  # the same. Judgement
Corners = tuple[Floats, Floats, Floats]  # days, fill and vacuum in kPa


@dataclass(eq=False)
class SectionDesign:
    """Its methods raise InputError with what the section lacks."""

    scope: Scope
    section: Section
    load: Loading

    @cached_property
    def placed(self) -> Corners:
        load, tolerance_kpa = self.load, max(self.load.fill_tolerance_kpa, 0.005 * float(self.load.load_kpa.max()))
        kept = np.union1d(
            *(corner_indices(load.days, part, tolerance_kpa) for part in (load.fill_kpa, load.vacuum_kpa))
        )
        return load.days[kept], load.fill_kpa[kept], load.vacuum_kpa[kept]

    @cached_property
    def with_plan(self) -> Corners:
        days, fill_kpa, vacuum_kpa = map(np.append, self.placed, planned_parts(self.scope, self.load))
        return days, fill_kpa, vacuum_kpa

    def column_under(self, fill_kpa: float, vacuum_kpa: float, at_any_pace: bool = False) -> Column:
        """Under these largest loads."""
        ground, outline, widths_m = ground_of(self.section), self.section.geometry, None
        assert ground
        if outline and fill_kpa > 0:
            height_m = min(fill_kpa / self.scope.fill_weight_kn_m3, outline.highest_m)
            widths_m = (
                outline.crest_half_width_m(height_m),
                max((outline.left.slope + outline.side_slope) / 2 * height_m, 0.01),
            )
        return Column(ground.at_any_pace() if at_any_pace else ground, fill_kpa + vacuum_kpa, widths_m)

    @cached_property
    def column(self) -> Column:
        return self.column_under(float(self.with_plan[1].max()), float(self.with_plan[2].max()))

    def _days(self, until_day: float) -> Floats:
        return np.linspace(self.with_plan[0][0], max(until_day, self.with_plan[0][-1]), CURVE_POINTS)

    def curve(self, until_day: float) -> DesignCurve:
        days = self._days(until_day)
        return curve_of(self.column, loads_on(days, *self.with_plan), days, self.section.settlement_factor)

    def final(self) -> DesignCurve:
        """With no days. It needs no cv."""
        _, fill_kpa, vacuum_kpa = self.with_plan
        column, days = self.column_under(float(fill_kpa.max()), float(vacuum_kpa.max()), at_any_pace=True), np.empty(0)
        return curve_of(column, loads_on(days, *self.with_plan), days, self.section.settlement_factor)

    def fitted_to(self, plate: Fitting) -> Multipliers:
        require(not plate.broken_by, "the centre plate has a jump in its readings")
        daily = plate.series.daily
        kept = evenly_spread(len(daily), FITTED_READINGS)
        days, read_mm = daily.days[kept], daily.values[kept]
        require(len(days) >= FEWEST_READINGS, f"the centre plate needs {FEWEST_READINGS} readings")
        require(read_mm[-1] - read_mm[0] >= LEAST_SETTLED_MM, "the centre plate has settled too little")
        require(days[-1] > self.placed[0][0] + 1, "no reading has been taken under load")
        return fit_multipliers(self.column, loads_on(days, *self.placed), days, read_mm, self.section.settlement_factor)

    def settled_mm(self, column: Column, loads: Loads, by: Multipliers) -> Floats:
        """On the loads' days, for the median ground, the slowest and the quickest (rows)."""
        return column.settle(loads, by.paces, self.section.settlement_factor * by.compressibilities).settlement_mm

    def fitted_curve_mm(self, by: Multipliers, plate: Fitting, until_day: float) -> Floats:
        """On the days of `curve`, counted as the plate counts."""
        days = self._days(until_day)
        loads = loads_on(days, *self.with_plan)
        settled_mm = self.settled_mm(self.column, loads, by)[0]
        before_mm = np.interp(plate.series.days[0], loads.days, settled_mm) - plate.series.values[0]
        return np.asarray(np.interp(days, loads.days, settled_mm) - before_mm)


def design_of(scope: Scope, load: Loading | None) -> SectionDesign | None:
    """None where the section gives no compressibility, or there is no load."""
    layers = scope.section.layers if scope.section else []
    is_given = any(layer.modulus_kpa or layer.compression_index for layer in layers)
    return SectionDesign(scope, scope.section, load) if scope.section and load and is_given else None
