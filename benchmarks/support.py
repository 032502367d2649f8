"""What the benchmarks share."""

import time

import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.gauge import Gauge
from pipeline.evidence.instrument import gather
from pipeline.evidence.scope import Scope
from pipeline.model.clock import MICROSECONDS_PER_DAY
from pipeline.model.quantities import READING
from pipeline.model.site import Instrument, Project


def print_table(title, header, rows):
    """As Markdown, ready for the manual."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def simulated_gauge(name, kind, days, **quantities):
    stored = {quantity: np.zeros(len(days), READING) for quantity in quantities}
    for quantity, values in quantities.items():
        stored[quantity]["time_us"], stored[quantity]["value"] = np.round(days * MICROSECONDS_PER_DAY), values
    return Gauge(Instrument(name=name, kind=kind), stored, float(days[-1]))


def simulated_case(kind, gauges, today, section=None):
    scope = Scope(Project(key="simulated", name="Simulated"), today, section=section)
    return Case(kind, section.name if section else gauges[0].name, scope, gather(scope, gauges))
