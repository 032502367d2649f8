"""A zone as a whole: each plate's figures, their means, and the volumes."""

from typing import Literal

import numpy as np

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.conditions import Decision
from pipeline.analyses.faults.rules import is_in_doubt
from pipeline.analyses.instrument.unloading_criteria import consolidation_of, criteria_of, judge_plate
from pipeline.analyses.section.unloading import READINESS
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.section.zone import ZoneEvidence, places_of
from pipeline.methods.areas import Corner, holds, one_path
from pipeline.methods.common import survey_noise
from pipeline.methods.rates import current_rate
from pipeline.methods.surfaces import Surface
from pipeline.methods.volumes import PlateAreas, equal_areas, plate_areas
from pipeline.model.records import Record, When
from pipeline.model.summary import Headline, Readiness, Summary, ZoneFigures

FORECAST_SHARE = 0.5  # of the plates must have a forecast, for the others to be scaled by theirs. Judgement
NAMES_TOLD = 8
BY_THE_PLATES = "No outline is given, so the extent of the plates serves. Ground outside it is not counted or judged."
NO_AREA = "The zone has no outline, and its plates' coordinates enclose no area. Give its outline."


class ZonePlate(Record):
    name: str
    easting_m: float | None
    northing_m: float | None
    is_current: bool
    """False for one that has fallen behind the surveys, or whose record is broken. It is in no mean or volume."""
    criteria: Readiness = "unknown"
    """By this plate alone."""
    read_at: When | None = None
    settlement_mm: float | None = None
    missed_mm: float = 0.0
    """Before the first reading of a plate that came late, by the plates round it. It counts in volumes and contours."""
    rate_mm_day: float | None = None
    consolidation: float | None = None
    """By the method that the criteria name."""
    final_mm: float | None = None
    final_interval_mm: tuple[float, float] | None = None
    to_come_mm: float | None = None
    fill_m: float | None = None
    surcharge_m: float | None = None
    """Above the service load."""
    area_m2: float | None = None
    """That it stands for in the volumes."""
    nearest_area_m2: float | None = None
    """Its Thiessen polygon, for a check by hand."""
    counted_final_mm: float | None = None
    """Its final settlement; or with no forecast, its settlement scaled as the others' is. With `missed_mm`."""

    @property
    def counted_mm(self) -> float:
        return (self.settlement_mm or 0) + self.missed_mm


class ZoneResult(Record):
    """The `zone` analysis of a section that is a zone. Ranges are 90 % intervals."""

    name: str
    status: Literal["ok", "unknown"]
    reason: str | None
    """Why there are no volumes."""
    outline_m: list[Corner]
    outline_is_given: bool
    """Else it is the extent of the plates."""
    area_m2: float | None
    reach_m: float
    """How far a plate speaks for the ground."""
    unspoken_m2: float | None
    unspoken_path_m: list[Corner]
    """One path round all the ground that no plate speaks for."""
    plates: list[ZonePlate]
    lost_volume_m3: float | None = None
    """Of fill that has sunk below the original ground, since each plate's first reading."""
    lost_volume_interval_m3: tuple[float, float] | None = None
    final_volume_m3: float | None = None
    """The same in the end, if no load comes off."""
    final_volume_interval_m3: tuple[float, float] | None = None
    surcharge_volume_m3: float | None = None
    """That will come off, as it lies."""
    notes: list[str] = []


def as_read(plate: InstrumentEvidence, zone: ZoneEvidence) -> ZonePlate:
    """Without what needs a forecast."""
    scope, settings, series, load = plate.scope, plate.settings, plate.settlement.fitted, plate.place.load
    found = ZonePlate(
        name=plate.name, easting_m=settings.easting_m, northing_m=settings.northing_m, is_current=plate in zone.current
    )
    if len(series):
        rate = current_rate(series.days, series.values, survey_noise(series.days, series.values))
        found.read_at, found.settlement_mm = scope.when(series.days[-1]), float(series.values[-1])
        found.rate_mm_day, found.missed_mm = rate[0] if rate else None, zone.missed_mm(plate)
    if load and load.fill:
        found.fill_m = load.fill_now_kpa / scope.fill_weight_kn_m3
    if load and plate.place.service_kpa is not None:
        found.surcharge_m = max(load.fill_now_kpa - plate.place.service_kpa, 0) / scope.fill_weight_kn_m3
    return found


