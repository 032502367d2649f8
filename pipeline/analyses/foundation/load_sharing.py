"""How a foundation's piles and soil share the load, from composite and pile tests in pairs."""

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.evidence.case import Case
from pipeline.evidence.foundation.load_test import LoadTestEvidence
from pipeline.methods.common import InputError, Verdict
from pipeline.methods.load_sharing import Sharing, sharing_from_tests
from pipeline.model.records import Record

PILES_PAIRED = 5


class PairedTests(Record):
    composite: str
    pile: str
    steps: list[Sharing]
    reason: str | None


class PairedSharingResult(Record):
    """The `load_sharing` analysis of a foundation."""

    name: str
    status: Verdict
    pairs: list[PairedTests]


def _pair(plate: LoadTestEvidence, pile: LoadTestEvidence) -> PairedTests:
    try:
        if pile.diameter_m is None or plate.record is None or pile.record is None:
            raise InputError("set the test's diameter_m")
        steps = sharing_from_tests(
            plate.loads * plate.area_m2,
            plate.record.settlement_mm,
            pile.loads,
            pile.record.settlement_mm,
            plate.area_m2,
            pile.diameter_m,
        )
        reason = None if steps else "The two curves share no relative settlement at which the soil carries load."
    except InputError as error:
        steps, reason = [], f"No load sharing: {error}."
    return PairedTests(composite=plate.settings.name, pile=pile.settings.name, steps=steps, reason=reason)


def run(case: Case) -> Outcome[PairedSharingResult] | None:
    curves = [test for test in case.tests if test.record and test.record.load]
    piles = [test for test in curves if test.settings.kind == "pile"][:PILES_PAIRED]
    pairs = [_pair(plate, pile) for plate in curves if plate.settings.kind == "composite" for pile in piles]
    if not pairs:
        return None
    return Outcome(
        PairedSharingResult(
            name=case.name, status="ok" if any(pair.steps for pair in pairs) else "unknown", pairs=pairs
        )
    )


ANALYSIS = Analysis("load_sharing", 2, ("foundation",), run)
