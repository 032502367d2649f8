"""One module for each kind of instrument: from its stored readings to what the engineer looks at."""

from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.instrument.sensors.fill_gauge import FillGauge
from pipeline.evidence.instrument.sensors.piezometer import Piezometer
from pipeline.evidence.instrument.sensors.plate import Plate
from pipeline.evidence.instrument.sensors.pressure_cell import PressureCells
from pipeline.evidence.instrument.sensors.side_stake import SideStake
from pipeline.evidence.instrument.sensors.sounding import Sounding
from pipeline.evidence.instrument.sensors.vacuum_gauge import VacuumGauge
from pipeline.evidence.scope import Scope


class Sensors:
    """One instrument read as each kind, since a file may bring several kinds of reading under one name."""

    def __init__(self, gauge: Gauge, scope: Scope) -> None:
        self.gauge, self.scope, self.limits = gauge, scope, scope.limits.overridden_by(gauge.settings.limits)
        self.plate, self.stake, self.piezometer = Plate(gauge), SideStake(gauge), Piezometer(gauge)
        self.vacuum_gauge = VacuumGauge(gauge, scope, self.limits.pump_stop_hours / 24)
        self.fill_gauge = FillGauge(gauge, self.plate, scope.fill_weight_kn_m3)
        self.sounding, self.cells = Sounding(gauge), PressureCells(gauge, self.limits.pairing_gap_days)
