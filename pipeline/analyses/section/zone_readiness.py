"""What unloading a zone needs beyond its plates' own criteria: their mean, and a plate near every part."""

import numpy as np

from pipeline.analyses.analysis import once
from pipeline.analyses.conditions import STATUS_OF_VERDICT, condition
from pipeline.analyses.instrument.unloading_criteria import (
    CRITERIA,
    criteria_of,
    is_judged_by_the_mean,
    judge_plate,
    judged_under,
)
from pipeline.evidence.section.zone import ZoneEvidence
from pipeline.methods.common import at_least, at_most
from pipeline.model.conditions import MEAN_CRITERIA, Condition

NOT_EVERY_PLATE = "Not every plate gives this figure yet, so there is no mean."


def _means(zone: ZoneEvidence) -> list[Condition]:
    """The plain mean, as a contract's checker would take it."""
    criteria, found = criteria_of(zone.scope.unloading), []
    checks = [check for plate in zone.loaded for check in judge_plate(plate).checks]
    for title in MEAN_CRITERIA:
        name = title.removeprefix("mean_")
        values = np.array([check.value for check in checks if check.name == name], float)
        if not len(values):
            continue
        mean = None if np.isnan(values).any() else float(values.mean())
        if name == "primary_consolidation":
            check = at_least(title, mean, criteria.consolidation, "warning")
        else:
            check = at_most(title, mean, getattr(criteria, name), "warning")
        unit, if_failed = CRITERIA[name]
        text = NOT_EVERY_PLATE if mean is None else if_failed
        found.append(condition(title, STATUS_OF_VERDICT[check.verdict], text, None, mean, check.limit, unit))
    return found


def _covered(zone: ZoneEvidence) -> list[Condition]:
    if zone.unspoken is None:
        text = "Its plates have no coordinates, so nothing shows that they cover the zone. Give them."
        return [condition("zone_covered", "unknown", text)] * zone.has_outline
    if not zone.current:
        return []
    text = (
        f"Part of the zone is over {zone.reach_m:.0f} m from any plate that is being read. "
        "Read a plate there, or make that part a zone of its own."
    )
    unspoken_m2 = round(zone.unspoken.area)
    return [condition("zone_covered", "failed" if unspoken_m2 else "met", text, None, unspoken_m2, 0, "m²")]


def of_the_zone(zone: ZoneEvidence) -> list[Condition]:
    return [*(_means(zone) if is_judged_by_the_mean(zone.scope) else []), *_covered(zone)]


@once
def days_mean_is_met(zone: ZoneEvidence) -> list[float] | None:
    """Expected, earliest and latest: the mean of the days on which the plates reach the mean's limits. A plate that
    is there already counts as today, so it errs late."""
    criteria, today, each = criteria_of(zone.scope.unloading), zone.scope.today, []
    for judged in (judged_under(plate, criteria) for plate in zone.loaded):
        is_met = all(one.status == "met" for one in judged.conditions)
        each.append([today + 1] * 3 if is_met else judged.days_met or [np.nan] * 3)
    return None if np.isnan(each).any() else list(np.mean(each, axis=0).tolist())