def with_forecast(plate: InstrumentEvidence, found: ZonePlate) -> ZonePlate:
    if plate.outlook:
        found.consolidation = consolidation_of(plate.outlook, criteria_of(plate.scope.unloading))
    if plate.outlook and (ahead := plate.outlook.kept_on):
        found.final_mm, found.final_interval_mm = ahead.final_mm.median, ahead.final_mm[1:]
        found.to_come_mm = max(found.final_mm - (found.settlement_mm or 0), 0)
    return found


def _areas(zone: ZoneEvidence, plates: dict[str, ZonePlate]) -> tuple[list[str], PlateAreas] | None:
    """With the names of the plates that count: those with coordinates, or all alike if none has any."""
    if zone.area is None or not zone.current:
        return None
    placed = [one for one in zone.current if one.settings.coordinates]
    names, settled_mm = zip(*((one.name, plates[one.name].counted_mm) for one in placed or zone.current), strict=True)
    if not placed:
        return list(names), equal_areas(zone.area.area, np.array(settled_mm))
    return list(names), plate_areas(zone.area, Surface(places_of(placed), np.array(settled_mm), zone.reach_m))


def _finals_mm(plates: list[ZonePlate]) -> np.ndarray | None:
    """A row for each plate: its final settlement, and the edges of its range."""
    known = {
        one.name: np.array([one.final_mm, *one.final_interval_mm]) + one.missed_mm
        for one in plates
        if one.final_interval_mm
    }
    if len(known) < FORECAST_SHARE * len(plates):
        return None
    finals_mm = np.array(list(known.values()), float)
    settled_mm = np.array([max(one.counted_mm, 1) for one in plates if one.name in known])
    multiples = np.array([finals_mm[:, 0].sum() / settled_mm.sum(), 1, (finals_mm[:, 2] / settled_mm).max()])
    return np.array([known.get(one.name, multiples * one.counted_mm) for one in plates], float)


def _add_volumes(result: ZoneResult, plates: list[ZonePlate], areas: PlateAreas) -> None:
    settled_m = np.array([one.counted_mm for one in plates], float) / 1000
    lost = areas.estimate_m3(settled_m, settled_m, settled_m)
    result.lost_volume_m3, result.lost_volume_interval_m3 = lost.value, lost[1:]
    for plate, area_m2, nearest_m2 in zip(plates, areas.areas_m2.tolist(), areas.nearest_m2.tolist(), strict=True):
        plate.area_m2, plate.nearest_area_m2 = area_m2, nearest_m2
    if (finals_mm := _finals_mm(plates)) is not None:
        final = areas.estimate_m3(*(finals_mm.T / 1000))
        result.final_volume_m3, result.final_volume_interval_m3 = final.value, (max(final[1], lost[1]), final[2])
        for plate, final_mm in zip(plates, finals_mm[:, 0].tolist(), strict=True):
            plate.counted_final_mm = final_mm
    if all(one.surcharge_m is not None for one in plates):
        result.surcharge_volume_m3 = max(areas.volume_m3(np.array([one.surcharge_m for one in plates], float)), 0)


def _some(names: list[str]) -> str:
    return ", ".join(names[:NAMES_TOLD]) + " …" * (len(names) > NAMES_TOLD)


def _on_their_places(zone: ZoneEvidence, result: ZoneResult) -> list[str]:
    notes = []
    if unplaced := [one.name for one in zone.current if not one.settings.coordinates]:
        notes.append(f"These plates have no coordinates: {_some(unplaced)}.")
    placed = {one.name: place for one in active(zone.plates) if (place := one.settings.coordinates)}
    if outside := [name for name, place in placed.items() if zone.has_outline and not holds(result.outline_m, place)]:
        notes.append(f"These plates stand outside the outline. Check their coordinates: {_some(outside)}.")
    return notes


