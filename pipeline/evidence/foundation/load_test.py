"""One load test: its curve in the units of its kind, and the values picked from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.evidence.series import NO_USABLE_READINGS
from pipeline.methods.common import Floats, InputError, require
from pipeline.methods.load_curve import Pick, no_pick
from pipeline.methods.pile_tests import PileCapacity, pile_capacity
from pipeline.methods.plate_tests import RELATIVE_SETTLEMENT, PlateCapacity, plate_area_m2, plate_capacity
from pipeline.methods.replacement import pile_area_m2
from pipeline.model.foundations import Foundation, LoadTest, TestRecord
from pipeline.model.plausible import unmeant

LEAST_SHARE_OF_A_CELL = 0.25  # for a composite plate. Judgement: half the width is no longer the same test


@dataclass(eq=False)
class LoadTestEvidence:
    settings: LoadTest
    record: TestRecord | None
    foundation: Foundation | None = None
    upload_id: int | None = None

    @property
    def is_done(self) -> bool:
        return bool(self.record or self.settings.override)

    @property
    def diameter_m(self) -> float | None:
        return self.settings.diameter_m or (self.foundation.diameter_m if self.foundation else None)

    @property
    def area_m2(self) -> float:
        return plate_area_m2(self._width_m, self.settings.plate_shape)

    @property
    def _width_m(self) -> float:
        require(self.settings.plate_width_m, "set the test's plate_width_m")
        return self.settings.plate_width_m or 0

    @property
    def _divisor(self) -> float:
        """From the record's load to kN for a pile and kPa for a plate."""
        in_kn, is_pile = self.record is not None and self.record.load_unit == "kN", self.settings.kind == "pile"
        require(in_kn or not is_pile, "a pile test's load must be a force; check the test's kind")
        return self.area_m2 if in_kn and not is_pile else 1.0

    @property
    def loads(self) -> Floats:
        return np.asarray(np.array(self.record.load if self.record else []) / self._divisor)

    @cached_property
    def picks(self) -> PileCapacity | PlateCapacity | Pick:
        """Every method's value; or only the characteristic one, where there is no curve to read."""
        if self.record is None:
            return no_pick(NO_USABLE_READINGS)
        if wrong := next(unmeant(self.settings.written() | {"diameter_m": self.diameter_m}), None):
            return no_pick(f"The setting {wrong.path} is {wrong.value:g}, which cannot be meant. Correct it.")
        try:
            if self.record.characteristic is not None:
                return self._as_given(self.record)
            return self._of_pile(self.record) if self.settings.kind == "pile" else self._of_plate(self.record)
        except InputError as error:
            return no_pick(f"Not interpreted: {error}.")

    @property
    def _too_small_for_its_pile(self) -> str | None:
        ratio = self.settings.replacement_ratio or (self.foundation.replacement_ratio if self.foundation else None)
        if self.settings.kind != "composite" or not (ratio and self.diameter_m):
            return None
        served_m2 = pile_area_m2(self.diameter_m) / ratio
        text = f"The plate is {self.area_m2:.2f} m², and one pile serves {served_m2:.2f} m². They should be equal."
        return text if self.area_m2 < LEAST_SHARE_OF_A_CELL * served_m2 else None

    @property
    def not_valid(self) -> str | None:
        """An engineer's override stands in for a valid test."""
        if not isinstance(self.picks, PlateCapacity) or self.settings.override:
            return None
        return self.picks.not_valid or self._too_small_for_its_pile

    @property
    def automatic(self) -> Pick:
        return self.picks if isinstance(self.picks, Pick) else self.picks.characteristic

    @property
    def characteristic(self) -> Pick:
        """The value that counts: the engineer's, if there is one."""
        override = self.settings.override
        return (
            Pick("ok", override.characteristic, "engineer's override", override.reason) if override else self.automatic
        )

    @property
    def _unstable_load(self) -> float | None:
        return self.settings.unstable_load and self.settings.unstable_load / self._divisor

    def _as_given(self, record: TestRecord) -> Pick:
        suits = (record.load_unit == "kN") == (self.settings.kind == "pile")
        require(suits, "the given value's unit does not suit the test's kind")
        return Pick("ok", record.characteristic, "given as interpreted", lower_bound=record.lower_bound)

    def _of_pile(self, record: TestRecord) -> PileCapacity:
        settings, stiffness_kn = self.settings, self.settings.axial_stiffness_kn
        if not stiffness_kn and settings.modulus_gpa and self.diameter_m:
            stiffness_kn = 1e6 * settings.modulus_gpa * pile_area_m2(self.diameter_m)
        return pile_capacity(
            self.loads,
            record.settlement_mm,
            self.diameter_m,
            settings.length_m,
            stiffness_kn,
            record.minutes,
            self._unstable_load,
        )

    def _of_plate(self, record: TestRecord) -> PlateCapacity:
        settings, composite = self.settings, self.settings.kind == "composite"
        usual = RELATIVE_SETTLEMENT[self.foundation.column_type] if composite and self.foundation else 0.01
        return plate_capacity(
            self.loads,
            record.settlement_mm,
            self._width_m,
            settings.plate_shape,
            composite,
            settings.relative_settlement or usual,
            settings.poisson,
            record.minutes,
            self._unstable_load,
        )
