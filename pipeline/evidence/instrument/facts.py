"""All that is known of one instrument, among the others of its section."""

from functools import cached_property
from typing import get_args

from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.instrument.last_reading import LastReading, last_reading, overdue_after_days
from pipeline.evidence.instrument.neighbourhood import Neighbourhood
from pipeline.evidence.instrument.outlook import Outlook
from pipeline.evidence.instrument.pore_pressure import PorePressureEvidence
from pipeline.evidence.instrument.sensors import Sensors
from pipeline.evidence.instrument.sensors.inclinometer import Inclinometer
from pipeline.evidence.instrument.soundness import Doubt, PlateSoundness, knocked_inward, repeated, with_knocks
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.intervals import Marker
from pipeline.evidence.section.loading import Loading, noise_under
from pipeline.evidence.series import EMPTY, Series
from pipeline.methods.rates import USUAL_NOISE_MM, RateLimits, code_limits
from pipeline.model.quantities import SETTLEMENT_QUANTITIES, InstrumentKind, Measure

INWARD_MM, LEAST_NOISE_MM = 20.0, 0.4
OCCASIONAL_KINDS = ("vane", "cone", "fill_gauge")  # read when there is cause, not in every survey


class InstrumentEvidence(Sensors):
    def __init__(self, gauge: Gauge, neighbourhood: Neighbourhood) -> None:
        super().__init__(gauge, neighbourhood.scope)
        self.neighbourhood = neighbourhood
        self.name, self.settings, self.kind = gauge.name, gauge.settings, gauge.settings.kind

    @property
    def load(self) -> Loading | None:
        return self.neighbourhood.load

    @cached_property
    def inclinometer(self) -> Inclinometer:
        top = next(
            (one for one in self.neighbourhood.sensors if one.gauge.name == self.settings.casing.top_stake), None
        )
        return Inclinometer(self.gauge, self.limits, top.stake.lateral.fitted if top else EMPTY)

    @cached_property
    def pore_pressure(self) -> PorePressureEvidence:
        return PorePressureEvidence(self, self.load)

    @cached_property
    def settlement(self) -> Series:
        """With the flags that only the load history can give."""
        read = self.plate.settlement
        return with_knocks(read, self.load, self.settlement_noise_mm, self.gauge.confirmed_days)

    def noise_mm(self, movement: Series) -> float:
        return self.limits.survey_noise_mm or max(
            noise_under(self.load, movement.fitted, USUAL_NOISE_MM), LEAST_NOISE_MM
        )

    @cached_property
    def settlement_noise_mm(self) -> float:
        return self.noise_mm(self.plate.settlement)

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
        if self.settings.retired or set_days == 0 or not self.scope.is_live:
            return None
        return (
            set_days
            if set_days or self.kind in OCCASIONAL_KINDS
            else overdue_after_days(self.gauge.usual_interval_days)
        )

    @cached_property
    def maintenance_end_day(self) -> float | None:
        """Of its present or last maintenance."""
        return self.scope.day(self.settings.maintenance.end) if self.settings.maintenance else None

    @cached_property
    def maintenance_days(self) -> tuple[float, float] | None:
        given, end_day = self.settings.maintenance, self.maintenance_end_day
        if given is None or end_day is None or self.settings.retired:
            return None
        return self.scope.day(given.since) if given.since else -float("inf"), end_day

    @property
    def is_under_maintenance(self) -> bool:
        return bool(self.maintenance_days and self.maintenance_days[0] <= self.scope.today < self.maintenance_days[1])

    @property
    def maintenance_words(self) -> str:
        given = self.settings.maintenance
        return f"It is under maintenance until {given.until:%Y-%m-%d} ({given.reason})." if given else ""

    def is_overdue(self, last_day: float) -> bool:
        return bool(self.silent_after_days is not None and self.scope.today - last_day > self.silent_after_days)

    def measure(self, name: str) -> Series:
        """Any series that can be charted, exported or given a limit."""
        match name:
            case "settlement_mm":
                return self.settlement
            case "lateral_mm":
                return self.inclinometer.largest if self.kind == "inclinometer" else self.stake.lateral
            case "pore_pressure_kpa" if self.kind == "piezometer":
                return self.piezometer.pore_pressure
            case "excess_pressure_kpa" if self.kind == "piezometer":
                return self.pore_pressure.excess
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

    @property
    def watches_settlement(self) -> bool:
        return self.kind in ("plate", "deep_marker")

    @cached_property
    def main_series(self) -> list[tuple[Series, tuple[str, ...]]]:
        """What each survey must give, with the kinds of stored quantity that give it."""
        found: list[tuple[Series, tuple[str, ...]]] = []
        if self.watches_settlement:
            found.append((self.settlement, ("plate",)))
        if self.watches_toe:
            found.append((self.measure("lateral_mm"), ("side_stake", "inclinometer")))
        if self.kind == "piezometer":
            found.append((self.pore_pressure.excess, ("piezometer",)))
        if self.kind == "vacuum_gauge" or self.gauge.has("vacuum_kpa"):
            found.append((self.vacuum_gauge.vacuum, ("vacuum_gauge",)))
        if self.kind == "pressure_cell":
            found.append((self.gauge.raw("pile_pressure_kpa") or self.gauge.raw("soil_pressure_kpa"), ()))
        return found

    @cached_property
    def last_readings(self) -> list[LastReading]:
        return [last_reading(self.gauge, series, kinds) for series, kinds in self.main_series]

    @cached_property
    def faces_inward(self) -> bool:
        """Only vacuum draws a toe in. Without one, the instrument's sign is probably the wrong way round."""
        lateral = self.measure("lateral_mm").past
        if not len(lateral) or lateral.values[-1] > -INWARD_MM or self.neighbourhood.awaits_vacuum:
            return False
        return self.load is None or not self.load.vacuum_kpa.any()

    @cached_property
    def outward_movements(self) -> list[Series]:
        """A stake's; or a casing's at each depth that may be moving out fastest, whatever its top does."""
        if self.kind == "inclinometer":
            return self.inclinometer.fastest(either_way=self.faces_inward)
        return [self.stake.lateral.negated if self.faces_inward else self.stake.lateral]

    @cached_property
    def fitting(self) -> Fitting | None:
        """None with no usable settlement."""
        series = self.settlement.fitted
        return Fitting(self.scope, series, self.load, self.settings.fit) if len(series) else None

    @cached_property
    def outlook(self) -> Outlook | None:
        return Outlook(self.scope, self.fitting, self.name if self.kind == "plate" else None) if self.fitting else None

    @property
    def is_under_fill(self) -> bool:
        outline = self.scope.section.geometry if self.scope.section else None
        return outline is None or -0.9 * outline.left.toe_m < (self.settings.offset_m or 0) < 0.9 * outline.right.toe_m

    @property
    def is_on_crest(self) -> bool:
        height_m = float(self.load.fill_kpa.max()) / self.scope.fill_weight_kn_m3 if self.load else 0.0
        return self.neighbourhood.is_on_crest(self.settings.offset_m, height_m)

    @cached_property
    def soundness(self) -> PlateSoundness | None:
        if self.kind != "plate" or self.fitting is None:
            return None
        return PlateSoundness(self.fitting, self.settlement_noise_mm, self.is_under_fill, self.gauge.confirmed_days)

    @cached_property
    def _repeats(self) -> Doubt | None:
        # A vacuum gauge that a valve regulates may well read the same every day.
        watched = [series.past for series, kinds in self.main_series if "vacuum_gauge" not in kinds]
        return next(filter(None, (repeated(self.scope, series) for series in watched)), None)

    @cached_property
    def _own_kinds_doubt(self) -> Doubt | None:
        if self.kind == "piezometer":
            return self.pore_pressure.doubt
        if self.kind == "side_stake" and len(outward := self.stake.lateral.fitted):
            return knocked_inward(self.scope, outward, self.load, self.noise_mm(outward), self.gauge.confirmed_days)
        return None

    def doubt(self, since_day: float = -float("inf")) -> Doubt | None:
        """The first reason not to trust its readings."""
        if self.watches_toe and self.faces_inward:
            return Doubt(
                "The toe seems to move towards the fill. If outward is negative here, set outward_is_negative."
            )
        return self._repeats or self._own_kinds_doubt or (self.soundness.doubt(since_day) if self.soundness else None)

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
    """Instruments that stand together."""
    neighbourhood = Neighbourhood(scope, [])
    together = [InstrumentEvidence(gauge, neighbourhood) for gauge in gauges]
    neighbourhood.sensors += together
    return together


def active(instruments: list[InstrumentEvidence], *kinds: InstrumentKind) -> list[InstrumentEvidence]:
    """Those not retired; with no kinds given, of any kind."""
    return [one for one in instruments if (not kinds or one.kind in kinds) and not one.settings.retired]
