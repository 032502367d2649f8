"""Every scheduled analysis. A new one is a module and a line here."""

from pipeline.analyses import (
    foundation,
    inclinometer,
    layers,
    load_test,
    monitoring,
    pressure_cells,
    safety,
    settlement,
    stability,
    strength,
    structure,
    unloading,
)
from pipeline.analyses.case import Case
from pipeline.methods.common import Verdict, worst
from pipeline.model.base import Json

ANALYSES = (
    settlement.ANALYSIS,
    inclinometer.ANALYSIS,
    monitoring.ANALYSIS,
    pressure_cells.ANALYSIS,
    layers.ANALYSIS,
    layers.DESIGN_ANALYSIS,
    stability.ANALYSIS,
    strength.ANALYSIS,
    safety.ANALYSIS,
    unloading.ANALYSIS,
    load_test.ANALYSIS,
    load_test.TRANSFER_ANALYSIS,
    foundation.GROUP_ANALYSIS,
    foundation.BETA_ANALYSIS,
    foundation.ACCEPTANCE_ANALYSIS,
    foundation.SHARING_ANALYSIS,
    structure.ANALYSIS,
)
VERSIONS = " ".join(f"{analysis.name}:{analysis.version}" for analysis in ANALYSES)


def analyse_now(case: Case) -> tuple[dict[str, Json], Json, Verdict]:
    """Results by analysis, summary and status, computed on the spot and stored nowhere."""
    outcomes = {a.name: outcome for a in ANALYSES if case.kind in a.kinds and (outcome := a.run(case))}
    summary = {name: value for outcome in outcomes.values() for name, value in outcome.summary.items()}
    verdict = worst(outcome.verdict for outcome in outcomes.values() if outcome.verdict)
    return {name: outcome.result for name, outcome in outcomes.items()}, summary, verdict
