"""One load test, interpreted."""

from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.evidence.case import Case
from pipeline.methods.load_curve import Pick
from pipeline.methods.plate_tests import PlateCapacity
from pipeline.model.base import Json
from pipeline.model.foundations import TestKind
from pipeline.model.records import Record
from pipeline.model.summary import Summary


class LoadCurve(Record):
    """The readings in the order taken."""

    load_unit: Literal["kN", "kPa"]
    load: list[float]
    settlement_mm: list[float]
    minutes: list[float] | None
    rows: list[int]
    """Of the file."""


class LoadTestResult(Record):
    """The `load_test` analysis. A test with no curve has only its characteristic value."""

    name: str
    kind: TestKind
    status: Literal["ok", "refused"]
    unit: Literal["kN", "kPa"]
    """Of every pick."""
    characteristic: Pick
    """The value that counts."""
    automatic: Pick | None = None
    """What the engineer's override replaced."""
    ultimate: Pick | None = None
    modulus_kpa: float | None = None
    davisson: Pick | None = None
    chin: Pick | None = None
    decourt: Pick | None = None
    hansen: Pick | None = None
    settings: Json
    record: LoadCurve | None = None


def run(case: Case) -> Outcome[LoadTestResult]:
    test = case.tests[0]
    pick, picks = test.characteristic, test.picks
    result = LoadTestResult(
        name=case.name,
        kind=test.settings.kind,
        status=pick.status,
        unit="kN" if test.settings.kind == "pile" else "kPa",
        characteristic=pick,
        settings=test.settings.written(),
    )
    if test.settings.override:
        result.automatic = test.automatic
    if not isinstance(picks, Pick):
        result.ultimate, result.davisson = picks.ultimate, picks.davisson
        result.chin, result.decourt, result.hansen = picks.chin, picks.decourt, picks.hansen
    if isinstance(picks, PlateCapacity):
        result.modulus_kpa = picks.modulus_kpa
    if test.record and test.record.load:
        result.record = LoadCurve.model_validate(test.record, from_attributes=True)
    summary = Summary(characteristic=pick.value, unit=result.unit, rule=pick.rule, lower_bound=pick.lower_bound)
    return Outcome(result, "ok" if pick.status == "ok" and not test.not_valid else "unknown", summary)


ANALYSIS = Analysis("load_test", 3, ("load_test",), run)
