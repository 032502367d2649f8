"""A zone has no toe. Its slopes are judged by the sections that are linked to it as its edges."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pipeline.analyses.analysis import Outcome
from pipeline.analyses.conditions import STATUS_OF_VERDICT, condition
from pipeline.evidence.case import Case
from pipeline.methods.common import Verdict
from pipeline.model.conditions import EDGE, Condition
from pipeline.model.records import Record
from pipeline.model.summary import NextLift

NO_EDGE = "No edge is watched, so nothing judges the zone's slopes. Link a section that has their geometry and stakes."
MISSING = "There is no such cross-section. Create it, or correct the zone's edges."
VERDICT_OF_LIFT: dict[str, Verdict] = {"yes": "ok", "no": "warning", "unknown": "unknown"}


@dataclass(frozen=True)
class JudgedEdge:
    condition: Condition
    lift: NextLift | None = None  # None where the edge takes no more fill
    due_day: float | None = None


def names_of(case: Case) -> list[str]:
    return case.scope.section.edges if case.scope.section and case.scope.is_zone else []


def has_no_edge(case: Case) -> bool:
    """A zone with a geometry and a toe of its own is its own edge."""
    section = case.scope.section
    return bool(section and case.scope.is_zone and not section.edges and not (section.geometry and case.section.toes))


def edge_condition(name: str, verdict: Verdict, reason: str | None) -> Condition:
    found = condition(EDGE, STATUS_OF_VERDICT[verdict], reason, name)
    found.needs_action = verdict == "action"
    return found


def _with_the_zones_lift(zone: Case, edge: Case) -> Case:
    """Unless it plans one of its own."""
    own, planned_m = edge.scope.section, zone.scope.section and zone.scope.section.planned_lift_m
    edge = replace(edge, is_hurried=zone.is_hurried)
    if own is None or own.planned_lift_m or not planned_m:
        return edge
    return edge.rebuilt(replace(edge.scope, section=own.model_copy(update={"planned_lift_m": planned_m})))


def _judged(name: str, safety: Outcome[Record], stability: Outcome[Record]) -> JudgedEdge:
    facts = stability.summary.merged(safety.summary)
    if (lift := facts.next_lift) is None or not lift.applies:  # it must then only be standing still
        found = edge_condition(name, facts.stability or "unknown", facts.stability_reason)
        return JudgedEdge(found, None, min(filter(None, (safety.due_day, stability.due_day)), default=None))
    is_grave = any(one.needs_action and one.blocks for one in safety.conditions["next_lift"])
    found = edge_condition(name, "action" if is_grave else VERDICT_OF_LIFT[lift.status], lift.reason)
    return JudgedEdge(found, lift, safety.due_day)


def judged_edges(
    zone: Case, safety: Callable[[Case], Outcome[Record]], stability: Callable[[Case], Outcome[Record]]
) -> list[JudgedEdge]:
    found = []
    for name in names_of(zone):
        if (edge := zone.edges.get(name)) is None:
            found.append(JudgedEdge(edge_condition(name, "unknown", MISSING)))
        else:
            asked = _with_the_zones_lift(zone, edge)
            found.append(_judged(name, safety(asked), stability(edge)))
    return found
