"""A composite foundation's load tests, and the value of each kind taken together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

from pipeline.evidence.foundation.load_test import LoadTestEvidence
from pipeline.methods.load_curve import Pick, group_value, no_pick
from pipeline.model.foundations import Foundation, TestKind


@dataclass(eq=False)
class FoundationEvidence:
    settings: Foundation
    tests: list[LoadTestEvidence]

    def done(self, kind: TestKind) -> list[LoadTestEvidence]:
        return [test for test in self.tests if test.settings.kind == kind and test.is_done]

    @cached_property
    def groups(self) -> dict[TestKind, Pick]:
        return {kind: self._group(kind) for kind in get_args(TestKind)}

    def _group(self, kind: TestKind) -> Pick:
        picks = [test.characteristic for test in self.done(kind)]
        if not picks:
            return no_pick(f"The foundation has no {kind} test.")
        if any(pick.value is None for pick in picks):
            return no_pick(f"A {kind} test of this foundation has no value yet.")
        group = group_value([pick.value or 0 for pick in picks], self.settings.small_pile_group and kind == "pile")
        if group.value is None and any(pick.lower_bound for pick in picks):
            # A test that did not fail shows only how far it was loaded, so such a range is no scatter of the ground.
            group = Pick("ok", min(pick.value or 0 for pick in picks), "lowest, as not every test reached failure")
        counted = [pick for pick in picks if (group.rule or "").startswith("mean") or pick.value == group.value]
        return replace(group, lower_bound=any(pick.lower_bound for pick in counted))
