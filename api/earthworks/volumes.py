"""The fill that is lost to settlement, and the surcharge that will come off: for zones, and for roads."""

from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np

from api.line import across
from pipeline.analyses.section.zone import ZoneResult
from pipeline.evidence.scope import Scope
from pipeline.methods.embankment import Outline
from pipeline.methods.volumes import Estimate, trough_m2
from pipeline.model.instrument_kinds import Watches
from pipeline.model.places import line_of
from pipeline.model.records import Record
from pipeline.model.site import Project, Section
from pipeline.model.summary import UnloadingDate
from pipeline.store.subjects import Standing

Range = tuple[float, float]


class Volumes(Record):
    name: str
    lost_volume_m3: float | None
    """Of fill that has sunk below the original ground."""
    lost_volume_interval_m3: Range | None
    final_volume_m3: float | None
    final_volume_interval_m3: Range | None
    surcharge_volume_m3: float | None
    """Null where neither a service load nor the surcharge's thickness is set."""
    unloading: UnloadingDate | None = None
    """When that surcharge may come off; of a stretch of road, by the later of its two ends."""


class CrossSection(Record):
    name: str
    chainage_m: float
    base_width_m: float
    plates: list[tuple[str, float, float, float | None]]
    """Name, offset, settlement and final settlement in mm."""
    lost_m2: tuple[float, float, float]
    """With the edges of its range."""
    final_m2: tuple[float, float, float] | None
    surcharge_m2: float | None
    unloading: UnloadingDate | None


class Stretch(Volumes):
    """Between two neighbouring sections, by the mean of the two end areas."""

    length_m: float


class Earthworks(Record):
    zones: list[Volumes]
    stretches: list[Stretch]
    cross_sections: list[CrossSection]
    left_out: list[str]
    """Sections with a chainage that lack a geometry, or a plate with readings under the fill."""


def _surcharge_m2(scope: Scope, outline: Outline, section: Standing) -> float | None:
    """The top of the fill, down to the height that stays."""
    height_m, given = section.summary.height_m, scope.unloading
    if section.summary.stage in ("unloaded", "service"):
        return 0.0
    if height_m is None or not (given.service_load_kpa or given.surcharge_m):
        return None
    staying_m = (given.service_load_kpa or 0) / scope.fill_weight_kn_m3 or height_m - (given.surcharge_m or 0)
    levels_m = np.linspace(max(min(staying_m, height_m), 0), height_m, 21)
    return float(
        np.trapezoid([np.ptp(outline.crest_m(min(level_m, outline.highest_m))) for level_m in levels_m], levels_m)
    )


def _under_the_fill(members: list[Standing], outline: Outline) -> list[tuple[Standing, float]]:
    """With their offsets. A section's only plate is on the centre line, unless it is said to be elsewhere."""
    plates = {one.subject.name: one for one in members if one.subject.watches(Watches.SURFACE)}
    read = {name: one for name, one in plates.items() if one.summary.settlement_mm is not None}
    offsets_m = {station.name: station.position_m for station in across(list(read.values())).stations}
    lone = [name for name, one in read.items() if not one.subject.settings.keys() & {"side", "retired"}]
    offsets_m = offsets_m or dict.fromkeys(lone if len(lone) == 1 else [], 0.0)
    return [(read[name], at) for name, at in offsets_m.items() if -outline.left.toe_m <= at <= outline.right.toe_m]


def _final_m2(plates: list[tuple[Standing, float]], toes_m: Range) -> Estimate | None:
    headlines = [one.summary.headline for one, _ in plates]
    known = [(own.final_mm, *own.final_interval_mm) for own in headlines if own and own.final_interval_mm]
    if len(known) < len(plates):
        return None
    offsets_m = np.array([at for _, at in plates])
    middle, low, high = (trough_m2(offsets_m, finals_mm, toes_m) for finals_mm in np.array(known, float).T)
    return Estimate(middle.value, low.low, high.high)


def _cross_section(project: Project, section: Standing, members: list[Standing]) -> CrossSection | None:
    settings = Section.model_validate(project.with_profiles(section.subject.document))
    if (outline := settings.geometry) is None or not (plates := _under_the_fill(members, outline)):
        return None
    toes_m, offsets_m = (-outline.left.toe_m, outline.right.toe_m), np.array([at for _, at in plates])
    return CrossSection(
        name=settings.name,
        chainage_m=settings.chainage_m or 0.0,
        base_width_m=toes_m[1] - toes_m[0],
        plates=[
            (
                one.subject.name,
                at,
                one.summary.settlement_mm or 0.0,
                own.final_mm if (own := one.summary.headline) else None,
            )
            for one, at in plates
        ],
        lost_m2=trough_m2(offsets_m, np.array([one.summary.settlement_mm for one, _ in plates], float), toes_m),
        final_m2=_final_m2(plates, toes_m),
        surcharge_m2=_surcharge_m2(Scope(project, 0, section=settings), outline, section),
        unloading=section.summary.unloading,
    )


def _later(ends: tuple[CrossSection, CrossSection]) -> UnloadingDate | None:
    """One with no date is the later."""
    loaded = [end.unloading for end in ends if end.surcharge_m2]
    if not loaded or None in loaded:
        return None
    return max(filter(None, loaded), key=lambda one: (one.status != "ready", one.expected is None, str(one.expected)))


def _stretch(one: CrossSection, other: CrossSection) -> Stretch:
    length_m = other.chainage_m - one.chainage_m
    lost = (length_m * np.mean([one.lost_m2, other.lost_m2], axis=0)).tolist()
    final = (
        (length_m * np.mean([one.final_m2, other.final_m2], axis=0)).tolist()
        if one.final_m2 and other.final_m2
        else None
    )
    surcharges_m2 = [area_m2 for area_m2 in (one.surcharge_m2, other.surcharge_m2) if area_m2 is not None]
    return Stretch(
        name=f"{one.name} – {other.name}",
        length_m=length_m,
        lost_volume_m3=lost[0],
        lost_volume_interval_m3=lost[1:],
        final_volume_m3=final[0] if final else None,
        final_volume_interval_m3=final[1:] if final else None,
        surcharge_volume_m3=length_m * sum(surcharges_m2) / 2 if len(surcharges_m2) == 2 else None,
        unloading=_later((one, other)),
    )


def of_zone(zone: ZoneResult, unloading: UnloadingDate | None) -> Volumes:
    return Volumes(**zone.model_dump(include=set(Volumes.model_fields)), unloading=unloading)


def earthworks(
    project: Project, sections: list[Standing], instruments: list[Standing], zones: list[ZoneResult]
) -> Earthworks:
    """`sections` are in order along the line."""
    members, dates = defaultdict(list), {one.subject.name: one.summary.unloading for one in sections}
    for instrument in instruments:
        members[instrument.subject.parent_id].append(instrument)
    on_the_line = [one for one in sections if one.subject.chainage_m is not None and not one.subject.is_zone]
    each = {one.subject.name: _cross_section(project, one, members[one.subject.id]) for one in on_the_line}
    known = [one for one in each.values() if one]
    pairs = (pair for _, own in groupby(known, lambda one: line_of(one.name)) for pair in pairwise(own))
    return Earthworks(
        zones=[of_zone(zone, dates.get(zone.name)) for zone in zones],
        stretches=[_stretch(one, other) for one, other in pairs if one.chainage_m < other.chainage_m],
        cross_sections=known,
        left_out=[name for name, one in each.items() if one is None],
    )
