"""A survey that is too rough to show the rate limit."""

import math

from pipeline.analyses.faults.rule import Seen
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.methods.rates import MOST_NOISE_MM, NOISE_SHARE

LONGEST_RATE_DAYS = 30.0  # a rate that must be taken over longer comes too late to act on. Judgement


def too_scattered(instrument: InstrumentEvidence, _: float) -> Seen | None:
    limits = instrument.rate_limits
    for name, limit_mm_day in (("settlement_mm", limits.settlement_mm_day), ("lateral_mm", limits.lateral_mm_day)):
        series, allowed_mm = (
            instrument.measure(name).past,
            LONGEST_RATE_DAYS * NOISE_SHARE * limit_mm_day / math.sqrt(2),
        )
        if len(series) and (noise_mm := series.rate_noise_mm) > max(allowed_mm, MOST_NOISE_MM):
            text = f"Its readings scatter by {noise_mm:.0f} mm, which hides its rate. Survey it more precisely."
            return Seen(float(series.days[0]), text, noise_mm, allowed_mm)
    return None
