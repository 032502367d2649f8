"""What a fault rule is, and what it finds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.model.conditions import VerdictName
from pipeline.model.instrument_kinds import Watches

SOUND_READINGS = "sound_readings"


class Seen(NamedTuple):
    """What a rule saw. Where it happened more than once, the latest."""

    day: float  # when it began
    text: str  # what it is, and what would settle it
    value: float | None = None
    limit: float | None = None
    unit: str = "mm"
    can_change: tuple[VerdictName, ...] = ("next_lift", "unloading")  # with neither, it is only a note


@dataclass(frozen=True, kw_only=True)
class FaultRule:
    name: str
    title: str
    applies_to: Watches
    period: Callable[[InstrumentEvidence], float]  # the first day that it looks at; infinity if it does not apply now
    detect: Callable[[InstrumentEvidence, float], Seen | None]  # from that day on
    holds_back: tuple[VerdictName, ...] = ("next_lift", "unloading")
    fades: bool = False  # it holds unloading back only while it lies in the months that the criteria look at
    condition: str = SOUND_READINGS  # another one means that the record of the load is in doubt, not the instrument


@dataclass(frozen=True)
class Finding:
    rule: FaultRule
    instrument: str
    seen: Seen
    holds_back: tuple[VerdictName, ...]
