"""All that is known of one instrument. One file may bring several kinds of reading under its name."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

from pipeline.evidence.fitting import Fitting
from pipeline.evidence.gauge import Gauge
from pipeline.evidence.instruments.fill_gauge import FillGauge
from pipeline.evidence.instruments.inclinometer import Inclinometer
from pipeline.evidence.instruments.piezometer import Piezometer
from pipeline.evidence.instruments.plate import Plate
from pipeline.evidence.instruments.pressure_cell import PressureCells
from pipeline.evidence.instruments.side_stake import SideStake
from pipeline.evidence.instruments.sounding import Sounding
from pipeline.evidence.instruments.vacuum_gauge import VacuumGauge
from pipeline.evidence.intervals import Marker
from pipeline.evidence.loading import Loading, load_history
from pipeline.evidence.outlook import Outlook
from pipeline.evidence.scope import Scope
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.rates import RateLimits, code_limits
from pipeline.model.limits import Limits
from pipeline.model.quantities import SETTLEMENT_QUANTITIES, InstrumentKind, Measure

SILENT_INTERVALS, MIN_SILENT_DAYS, UNKNOWN_INTERVAL_DAYS = 3, 2.0, 7.0
INWARD_MM = 20.0


@dataclass(eq=False)
class InstrumentEvidence:
    gauge: Gauge
    scope: Scope
    neighbours: list["InstrumentEvidence"] = field(repr=False)  # of its section, itself included

    def __post_init__(self) -> None:
        self.name, self.settings, self.kind = self.gauge.name, self.gauge.settings, self.gauge.settings.kind
        self.limits: Limits = self.scope.limits.overridden_by(self.settings.limits)
        self.plate, self.stake = Plate(self.gauge), SideStake(self.gauge)
        self.piezometer, self.vacuum_gauge = Piezometer(self.gauge), VacuumGauge(self.gauge)
        self.fill_gauge = FillGauge(self.gauge, self.plate, self.scope.fill_weight_kn_m3)
        self.sounding, self.cells = Sounding(self.gauge), PressureCells(self.gauge, self.limits.pairing_gap_days)

    @cached_property
    def inclinometer(self) -> Inclinometer:
        top = next((other for other in self.neighbours if other.name == self.settings.casing.top_stake), None)
        return Inclinometer(self.gauge, self.limits, top.stake.lateral.fitted if top else EMPTY)

    @cached_property
    def rate_limits(self) -> RateLimits:
        code = code_limits(self.limits.code, bool(self.scope.section and self.scope.section.drains))
        return RateLimits(
            self.limits.settlement_mm_day or code.settlement_mm_day, self.limits.lateral_mm_day or code.lateral_mm_day
        )

    @cached_property
    def silent_after_days(self) -> float | None:
        """None for an instrument from which no reading is expected."""
        set_days = self.limits.silent_after_days
        if self.settings.retired or set_days == 0 or self.scope.in_elapsed_days:
            return None
        if set_days or self.kind in ("vane", "cone", "fill_gauge"):
            return set_days
        return max(SILENT_INTERVALS * (self.gauge.usual_interval_days or UNKNOWN_INTERVAL_DAYS), MIN_SILENT_DAYS)

    def is_overdue(self, last_day: float) -> bool:
        return bool(self.silent_after_days is not None and self.scope.today - last_day > self.silent_after_days)

    def measure(self, name: str) -> Series:
        """Any series that can be charted, exported or given a limit."""
        match name:
            case "settlement_mm":
                return self.plate.settlement
            case "lateral_mm":
                return self.inclinometer.largest if self.kind == "inclinometer" else self.stake.lateral
            case "pore_pressure_kpa" if self.kind == "piezometer":
                return self.piezometer.pore_pressure
            case "excess_pressure_kpa" if self.kind == "piezometer":
                return self.piezometer.excess_pressure
            case "vacuum_kpa":
                return self.vacuum_gauge.vacuum
            case "fill_height_m":
                return self.fill_gauge.height
        return self.gauge.raw(name)

    @cached_property
    def measures(self) -> dict[str, Series]:
        return {name: series for name in get_args(Measure) if len(series := self.measure(name))}

    @property
    def watches_toe(self) -> bool:
        return self.kind in ("side_stake", "inclinometer") or self.gauge.has("lateral_mm", "lateral_step_mm")

    def faces_inward(self, lateral: Series) -> bool:
        """Only vacuum draws a toe in. Without one, the instrument's sign is probably the wrong way round."""
        if not len(lateral) or lateral.values[-1] > -INWARD_MM:
            return False
        load = shared_load(self.scope, self.neighbours)
        return (load is None or not load.vacuum_kpa.any()) and not self.gauge.has("vacuum_kpa")

    @cached_property
    def load(self) -> Loading | None:
        """From its own columns, else its section's gauges, else its section's written history."""
        fills = _fills([self]) or _fills(active(self.neighbours, "fill_gauge"))
        return load_history(self.scope, fills, _vacuums([self]) or _vacuums(active(self.neighbours, "vacuum_gauge")))

    @cached_property
    def fitting(self) -> Fitting | None:
        """None with no usable settlement."""
        series = self.plate.settlement.fitted
        return Fitting(self.scope, series, self.load, self.settings.fit) if len(series) else None

    @cached_property
    def outlook(self) -> Outlook | None:
        return Outlook(self.scope, self.fitting) if self.fitting else None

    @cached_property
    def markers(self) -> dict[float, Marker]:
        """Its rings by depth, or itself at its own depth."""
        depths, found = self.gauge.depths(*SETTLEMENT_QUANTITIES), {}
        for depth in depths:
            depth_m = self.settings.depth_m if depths == [0] else depth
            if depth_m is not None and len(series := self.plate.settlement_at(depth).fitted):
                found[depth_m] = Marker(self.name, series)
        return found


def gather(scope: Scope, gauges: list[Gauge]) -> list[InstrumentEvidence]:
    """Instruments that stand together, each knowing the others."""
    together: list[InstrumentEvidence] = []
    together += [InstrumentEvidence(gauge, scope, together) for gauge in gauges]
    return together


def active(instruments: list[InstrumentEvidence], *kinds: InstrumentKind) -> list[InstrumentEvidence]:
    """Those not retired; with no kinds given, of any kind."""
    return [one for one in instruments if (not kinds or one.kind in kinds) and not one.settings.retired]


def shared_load(scope: Scope, instruments: list[InstrumentEvidence]) -> Loading | None:
    """The load without any plate's own columns."""
    return load_history(scope, _fills(active(instruments, "fill_gauge")), _vacuums(active(instruments, "vacuum_gauge")))


def _fills(instruments: list[InstrumentEvidence]) -> dict[str, Series]:
    return {one.name: one.fill_gauge.load for one in instruments if len(one.fill_gauge.load)}


def _vacuums(instruments: list[InstrumentEvidence]) -> list[Series]:
    return [vacuum for one in instruments if len(vacuum := one.vacuum_gauge.vacuum.past)]
