"""What an import tells its user, and keeps with the upload."""

from dataclasses import dataclass, field
from datetime import datetime

from pipeline.ingest.messages import Log, Message
from pipeline.ingest.parsed import DatedRun, LayoutRead
from pipeline.model.records import Record


class Conflict(Record):
    """A value that differs from the stored one."""

    instrument: str
    quantity: str
    time: datetime | None
    depth_m: float | None = None
    row: int
    stored: float
    new: float


class Latest(Record):
    """An instrument's newest value in a file, beside the one before it. All in the quantity's unit."""

    instrument: str
    quantity: str
    time: datetime
    value: float
    previous: float | None
    change: float | None
    change_per_day: float | None
    expected: float | None
    """Given only where the value is far from it."""


@dataclass
class ImportReport:
    filename: str
    encoding: str | None
    tables: list[LayoutRead]
    id: int | None = None
    added: int = 0
    duplicates: int = 0
    replaced: int = 0
    conflicts: list[Conflict] = field(default_factory=list)
    instruments: list[str] = field(default_factory=list)
    new_instruments: list[str] = field(default_factory=list)
    load_tests: list[str] = field(default_factory=list)
    first_time: datetime | None = None
    last_time: datetime | None = None
    errors: list[Message] = field(default_factory=list)
    questions: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    level_runs: list[DatedRun] = field(default_factory=list)
    # In a preview only
    latest: list[Latest] = field(default_factory=list)
    likely_slips: dict[str, str] = field(default_factory=dict)

    @property
    def blocking(self) -> list[Message]:
        return self.errors + self.questions

    def take_messages(self, log: Log) -> None:
        self.errors, self.questions = log.of("error"), log.of("question")
        self.warnings, self.notes = log.of("warning"), log.of("note")
