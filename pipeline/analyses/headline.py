"""A plate's one final settlement and one degree of consolidation. A part of `settlement`."""

from pipeline.evidence.outlook import Outlook
from pipeline.methods.forecast import Forecast
from pipeline.model.summary import Headline


def headline(outlook: Outlook) -> Headline:
    ahead, degree, posterior = outlook.kept_on, outlook.consolidation, outlook.posterior
    if ahead is None or degree is None or isinstance(posterior, Forecast):
        return Headline(final_mm=None, consolidation=None, reason=outlook.forecast.reason)
    is_given = outlook.creep_mm_per_cycle(outlook.path, posterior.time_constant_days) is not None
    return Headline(
        final_mm=ahead.final_mm.median,
        final_interval_mm=ahead.final_mm[1:],
        primary_mm=ahead.primary_mm.median,
        primary_interval_mm=ahead.primary_mm[1:],
        creep_mm=max(ahead.final_mm.median - ahead.primary_mm.median, 0),
        creep_from="layers" if is_given else "assumed",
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
    if found.informed_by:
        named = ", ".join(found.informed_by[:5]) + " …" * (len(found.informed_by) > 5)
        notes.append(f"The record is young, so the forecast draws on plates that are further on: {named}.")
    if (
        found.final_mm
        and (
            outlook.path.load_kpa[-1:] > outlook.path.load_kpa[outlook.path.days <= outlook.path.known_until_day][-1:]
        ).any()
    ):
        notes.append("The final settlement and U count load that goes on after the last reading.")
    return notes
