"""Clay under the drains' foot. It goes on settling for years after a plate's curve seems to have ended."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.section.design import design_of
from pipeline.evidence.section.ground import ground_of
from pipeline.methods.common import Floats, InputError
from pipeline.methods.design_curve import loads_on, until_the_end
from pipeline.methods.forecast import Band, Projection, Range
from pipeline.model.site import Section

LEAST_THICKNESS_M = 2.0  # thinner clay under the drains drains to them. Judgement
LEAST_SHARE = 0.15  # of all the clay. Judgement
FIRM_KPA = 50.0  # stronger clay hardly settles. Judgement
QUICK_DAYS = 120.0  # clay with a shorter time constant shows in the plate's own curve. Judgement
DESIGN_ERROR = 0.4  # at 90 %. Judgement


def slow_clay_m(section: Section | None) -> float:
    """The thickness of soft, slow clay that the drains do not reach; zero if it is too little to matter."""
    if section is None or section.drains is None or (ground := ground_of(section)) is None:
        return 0.0
    slow_m = clay_m = 0.0
    for index, layer in enumerate(section.layers):
        if not layer.drained:
            top_m, bottom_m = section.depths_m(index)
            decays, clay_m = ground.decays(index), clay_m + layer.thickness_m
            is_soft = (layer.su_kpa or 0) < FIRM_KPA or ground.layers[index].compresses
            if is_soft and (decays is None or decays[-1][1] * QUICK_DAYS < 1):
                slow_m += max(bottom_m - max(top_m, section.drains.length_m), 0)
    return slow_m if slow_m >= max(LEAST_THICKNESS_M, LEAST_SHARE * clay_m) else 0.0


@dataclass(frozen=True)
class DeepClay:
    """By the design, scaled to what the plate has settled."""

    days: Floats
    to_come_mm: Floats  # under the drains, from the last reading to each day
    settled_mm: float  # there, so far
    all_to_come_mm: float  # of the whole ground

    def unseen_share(self, foreseen_mm: float) -> float:
        """Of what is to come down there, the part that a forecast of this much more has not caught."""
        return float(np.clip((self.all_to_come_mm - foreseen_mm) / max(self.to_come_mm[-1], 1e-6), 0, 1))

    def under(self, load_share: float, until_day: float) -> "DeepClay":
        """If only this share of the load stays, and only what comes by that day counts."""
        whole_mm = max(load_share * (self.settled_mm + self.to_come_mm[-1]) - self.settled_mm, 0)
        kept = whole_mm / max(float(self.to_come_mm[-1]), 1e-6)
        return replace(self, to_come_mm=kept * np.interp(np.minimum(self.days, until_day), self.days, self.to_come_mm))

    def added_to(self, ahead: Projection, share: float, at_day: float | None) -> Projection:
        spread = share * np.array([1, 1 - DESIGN_ERROR, 1 + DESIGN_ERROR])

        def raised(known: Range, day: float) -> Range:
            return Range(*(known + spread * np.interp(day, self.days, self.to_come_mm)).tolist())

        curve = ahead.curve
        added_mm = np.outer(spread, np.interp(curve.days, self.days, self.to_come_mm))
        return Projection(
            raised(ahead.primary_mm, np.inf),
            raised(ahead.final_mm, np.inf),
            Band(
                curve.days, curve.settlement_mm + added_mm[0], curve.low_mm + added_mm[1], curve.high_mm + added_mm[2]
            ),
            raised(ahead.at_mm, at_day) if ahead.at_mm and at_day is not None else None,
        )


def deep_clay(plate: Fitting) -> DeepClay | None:
    """None where there is none to speak of, or the design cannot say how it settles."""
    if not slow_clay_m(plate.scope.section) or (design := design_of(plate.scope, plate.load)) is None:
        return None
    read_days = plate.series.days[[0, -1]]
    loads = until_the_end(loads_on(read_days, *design.placed))
    try:
        history = design.column.settle(loads, np.ones(1), np.array([design.section.settlement_factor]))
    except InputError:
        return None
    whole_mm, deep_mm = history.settlement_mm[0], history.under_drains_mm[0]
    if deep_mm[-1] <= 0:
        return None
    first_mm, last_mm = np.interp(read_days, loads.days, whole_mm)
    scale = float(np.clip((plate.series.values[-1] - plate.series.values[0]) / max(last_mm - first_mm, 1), 0.3, 2))
    so_far_mm = float(np.interp(read_days[-1], loads.days, deep_mm))
    return DeepClay(
        loads.days, scale * np.maximum(deep_mm - so_far_mm, 0), scale * so_far_mm, scale * (whole_mm[-1] - last_mm)
    )
