"""The marks that a raft can be fitted to: today's settlements, their forecasts, and why any is left out."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.scope import Scope
from pipeline.evidence.structure.marks import usable_marks
from pipeline.evidence.structure.rounds import Rounds, survey_rounds
from pipeline.methods.common import Floats
from pipeline.methods.forecast import Projection
from pipeline.methods.rafts.plan import Raft
from pipeline.methods.weighing import Z_90
from pipeline.model.rafts import Slab

OFF_THE_EDGE_M = 1.0  # a mark on a wall's face may stand a little outside the raft. Judgement
OFF_THE_RAFT = "It is not on the raft."


@dataclass(frozen=True)
class MarkSettlements:
    """Settlements of some marks, with the standard deviations of their errors."""

    marks: list[InstrumentEvidence]
    settlement_mm: Floats
    own_error_mm: Floats
    shared_error_mm: Floats  # which moves them all one way
    given_mm: Floats  # as each mark's own page has it

    @property
    def surveyed_m(self) -> Floats:
        return surveyed_m(self.marks)


def surveyed_m(marks: list[InstrumentEvidence]) -> Floats:
    return np.array([(one.settings.easting_m, one.settings.northing_m) for one in marks], dtype=float).reshape(-1, 2)


@dataclass(eq=False)
class RaftMarks:
    scope: Scope
    slab: Slab
    raft: Raft
    instruments: list[InstrumentEvidence]
    left_out: dict[str, str] = field(default_factory=dict)  # why, by name

    def __post_init__(self) -> None:
        self.used, self.left_out = usable_marks(self.scope, self.instruments, {OFF_THE_RAFT: self._is_off_the_raft})

    def _is_off_the_raft(self, mark: InstrumentEvidence) -> bool:
        return not self.raft.holds(self.slab.in_plan(surveyed_m([mark])), OFF_THE_EDGE_M)[0]

    @cached_property
    def rounds(self) -> Rounds:
        return survey_rounds([one.settlement.past for one in self.used], self.scope.limits.pairing_gap_days)

    @cached_property
    def now(self) -> MarkSettlements:
        noise_mm = np.sqrt(2) * np.array([one.settlement_noise_mm for one in self.used])  # with that of its zero
        read_mm = self.rounds.settlement_mm[-1]
        return MarkSettlements(self.used, read_mm, noise_mm, np.zeros(len(self.used)), read_mm)

    @cached_property
    def _ahead(self) -> dict[int, Projection]:
        return {at: ahead for at, one in enumerate(self.used) if one.outlook and (ahead := one.outlook.kept_on)}

    @property
    def without_forecast(self) -> list[str]:
        return [one.name for at, one in enumerate(self.used) if at not in self._ahead]

    @cached_property
    def final(self) -> MarkSettlements:
        """The marks' forecasts, without the scatter that would pass for distortion.

        They rest on one method and one load history, so most of their error is shared. Final over present settlement
        is taken to be a plane. A forecast keeps its distance from that only as far as it is beyond its own error.
        """
        marks, chosen = [self.used[at] for at in self._ahead], list(self._ahead)
        now_mm, noise_mm = self.now.settlement_mm[chosen], self.now.own_error_mm[chosen]
        given_mm, low_mm, high_mm = np.array([ahead.final_mm for ahead in self._ahead.values()]).T
        error_mm, places_m = np.maximum((high_mm - low_mm) / (2 * Z_90), noise_mm), surveyed_m(marks)
        terms_mm = now_mm[:, None] * np.column_stack([np.ones(len(marks)), places_m - places_m.mean(axis=0)])
        apart_mm = given_mm - terms_mm @ np.linalg.lstsq(terms_mm, given_mm, rcond=1e-3)[0]
        scatter_mm = np.clip(apart_mm, -error_mm, error_mm)
        own_mm = np.maximum(np.abs(scatter_mm), noise_mm)
        shared_mm = np.sqrt(error_mm**2 - own_mm**2)
        return MarkSettlements(marks, given_mm - scatter_mm, own_mm, shared_mm, given_mm)
