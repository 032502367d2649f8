"""A benchmark that does not agree with another."""

from pipeline.analyses.faults.rule import Seen
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.model.quantities import Mark


def disagrees(benchmark: InstrumentEvidence, _: float) -> Seen | None:
    """By the last run that joined it to another."""
    levelled = benchmark.gauge.raw("level_m")
    if levelled.flags.get(len(levelled) - 1) != Mark.BENCHMARKS_DISAGREE.name.lower():
        return None
    text = "It disagrees with another benchmark. Join the two again, or give the one that moved its new level."
    return Seen(float(levelled.days[-1]), text)
