"""The parts of a real cross-section. Offsets are from the centre line, and levels from the original ground there."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pipeline.methods.slope import MOST_PARTS, TreatedZone
from pipeline.model.base import Model, NonNegative, Positive

Offset = Annotated[float, Field(ge=-2000, le=2000)]
Level = Annotated[float, Field(ge=-100, le=200)]
CENTRE_LEEWAY_M = 0.5


class GroundPoint(Model):
    offset_m: Offset
    level_m: Level


def _across(points: list[GroundPoint]) -> list[GroundPoint]:
    offsets_m = [point.offset_m for point in points]
    if offsets_m not in (sorted(offsets_m), sorted(offsets_m, reverse=True)):
        raise ValueError("give the points in order across the section")
    ordered = points if offsets_m == sorted(offsets_m) else points[::-1]
    if points and abs(np.interp(0, sorted(offsets_m), [point.level_m for point in ordered])) > CENTRE_LEEWAY_M:
        raise ValueError("levels count from the original ground at the centre line, so the level there must be 0")
    return ordered


class GeotextileLayer(Model):
    level_m: Level = 0.0
    strength_kn_m: Positive
    """The design tension."""


class ColumnZone(Model):
    from_offset_m: Offset
    to_offset_m: Offset
    depth_m: Positive
    replacement_ratio: Annotated[float, Field(gt=0, le=1)]
    column_su_kpa: NonNegative = 0.0
    column_phi_deg: NonNegative = 0.0

    def seen_from(self, sign: int, toe_m: float) -> TreatedZone:
        from_m, to_m = sorted(round(sign * offset_m - toe_m, 4) for offset_m in (self.from_offset_m, self.to_offset_m))
        return TreatedZone(from_m, to_m, self.depth_m, self.replacement_ratio, self.column_su_kpa, self.column_phi_deg)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.seen_from(1, 0)
        return self


GroundProfile = Annotated[list[GroundPoint], Field(max_length=200), AfterValidator(_across)]
Geotextiles = Annotated[list[GeotextileLayer], Field(max_length=MOST_PARTS)]
ColumnZones = Annotated[list[ColumnZone], Field(max_length=MOST_PARTS)]
