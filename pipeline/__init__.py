"""From uploaded bytes to results and alarms."""
