"""A section's surface at any height of fill, from its settings alone."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from pipeline.methods.cross_section import line_through, with_fill
from pipeline.methods.embankment import Outline
from pipeline.methods.slope import Line
from pipeline.model.site import GroundAndFill


@lru_cache(maxsize=2048)
def _surface(below: Line, ground: Line, outline: Outline, height_m: float) -> Line:
    return with_fill(below, ground, outline.corners(height_m))


@dataclass(eq=False)
class Shape:
    section: GroundAndFill
    outline: Outline

    @cached_property
    def ground(self) -> Line:
        return line_through([(point.offset_m, point.level_m) for point in self.section.ground_profile])

    @cached_property
    def before_filling(self) -> Line:
        old = self.section.old_embankment
        return with_fill(self.ground, self.ground, old.corners) if old else self.ground

    @cached_property
    def is_symmetric(self) -> bool:
        section, is_even = self.section, self.outline.left == self.outline.right
        return is_even and not (section.ground_profile or section.old_embankment or section.treated_zones)

    def surface(self, height_m: float) -> Line:
        return _surface(self.before_filling, self.ground, self.outline, height_m)

    def crest_m(self, height_m: float) -> tuple[float, float]:
        """The offsets between which traffic runs: the top of the old fill, for as long as that is the higher."""
        old, new = self.section.old_embankment, self.outline.crest_m(height_m)
        if old is None or height_m > old.height_m + 0.01:
            return new
        (left_m, _), (right_m, _) = old.corners[1:3]
        return (left_m, right_m) if height_m < old.height_m - 0.01 else (min(left_m, new[0]), max(right_m, new[1]))
