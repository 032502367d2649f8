"""Settlement along the line and across it."""

from itertools import groupby, pairwise

from pipeline.model.instrument_kinds import Watches
from pipeline.model.places import line_of
from pipeline.model.records import Record
from pipeline.store.subjects import Standing


class Station(Record):
    name: str
    position_m: float
    """A section's chainage, or a plate's offset."""
    settlement_mm: float | None
    final_mm: float | None
    residual_mm: float | None


class Differential(Record):
    """Between neighbours: the later less the earlier."""

    between: tuple[str, str]
    distance_m: float
    middle_m: float
    settlement_mm: float | None
    residual_mm: float | None
    gradient_percent: float | None
    residual_gradient_percent: float | None
    """The change of grade that is still to come."""


class Line(Record):
    name: str
    """What its sections' chainages start with, such as ZK for the left carriageway."""
    stations: list[Station]
    differentials: list[Differential]


def _station(standing: Standing, position_m: float) -> Station:
    facts = standing.summary
    return Station(
        name=standing.subject.name,
        position_m=position_m,
        settlement_mm=facts.settlement_mm,
        final_mm=facts.headline.final_mm if facts.headline else None,
        residual_mm=facts.residual_mm,
    )


def _differential(one: Station, other: Station) -> Differential:
    distance_m = other.position_m - one.position_m
    settled_mm, residual_mm = (
        None if first is None or second is None else second - first
        for first, second in ((one.settlement_mm, other.settlement_mm), (one.residual_mm, other.residual_mm))
    )
    return Differential(
        between=(one.name, other.name),
        distance_m=distance_m,
        middle_m=one.position_m + distance_m / 2,
        settlement_mm=settled_mm,
        residual_mm=residual_mm,
        gradient_percent=None if settled_mm is None else settled_mm / distance_m / 10,
        residual_gradient_percent=None if residual_mm is None else residual_mm / distance_m / 10,
    )


def _line(name: str, stations: list[Station]) -> Line:
    ordered = sorted(stations, key=lambda station: station.position_m)
    apart = [pair for pair in pairwise(ordered) if pair[0].position_m < pair[1].position_m]
    return Line(name=name, stations=ordered, differentials=[_differential(*pair) for pair in apart])


def along_the_line(sections: list[Standing]) -> list[Standing]:
    """Line by line, and those with no chainage last."""

    def place(standing: Standing) -> tuple[bool, str, float, int]:
        section = standing.subject
        return section.chainage_m is None, line_of(section.name), section.chainage_m or 0, section.id

    return sorted(sections, key=place)


def along(sections: list[Standing]) -> list[Line]:
    """Every section that has a chainage, by its centre plate."""
    placed = [_station(one, one.subject.chainage_m) for one in sections if one.subject.chainage_m is not None]
    placed.sort(key=lambda station: line_of(station.name))
    return [_line(name, list(own)) for name, own in groupby(placed, lambda station: line_of(station.name))]


def across(members: list[Standing]) -> Line:
    """A section's plates in service that have an offset."""
    stations = []
    for plate in (
        one for one in members if one.subject.watches(Watches.SURFACE) and not one.subject.settings.get("retired")
    ):
        settings = plate.subject.settings
        if (offset_m := settings.get("offset_m", 0.0 if settings.get("side") == "centre" else None)) is not None:
            stations.append(_station(plate, offset_m))
    return _line("", stations)
