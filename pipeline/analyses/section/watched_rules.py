"""Every stability rule of a section, on each of its instruments. Stability and both verdicts read these."""

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import once
from pipeline.analyses.instrument.alarm_rules import heeding_closures, heeding_maintenance, own_signals
from pipeline.analyses.section.pore_pressure import PorePressure, judge_piezometer
from pipeline.analyses.section.toes import JudgedToe, judge_toe
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import active
from pipeline.model.instrument_kinds import Watches


@once
def judged_piezometers(case: Case) -> list[tuple[PorePressure, list[Signal]]]:
    return [judge_piezometer(piezometer) for piezometer in active(case.section.members, Watches.PORE_PRESSURE)]


@once
def judged_toes(case: Case) -> list[JudgedToe]:
    paired = ((toe, case.section.plate_for(toe)) for toe in case.section.toes)
    return [judge_toe(toe, plate.settlement.fitted) for toe, plate in paired if plate and len(plate.settlement.fitted)]


@once
def section_signals(case: Case) -> list[Signal]:
    """Those that need two instruments, or the load. Each names its instrument as its source."""
    section, found = case.section, []
    for tip, (_, signals) in zip(active(section.members, Watches.PORE_PRESSURE), judged_piezometers(case), strict=True):
        found += heeding_closures(heeding_maintenance(signals, tip), case.name, case.scope, [tip])
    for toe, judged in zip(section.toes, judged_toes(case), strict=False):
        signals = heeding_maintenance(judged.signals, toe, *filter(None, [section.plate_for(toe)]))
        found += heeding_closures(signals, case.name, case.scope, [toe])
    return found


def watched_rules(case: Case) -> list[tuple[str | None, Signal]]:
    """With the instrument that each is judged on."""
    own = [(member.name, signal) for member in active(case.section.members) for signal in own_signals(member)]
    others = ((one.name, signal) for one in active(case.section.members, Watches.OTHER) for signal in own_signals(one))
    own += [(name, signal) for name, signal in others if signal.verdict == "action"]
    return [*own, *((signal.source, signal) for signal in section_signals(case))]
