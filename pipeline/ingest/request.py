"""All that is known of a file before it is read: its name, the user's answers, and what the project holds."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pipeline.ingest.messages import Message
from pipeline.ingest.options import REMEMBERED, ImportOptions
from pipeline.model.base import Json


class StoredValue(NamedTuple):
    time_us: int
    value: float


@dataclass(frozen=True)
class Known:
    """An instrument that the project has already."""

    kind: str
    section: str | None = None
    name: str = ""
    levels: tuple[StoredValue, ...] = ()  # a benchmark's, in order of time
    unit: str | None = None  # of one of kind other


def _no_instruments(_: list[str]) -> Mapping[str, Known]:
    return {}


def _no_history(_: Mapping[str, int]) -> Mapping[str, Mapping[str, StoredValue]]:
    return {}


def signature_of(*layout: str) -> str:
    return hashlib.sha256("\n".join(layout).casefold().encode()).hexdigest()[:24]


LEVEL_RUN = "level run"  # one layout for all the formats, which so share their answers
LEVEL_RUN_SIGNATURE = signature_of(LEVEL_RUN)


@dataclass(frozen=True)
class Answers:
    """The answers that apply to one layout."""

    signature: str
    given: ImportOptions  # with this file
    options: ImportOptions  # those, over the earlier ones for this layout
    project_zone: str

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.options.timezone or self.project_zone)

    @property
    def to_remember(self) -> Json:
        return {name: value for name, value in self.options.written().items() if name in REMEMBERED}

    @property
    def recalled(self) -> Json:
        given = self.given.written()
        return {name: value for name, value in self.options.written().items() if given.get(name) != value}

    def notes(self, sheet: str | None) -> list[Message]:
        answers = ", ".join(f"{name} = {value}" for name, value in self.recalled.items())
        return [Message("note", f"Earlier answers for this layout apply: {answers}.", sheet)] if answers else []

    def within(self, *places: str) -> "Answers":
        """With the answers that were given for these places alone."""
        scoped = ((*key.partition("@"), value) for key, value in self.given.answers.items())
        own = {option: value for option, _, place, value in scoped if place in places and option != "point"}
        if not own:
            return self
        given, options = (ImportOptions.checked(one.written() | own) for one in (self.given, self.options))
        return replace(self, given=given, options=options)


@dataclass(frozen=True)
class Request:
    filename: str
    given: ImportOptions
    project_zone: str = "UTC"
    remembered: Mapping[str, Json] = field(default_factory=dict)
    known: Callable[[list[str]], Mapping[str, Known]] = _no_instruments
    """Those of the named instruments that exist."""
    history: Callable[[Mapping[str, int]], Mapping[str, Mapping[str, StoredValue]]] = _no_history
    """For each name and time, the latest value of each quantity up to that time."""
    is_for_a_project: bool = False
    """Its readings are about to be stored, so a level run's date and points must be known."""
    is_disputed: Callable[[str, int], bool] = lambda _benchmark, _time_us: False
    """Whether a benchmark was then still at odds with another."""

    @property
    def stem(self) -> str:
        return PurePath(self.filename).stem or "unnamed"

    def answers(self, *layout: str, variant: tuple[str, ...] = ()) -> Answers:
        """`variant` tells apart tables with the same header. One with no answers of its own takes the header's."""
        signature = signature_of(*layout, *variant)
        earlier = self.remembered.get(signature) or self.remembered.get(signature_of(*layout), {})
        given = self.given.written()
        return Answers(signature, self.given, ImportOptions.checked({**earlier, **given}), self.project_zone)
