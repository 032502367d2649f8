"""How far a section's ground has consolidated, and its embankment, by the instruments that are not in doubt."""

from pipeline.analyses.analysis import once
from pipeline.analyses.faults.rules import is_in_doubt
from pipeline.evidence.instrument.facts import active
from pipeline.evidence.section.consolidation import LayerConsolidation
from pipeline.evidence.section.embankment import Embankment
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.section.loading import NO_RAMPS, Ramps
from pipeline.methods.common import InputError, require
from pipeline.model.instrument_kinds import Watches
from pipeline.model.site import Section


def _under(ramps: Ramps, section: SectionEvidence, settings: Section) -> LayerConsolidation:
    """A plate in doubt says nothing of consolidation: a jammed one would say that it is over."""
    doubted = {member.name for member in active(section.members, Watches.SETTLEMENT) if is_in_doubt(member)}
    centre = section.centre.fitting if section.centre and section.centre.name not in doubted else None
    intervals = [interval for interval in section.intervals if not doubted & set(interval.markers)]
    return LayerConsolidation(
        section.scope, settings, ramps, centre, intervals, section.pressure_degrees, section.soundings
    )


@once
def consolidation_of(section: SectionEvidence) -> LayerConsolidation | None:
    """Of the whole load, vacuum included. None with no load record."""
    settings = section.scope.section
    return _under(section.load.ramps, section, settings) if settings and section.load else None


@once
def embankment_of(section: SectionEvidence) -> Embankment:
    """Raises InputError with what the section still lacks."""
    settings = section.scope.section
    if settings is None or settings.geometry is None or not settings.layers:
        raise InputError("the section needs its geometry and its soil layers")
    for layer in settings.layers:
        require(
            layer.su_kpa is not None or (layer.drained and layer.phi_deg),
            f"layer {layer.name} needs su_kpa, or phi_deg if it is drained",
        )
    require(
        section.load or section.neighbourhood.has_load_record,
        "there is no load record; for bare ground, give a load of 0",
    )
    ramps, whole = section.load.fill_ramps if section.load else NO_RAMPS, consolidation_of(section)
    return Embankment(
        settings, settings.geometry, whole if whole and whole.ramps is ramps else _under(ramps, section, settings)
    )
