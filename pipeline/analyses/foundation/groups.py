"""The value of a foundation's pile, soil and composite tests, each kind taken together."""

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.evidence.case import Case
from pipeline.methods.common import Verdict
from pipeline.methods.load_curve import Pick
from pipeline.model.records import Record


class GroupsResult(Record):
    """The `test_groups` analysis of a foundation. A kind that it has no test of is left out."""

    name: str
    status: Verdict
    pile: Pick | None = None
    """In kN."""
    soil: Pick | None = None
    """In kPa."""
    composite: Pick | None = None
    """In kPa."""


def run(case: Case) -> Outcome[GroupsResult]:
    groups: dict[str, Pick] = {
        test.settings.kind: case.foundations[0].groups[test.settings.kind] for test in case.tests
    }
    verdict: Verdict = "ok" if groups and all(pick.status == "ok" for pick in groups.values()) else "unknown"
    return Outcome(GroupsResult(name=case.name, status=verdict, **groups), verdict)


ANALYSIS = Analysis("test_groups", 2, ("foundation",), run)