def _notes(zone: ZoneEvidence, result: ZoneResult) -> list[str]:
    notes = [BY_THE_PLATES] * (zone.area is not None and not zone.has_outline)
    if behind := [one.name for one in result.plates if not one.is_current]:
        notes.append(f"Left out of the means and volumes, for want of a recent or sound reading: {_some(behind)}.")
    notes += _on_their_places(zone, result)
    if late := [one.name for one in result.plates if one.missed_mm >= 1]:
        notes.append(
            f"These plates came late. The settlement before that is taken from the plates round them: {_some(late)}."
        )
    if doubted := [one.name for one in zone.current if is_in_doubt(one)]:
        notes.append(f"These plates are counted, though their readings are in doubt: {_some(doubted)}.")
    if scaled := [one.name for one in result.plates if one.counted_final_mm is not None and one.final_mm is None]:
        notes.append(f"These plates have no forecast, and are taken to go on as the others do: {_some(scaled)}.")
    return notes


def _mean(values: list[float | None]) -> float | None:
    """None unless every plate has one."""
    return None if not values or None in values else float(np.mean(np.array(values, float)))


def _summary(result: ZoneResult) -> Summary:
    current = [one for one in result.plates if one.is_current]
    settled_mm = [one.settlement_mm or 0.0 for one in current]
    degrees = [one.consolidation for one in current if one.consolidation is not None]
    headline = Headline(
        final_mm=_mean([one.final_mm for one in current]),
        consolidation=_mean([one.consolidation for one in current]),
        reason=None,
    )
    if headline.final_mm is None:
        headline.reason = "Not every plate has a forecast yet."
    else:
        headline.final_interval_mm = tuple(np.mean(np.array([one.final_interval_mm for one in current]), 0).tolist())
    figures = ZoneFigures(
        plates=len(result.plates),
        plates_ready=sum(one.criteria == "ready" for one in result.plates),
        area_m2=result.area_m2,
        settlement_range_mm=(min(settled_mm), max(settled_mm)) if current else None,
        least_consolidation=min(degrees, default=None),
        lost_volume_m3=result.lost_volume_m3,
    )
    return Summary(
        zone=figures,
        headline=headline,
        settlement_mm=_mean([one.settlement_mm for one in current]),
        rate_mm_day=_mean([one.rate_mm_day for one in current]),
        forecast_mm=headline.final_mm,
        read_at=max((one.read_at for one in current if one.read_at is not None), default=None),
    )


def outlined(name: str, zone: ZoneEvidence, plates: list[ZonePlate]) -> ZoneResult:
    """Without its volumes."""
    return ZoneResult(
        name=name,
        status="unknown",
        reason=NO_AREA if zone.area is None else "The zone has no plate with readings.",
        outline_m=list(zone.area.exterior.coords)[:-1] if zone.area else [],
        outline_is_given=zone.has_outline,
        area_m2=zone.area.area if zone.area else None,
        reach_m=zone.reach_m,
        unspoken_m2=None if zone.unspoken is None else round(zone.unspoken.area),
        unspoken_path_m=[] if zone.unspoken is None else one_path(zone.unspoken),
        plates=plates,
    )


def run(case: Case) -> Outcome[ZoneResult] | None:
    if not case.scope.is_zone:
        return None
    zone, plates = case.section.zone, {}
    for plate in active(zone.plates):
        plates[plate.name] = with_forecast(plate, as_read(plate, zone))
        plates[plate.name].criteria = READINESS[Decision(judge_plate(plate).conditions).status]
    result = outlined(case.name, zone, list(plates.values()))
    if counted := _areas(zone, plates):
        result.status, result.reason = "ok", None
        _add_volumes(result, [plates[name] for name in counted[0]], counted[1])
    result.notes = _notes(zone, result)
    return Outcome(result, summary=_summary(result))


ANALYSIS = Analysis("zone", 1, ("section",), run)
