"""Each benchmark measures softground beside its baseline in the same run, and prints a table."""

import importlib
import sys

NAMES = (
    "imports",
    "settlement",
    "latency",
    "loggers",
    "flat_table",
    "survey",
    "reports",
    "slip_circles",
    "slip_references",
    "raft",
    "alarms",
    "verdicts",
    "lives",
    "forecast",
    "replay",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {', '.join(unknown)}. There are: {', '.join(NAMES)}.")
for name in sys.argv[1:] or NAMES:
    importlib.import_module(f"benchmarks.{name}").main()
