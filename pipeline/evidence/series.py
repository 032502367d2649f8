"""One quantity over time, with the flags on its doubtful readings."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pipeline.methods.common import Floats, Mask

NO_USABLE_READINGS = "There are no usable readings."
LEFT_OUT_OF_FITS = ("spike", "future")


@dataclass(frozen=True)
class Series:
    """One quantity over time, without excluded readings."""

    days: Floats
    values: Floats
    flags: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def doubtful(self) -> Mask:
        mask = np.zeros(len(self), bool)
        mask[list(self.flags)] = True
        return mask

    def _without(self, dropped: list[int]) -> "Series":
        if not dropped:
            return self
        kept = np.delete(np.arange(len(self)), dropped)
        flags = {int(kept.searchsorted(at)): flag for at, flag in self.flags.items() if at not in set(dropped)}
        return Series(self.days[kept], self.values[kept], flags)

    @cached_property
    def fitted(self) -> "Series":
        """Without lone outliers and future dates."""
        return self._without(
            [
                at
                for at, flag in self.flags.items()
                if flag in LEFT_OUT_OF_FITS or (flag == "unit_slip" and self._is_lone(at))
            ]
        )

    def _is_lone(self, at: int) -> bool:
        return (
            0 < at < len(self) - 1
            and abs(self.values[at + 1] - self.values[at - 1]) < abs(self.values[at] - self.values[at - 1]) / 2
        )

    @cached_property
    def past(self) -> "Series":
        return self._without([at for at, flag in self.flags.items() if flag == "future"])


EMPTY = Series(np.empty(0), np.empty(0))
