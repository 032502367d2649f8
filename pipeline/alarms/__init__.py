"""From judged observations to alarms, and from alarms to people."""
