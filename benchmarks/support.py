"""What the benchmarks share."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import gather
from pipeline.evidence.instrument.gauge import Gauge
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


@contextmanager
def own_environment(*wanted):
    """The Python of a scratch environment, with these arguments given to pip."""
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder) / "bin" / "python"
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *wanted], check=True, stderr=subprocess.DEVNULL)
        yield python


def simulated_gauge(name, kind, days, **quantities):
    stored = {quantity: np.zeros(len(days), READING) for quantity in quantities}
    for quantity, values in quantities.items():
        stored[quantity]["time_us"], stored[quantity]["value"] = np.round(days * MICROSECONDS_PER_DAY), values
    return Gauge(Instrument(name=name, kind=kind), stored, float(days[-1]))


def simulated_case(kind, gauges, today, section=None):
    scope = Scope(Project(key="simulated", name="Simulated"), today, section=section)
    return Case(kind, section.name if section else gauges[0].name, scope, gather(scope, gauges))
