"""The zones of a job, with their plates' figures today or on another day."""

import numpy as np

from pipeline.analyses.registry import Results
from pipeline.analyses.section.zone import ZonePlate, ZoneResult, as_read, outlined, with_forecast
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.jobs.cases import as_analysed_on, cases_in_batches
from pipeline.model import clock
from pipeline.store import results
from pipeline.store.database import Connection
from pipeline.store.subjects import Subject

ZONES_AT_ONCE = 5


def _expected(plate: InstrumentEvidence, now: ZonePlate, day: float) -> ZonePlate:
    """If the load stays as it is, or goes as planned."""
    band = plate.outlook.under_present_load(np.array([day - 0.5, day + 0.5])) if plate.outlook else None
    if band is None or now.final_mm is None or not now.settlement_mm:
        return now.model_copy(update={"is_current": False})
    settled_mm = max(float(band.settlement_mm.mean()), now.settlement_mm)
    figures = {
        "settlement_mm": settled_mm,
        "rate_mm_day": float(np.diff(band.settlement_mm)[0]),
        "consolidation": now.consolidation and min(now.consolidation * settled_mm / now.settlement_mm, 1),
        "to_come_mm": max(now.final_mm - settled_mm, 0),
    }
    return now.model_copy(update=figures)


def _on_the_day(case: Case, day: float, needs_a_forecast: bool) -> ZoneResult:
    is_ahead = day > case.scope.today
    zone, plates = (case if is_ahead else case.as_of(day)).section.zone, []
    for plate in active(zone.plates):
        found = as_read(plate, zone)
        found = with_forecast(plate, found) if needs_a_forecast or is_ahead else found
        plates.append(_expected(plate, found, day) if is_ahead else found)
    return outlined(case.name, zone, plates)


def zones_on(
    connection: Connection, sections: list[Subject], day: float | None = None, needs_a_forecast: bool = True
) -> list[ZoneResult]:
    """Today's are stored. An earlier day's are as they were known then, and a later day's are forecast."""
    zones = [one for one in sections if one.is_zone]
    if day is None or 0 <= day - clock.to_day(clock.now()) < 1:
        latest = results.latest(connection, [zone.id for zone in zones])
        stored = ((zone, Results.stored(latest[zone.id].by_analysis).zone) for zone in zones)
        return [own.model_copy(update={"name": zone.name}) for zone, own in stored if isinstance(own, ZoneResult)]
    cases = cases_in_batches(connection, zones, ZONES_AT_ONCE, as_analysed_on(day))
    return [_on_the_day(case, day, needs_a_forecast) for case in cases]
