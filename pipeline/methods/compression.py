"""A soil layer, and how it strains when its effective stress changes."""

from dataclasses import dataclass

import numpy as np

from pipeline.methods.common import Floats, require, require_between, require_positive

REBOUND_SHARE = 0.1  # Cr/Cc where Cr is not given, and the same for a modulus
LEAST_STRESS_KPA = 2.0  # the e-log p line has no meaning at the very surface


@dataclass(frozen=True)
class SoilLayer:
    thickness_m: float
    modulus_kpa: float | None = None  # constrained modulus Es; with no Cc either, the layer does not compress
    cv_m2_year: float | None = None
    ch_m2_year: float | None = None
    drained: bool = False
    unit_weight_kn_m3: float = 18.0
    compression_index: float | None = None  # Cc; it replaces the modulus
    recompression_index: float | None = None  # Cr
    void_ratio: float | None = None  # e0
    creep_index: float | None = None  # Cα, as a change of void ratio
    preconsolidation_kpa: float | None = None
    ocr: float | None = None

    def __post_init__(self) -> None:
        require_positive(thickness_m=self.thickness_m, modulus_kpa=self.modulus_kpa, void_ratio=self.void_ratio)
        require_positive(
            cv_m2_year=self.cv_m2_year, ch_m2_year=self.ch_m2_year, unit_weight_kn_m3=self.unit_weight_kn_m3
        )
        require_positive(compression_index=self.compression_index, recompression_index=self.recompression_index)
        require_positive(preconsolidation_kpa=self.preconsolidation_kpa)
        require_between(0, 1, creep_index=self.creep_index or 0)
        require_between(1, 100, ocr=self.ocr or 1)
        require(self.void_ratio or not (self.compression_index or self.creep_index), "Cc and Cα need the void_ratio")
        require(not (self.ocr and self.preconsolidation_kpa), "give ocr or preconsolidation_kpa, not both")
        require((self.recompression_index or 0) <= (self.compression_index or np.inf), "Cr cannot be more than Cc")

    @property
    def compresses(self) -> bool:
        return bool(self.modulus_kpa or self.compression_index)


class Compression:
    """Of thin slices, each with its layer and its effective stress before loading."""

    def __init__(self, layers: list[SoilLayer], initial_kpa: Floats) -> None:
        def each(name: str) -> Floats:
            return np.array([getattr(layer, name) or 0.0 for layer in layers])

        self.initial_kpa, solids = np.maximum(initial_kpa, LEAST_STRESS_KPA), 1 + each("void_ratio")
        self._virgin, given = each("compression_index") / solids, each("recompression_index") / solids
        self._reloading = np.where((given > 0) & (self._virgin > 0), given, REBOUND_SHARE * self._virgin)
        self._yield_kpa = np.maximum(each("preconsolidation_kpa"), np.maximum(each("ocr"), 1) * self.initial_kpa)
        is_linear = (each("modulus_kpa") > 0) & (self._virgin == 0)
        self._per_kpa = is_linear / np.where(is_linear, each("modulus_kpa"), 1)
        self._is_all_linear = not self._virgin.any()

    def strain(self, added_kpa: Floats, most_added_kpa: Floats) -> Floats:
        """Under this much more effective stress, when it has carried `most_added_kpa` more before."""
        by_modulus: Floats = self._per_kpa * (most_added_kpa - REBOUND_SHARE * (most_added_kpa - added_kpa))
        if self._is_all_linear:
            return by_modulus
        stress_kpa = np.maximum(self.initial_kpa + added_kpa, LEAST_STRESS_KPA / 2)
        yielded = np.log10(np.maximum((self.initial_kpa + most_added_kpa) / self._yield_kpa, 1))
        by_index = (
            self._reloading * np.log10(stress_kpa / self.initial_kpa) + (self._virgin - self._reloading) * yielded
        )
        return np.asarray(by_index + by_modulus)
