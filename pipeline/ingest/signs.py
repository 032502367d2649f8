"""Which way a file counts settlement. Stored settlement is positive downward."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.ingest.messages import Log
from pipeline.ingest.parsed import Batch
from pipeline.ingest.request import Answers
from pipeline.methods.common import Floats

SIGNED = ("settlement_mm", "settlement_step_mm")
SIGNS = ("down_positive", "down_negative")
SETTLEMENT_TREND_MM = 20.0
SIGN_NOISE_MM = 3.0
MOST_VALUES = 200_000


@dataclass(frozen=True)
class Drift:
    """Of all the instruments together."""

    shown: str | None  # where the values clearly grow away from zero
    level_mm: float
    lowest_mm: float

    def is_negative(self, noise_mm: float) -> bool:
        return self.level_mm < 0 and self.lowest_mm <= -noise_mm


def trend_of(records_mm: Iterable[Floats]) -> Drift:
    """From each instrument's cumulative values, in time order."""
    growth_mm, level_mm, longest, lowest_mm = 0.0, 0.0, 0, 0.0
    for totals in filter(len, records_mm):
        third = max(len(totals) // 3, 1)
        growth_mm += float(np.sort(totals[-third:])[third // 2] - np.sort(totals[:third])[third // 2])
        level_mm += float(np.sort(totals)[len(totals) // 2] + totals[-1]) / 2
        longest, lowest_mm = max(longest, len(totals)), min(lowest_mm, float(totals.min()))
    is_large = abs(level_mm) >= SETTLEMENT_TREND_MM / 2 and abs(growth_mm) >= SETTLEMENT_TREND_MM / 4
    is_clear = longest >= 3 and is_large and growth_mm * level_mm > 0
    return Drift(SIGNS[growth_mm < 0] if is_clear else None, level_mm, lowest_mm)


def settle_sign(
    trend: Drift, answers: Answers, log: Log, usual: str | None = None, noise_mm: float = SIGN_NOISE_MM
) -> str:
    """A clear trend decides; negative values that are too few to show one are asked about."""
    sign = answers.options.sign or trend.shown or usual
    is_contradicted = trend.shown not in (None, sign)
    if not answers.given.sign and (is_contradicted or (sign is None and trend.is_negative(noise_mm))):
        question = "Is settlement written as positive or as negative in this file?"
        log.add("question", question, option="sign", choices=SIGNS[::-1] if trend.level_mm < 0 else SIGNS)
    elif trend.shown == "down_negative" and not answers.options.sign:
        text = "The values fall with time, so settlement is taken as negative downward. If this is heave, say so."
        log.add("warning", text, option="sign", choices=SIGNS)
    return sign or "down_positive"


def _records_mm(batches: Sequence[Batch]) -> Iterator[Floats]:
    for batch in batches:
        for quantity in batch.values.keys() & SIGNED:
            known = np.flatnonzero(~np.isnan(batch.values[quantity][:MOST_VALUES]))
            known = known[np.lexsort((batch.time_us[known], batch.codes[known]))]
            for values in np.split(batch.values[quantity][known], np.flatnonzero(np.diff(batch.codes[known])) + 1):
                yield np.cumsum(values) if quantity == "settlement_step_mm" else values


def down_positive(
    batches: list[Batch], answers: Answers, log: Log, usual: str | None = None
) -> tuple[list[Batch], str | None]:
    """The batches with settlement positive downward, and the file's sign if it has any settlement."""
    if not any(batch.values.keys() & SIGNED for batch in batches):
        return batches, None
    sign = settle_sign(trend_of(_records_mm(batches)), answers, log, usual)
    if sign == "down_positive":
        return batches, sign
    turned = [
        replace(batch, values={name: 0.0 - one if name in SIGNED else one for name, one in batch.values.items()})
        for batch in batches
    ]
    return turned, sign
