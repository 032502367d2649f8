"""A plate's one final settlement and one degree of consolidation. A part of `settlement`."""

from pipeline.evidence.instrument.deep_clay import slow_clay_m
from pipeline.evidence.instrument.outlook import Outlook
from pipeline.model.summary import Headline

UNKNOWN_DEEP_CLAY = "Clay under the drains settles for years, unseen by the plate. Give it a modulus or Cc, and cv."


def headline(outlook: Outlook) -> Headline:
    ahead, degree = outlook.kept_on, outlook.consolidation
    if ahead is None or degree is None:
        return Headline(final_mm=None, consolidation=None, reason=outlook.forecast.reason)
    return Headline(
        final_mm=ahead.final_mm.median,
        final_interval_mm=ahead.final_mm[1:],
        primary_mm=ahead.primary_mm.median,
        primary_interval_mm=ahead.primary_mm[1:],
        creep_mm=max(ahead.final_mm.median - ahead.primary_mm.median, 0),
        creep_from="layers" if outlook.is_creep_given else "assumed",
        horizon_years=outlook.fitting.settings.horizon_years,
        consolidation=degree.median,
        consolidation_interval=degree[1:],
        informed_by=list(outlook.teachers),
        reason=None,
    )


def headline_notes(outlook: Outlook, found: Headline) -> list[str]:
    notes, layers = [], outlook.scope.section.layers if outlook.scope.section else []
    if found.creep_from == "assumed":
        notes.append("Creep is assumed. Give the layers their Cα to have it calculated.")
    lacking = [layer.name for layer in layers if not layer.drained and layer.creep_index is None]
    if found.creep_from == "layers" and lacking:
        notes.append(f"No creep is counted in layers that have no Cα: {', '.join(lacking)}.")
    if (
        found.final_mm
        and outlook.deep_clay
        and (unseen_mm := outlook.unseen_share * outlook.deep_clay.to_come_mm[-1]) >= 1
    ):
        notes.append(f"The final settlement counts {unseen_mm:.0f} mm from clay under the drains, by the design.")
    elif found.final_mm and outlook.deep_clay is None and slow_clay_m(outlook.scope.section):
        notes.append(UNKNOWN_DEEP_CLAY)
    if found.informed_by:
        named = ", ".join(found.informed_by[:5]) + " …" * (len(found.informed_by) > 5)
        notes.append(f"The record is young, so the forecast draws on plates that are further on: {named}.")
    if found.final_mm and outlook.ends_heavier:
        notes.append("The final settlement and U count load that goes on after the last reading.")
    return notes
