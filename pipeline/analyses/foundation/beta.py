"""The soil factor β of each composite test, and of a foundation or a whole site."""

from collections.abc import Sequence

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.evidence.case import Case
from pipeline.evidence.foundation.facts import FoundationEvidence
from pipeline.evidence.foundation.load_test import LoadTestEvidence
from pipeline.methods import composite
from pipeline.methods.common import Verdict, worst
from pipeline.methods.load_curve import Pick
from pipeline.model.foundations import ColumnType
from pipeline.model.records import Record
from pipeline.model.summary import Summary


class CompositeTestBeta(Record):
    """With no β it has only the required fields."""

    project: str | None = None
    """Only across projects."""
    test: str
    foundation: str
    column_type: ColumnType
    beta: float | None
    status: Verdict
    reason: str | None
    capacity_at_beta_1_kpa: float | None = None
    error_at_beta_1: float | None = None
    """As a share of the measured capacity."""
    diameter_m: float | None = None
    replacement_ratio: float | None = None
    pile_capacity_kn: float | None = None
    soil_capacity_kpa: float | None = None
    composite_capacity_kpa: float | None = None
    usual_range: tuple[float, float] | None = None
    rests_on_lower_bound: bool = False
    note: str | None = None


class BetaRange(Record):
    """Of the tests that gave a β."""

    status: Verdict
    tests: list[CompositeTestBeta]
    count: int
    mean: float | None
    lowest: float | None = None
    highest: float | None = None
    suggested: float | None = None
    """For design."""
    basis: str = ""
    largest_error_at_beta_1: float | None = None
    rests_on_lower_bound: bool = False


class SoilFactorResult(BetaRange):
    """The `beta` analysis of a foundation or a project."""

    name: str


def _bound_note(composite_is_bound: bool, parts_are_bound: bool) -> str | None:
    if composite_is_bound and parts_are_bound:
        direction = "may be higher or lower"
    elif composite_is_bound or parts_are_bound:
        direction = "is at least this" if composite_is_bound else "is at most this"
    else:
        return None
    return f"It rests on a lower bound: the true β {direction}."


def _test_beta(test: LoadTestEvidence, evidence: FoundationEvidence) -> CompositeTestBeta:
    foundation, record, own = evidence.settings, test.record, test.characteristic
    ratio = test.settings.replacement_ratio or foundation.replacement_ratio
    # A row of interpreted values brings its own pile and soil.
    pile = Pick("ok", record.pile_capacity_kn) if record and record.pile_capacity_kn else evidence.groups["pile"]
    soil = Pick("ok", record.soil_capacity_kpa) if record and record.soil_capacity_kpa else evidence.groups["soil"]
    lacking = (pick.reason for pick in (own, pile, soil) if pick.value is None)
    entry = CompositeTestBeta(
        test=test.settings.name,
        foundation=foundation.name,
        column_type=foundation.column_type,
        beta=None,
        status="unknown",
        reason=next(lacking, "Set the diameter and the replacement ratio."),
    )
    if own.value is None or pile.value is None or soil.value is None or not test.diameter_m or not ratio:
        return entry
    usual = foundation.beta_range or composite.USUAL_BETA[foundation.column_type]
    found = composite.beta(
        test.diameter_m, ratio, pile.value, soil.value, own.value, foundation.pile_factor, foundation.soil_factor, usual
    )
    note = _bound_note(own.lower_bound, pile.lower_bound or soil.lower_bound)
    return CompositeTestBeta(
        **entry.given() | vars(found),
        diameter_m=test.diameter_m,
        replacement_ratio=ratio,
        pile_capacity_kn=pile.value,
        soil_capacity_kpa=soil.value,
        composite_capacity_kpa=own.value,
        usual_range=usual,
        rests_on_lower_bound=note is not None,
        note=note,
    )


def summarise(tests: Sequence[CompositeTestBeta]) -> BetaRange:
    status, valued = worst(test.status for test in tests), [test for test in tests if test.beta is not None]
    if not valued:
        return BetaRange(status=status, tests=list(tests), count=0, mean=None)
    found = BetaRange(
        status=status,
        tests=list(tests),
        **vars(composite.summarise_beta([test.beta or 0 for test in valued])),
        largest_error_at_beta_1=max((test.error_at_beta_1 or 0 for test in valued), key=abs),
        rests_on_lower_bound=any(test.rests_on_lower_bound for test in valued),
    )
    if len({test.column_type.removesuffix("_in_gravel") for test in valued}) > 1:
        found.suggested, found.basis = None, "The tests are of different column types."
    return found


def _signal(test: CompositeTestBeta, today: float) -> Signal:
    limit = None
    if test.beta is not None and test.usual_range:
        low, high = test.usual_range
        limit = high if test.beta > low else low
    return Signal.single("beta", today, test.status, test.beta, limit, source=test.test)


def run(case: Case) -> Outcome[SoilFactorResult] | None:
    tests = [_test_beta(test, foundation) for foundation in case.foundations for test in foundation.done("composite")]
    if not tests:
        return None
    result = SoilFactorResult(name=case.name, **summarise(tests).given())
    summary = Summary(beta=result.mean, beta_tests=result.count)
    if case.kind == "site":
        return Outcome(result, summary=summary)
    return Outcome(result, result.status, summary, [_signal(test, case.scope.today) for test in tests])


ANALYSIS = Analysis("beta", 2, ("foundation", "site"), run)
