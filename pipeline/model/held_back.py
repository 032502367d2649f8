"""What a verdict remembers of the conditions that held it back, and of the evidence that they rested on."""

from pipeline.model.conditions import Condition
from pipeline.model.records import Record


class SeriesEnd(Record):
    days: list[float]
    """Of its last few readings."""
    values: list[float]
    count: int


class InstrumentFooting(Record):
    key: str
    name: str
    kind: str
    side: str | None
    offset_m: float | None
    depth_m: float | None
    zero: int | None
    """A checksum of the settings that fix a pressure's zero. Null while it has none."""
    settings: dict[str, int]
    """How many values are given, by path."""
    ends: dict[str, SeriesEnd]
    coordinates: tuple[float, float] | None = None


class Footing(Record):
    """A section's evidence on one day, in enough detail to tell later what has been taken away."""

    day: float
    settings: dict[str, int]
    instruments: list[InstrumentFooting]
    service_day: float | None = None
    """When its service began."""
    neighbours: dict[str, float] = {}
    """The chainages of those in service, by name."""


class HeldCondition(Record):
    condition: Condition
    rests_on: list[str] = []
    """The keys of instruments. Its own is the first, if it has one."""
    waiver_id: int | None = None


class HeldBack(Record):
    footing: Footing
    conditions: list[HeldCondition]
    is_left_standing: bool = False
    """False for those that the evidence still gave at the last run."""


class Closure(Record):
    """How far the record went when an admin closed an alarm."""

    day: float
    upload_id: int
