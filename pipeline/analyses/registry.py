"""Every scheduled analysis, and the type of its result. A new one is a module and a line in each list here."""

import logging

from pydantic import ValidationError

from pipeline.analyses.analysis import Unavailable
from pipeline.analyses.foundation import acceptance, beta, groups, load_sharing, load_test, load_transfer
from pipeline.analyses.foundation.acceptance import FoundationAcceptance
from pipeline.analyses.foundation.beta import SoilFactorResult
from pipeline.analyses.foundation.groups import GroupsResult
from pipeline.analyses.foundation.load_sharing import PairedSharingResult
from pipeline.analyses.foundation.load_test import LoadTestResult
from pipeline.analyses.foundation.load_transfer import LoadTransferResult
from pipeline.analyses.instrument import inclinometer, monitoring, pressure_cells, settlement
from pipeline.analyses.instrument.inclinometer import InclinometerResult
from pipeline.analyses.instrument.monitoring import MonitoringResult
from pipeline.analyses.instrument.pressure_cells import CellSharingResult
from pipeline.analyses.instrument.settlement import PlateResult
from pipeline.analyses.section import design, layers, safety, service, stability, stage, strength, unloading, zone
from pipeline.analyses.section.design import DesignResult
from pipeline.analyses.section.layers import LayersResult
from pipeline.analyses.section.safety import NoFactorResult, SafetyResult
from pipeline.analyses.section.service import ServiceResult
from pipeline.analyses.section.stability import StabilityResult
from pipeline.analyses.section.stage import StageResult
from pipeline.analyses.section.strength import StrengthResult
from pipeline.analyses.section.unloading import UnloadingResult
from pipeline.analyses.section.zone import ZoneResult
from pipeline.analyses.structure import raft, tilt
from pipeline.analyses.structure.raft import RaftResult
from pipeline.analyses.structure.tilt import StructureResult
from pipeline.evidence.case import Case
from pipeline.methods.common import Verdict, worst
from pipeline.model.base import Json
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.records import Record
from pipeline.model.summary import Summary

logger = logging.getLogger(__name__)
ANALYSES = (
    settlement.ANALYSIS,
    inclinometer.ANALYSIS,
    monitoring.ANALYSIS,
    pressure_cells.ANALYSIS,
    stage.ANALYSIS,
    layers.ANALYSIS,
    design.ANALYSIS,
    stability.ANALYSIS,
    strength.ANALYSIS,
    safety.ANALYSIS,
    unloading.ANALYSIS,
    service.ANALYSIS,
    zone.ANALYSIS,
    load_test.ANALYSIS,
    load_transfer.ANALYSIS,
    groups.ANALYSIS,
    beta.ANALYSIS,
    acceptance.ANALYSIS,
    load_sharing.ANALYSIS,
    tilt.ANALYSIS,
    raft.ANALYSIS,
)
VERSIONS = " ".join(f"{analysis.name}:{analysis.version}" for analysis in ANALYSES)
UNREADABLE = Unavailable(status="unknown", reason="The stored result cannot be read. Recompute the project.")


class Results(Record):
    """One subject's results, by analysis."""

    settlement: PlateResult | Unavailable | None = None
    inclinometer: InclinometerResult | Unavailable | None = None
    monitoring: MonitoringResult | Unavailable | None = None
    layers: LayersResult | Unavailable | None = None
    design: DesignResult | Unavailable | None = None
    stability: StabilityResult | Unavailable | None = None
    strength: StrengthResult | Unavailable | None = None
    safety: SafetyResult | NoFactorResult | Unavailable | None = None
    unloading: UnloadingResult | Unavailable | None = None
    stage: StageResult | Unavailable | None = None
    service: ServiceResult | Unavailable | None = None
    zone: ZoneResult | Unavailable | None = None
    load_test: LoadTestResult | Unavailable | None = None
    load_transfer: LoadTransferResult | Unavailable | None = None
    test_groups: GroupsResult | Unavailable | None = None
    beta: SoilFactorResult | Unavailable | None = None
    acceptance: FoundationAcceptance | Unavailable | None = None
    load_sharing: PairedSharingResult | CellSharingResult | Unavailable | None = None
    structure: StructureResult | Unavailable | None = None
    raft: RaftResult | Unavailable | None = None

    @classmethod
    def stored(cls, documents: dict[str, Json]) -> "Results":
        """One damaged result does not hide the others."""
        try:
            return cls.model_validate(documents)
        except ValidationError as error:
            damaged = {problem["loc"][0] for problem in error.errors()}
            logger.error("Stored results cannot be read: %s", ", ".join(map(str, damaged)))
            return cls.model_validate({**documents, **dict.fromkeys(damaged, UNREADABLE)})


def analyse_now(case: Case) -> tuple[Results, Summary, Verdict]:
    """Results, summary and status, computed on the spot and stored nowhere."""
    outcomes = {a.name: outcome for a in ANALYSES if case.kind in a.kinds and (outcome := a.run(case))}
    summary = Summary()
    for outcome in outcomes.values():
        summary = summary.merged(outcome.summary)
    verdict = worst(outcome.verdict for outcome in outcomes.values() if outcome.verdict)
    return Results.model_validate({name: outcome.result for name, outcome in outcomes.items()}), summary, verdict


def conditions_now(case: Case, verdict: VerdictName) -> list[Condition]:
    outcomes = (analysis.run(case) for analysis in ANALYSES if case.kind in analysis.kinds)
    return next((outcome.conditions[verdict] for outcome in outcomes if outcome and verdict in outcome.conditions), [])
