"""What an import has to tell its user."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NoReturn

from pipeline.ingest.glossary import IGNORED
from pipeline.model.base import CONTROL
from pipeline.model.errors import RefusalError

MAX_MESSAGES = 50
MAX_ROWS_LISTED = 12
Level = Literal["error", "question", "warning", "note"]


@dataclass(frozen=True)
class Message:
    level: Level
    text: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    option: str | None = None
    choices: tuple[str, ...] = ()
    """The likeliest first."""
    key: str | None = None
    """For the option `columns`: the key that maps this column and no other."""

    def located(self, filename: str) -> str:
        parts = (("sheet", self.sheet), ("row", self.row), ("column", self.column))
        place = ", ".join([filename, *(f"{name} {value}" for name, value in parts if value)])
        answer = ""
        choices = f": {' | '.join(self.choices)}" if self.choices else ""
        if self.option and "@" in self.option:
            answer = f' Option {self.option} (--answer "{self.option}=…"){choices}.'
        elif self.option == "columns":
            answer = (
                f' Option columns (--column "{self.key}=…"){choices}.' if self.key else " Option columns (--column)."
            )
        elif self.option:
            answer = f" Option {self.option} (--{self.option.replace('_', '-')}){choices}."
        return f"{place}: {self.text}{answer}"


class FileRefusedError(RefusalError):
    """Reading cannot go on. Carries all that there is to say so far."""

    def __init__(self, messages: Sequence[Message]) -> None:
        super().__init__(messages[-1].text)
        self.messages = messages


class NotATableError(RefusalError):
    """A file or sheet of the wrong kind."""


def _with_a_way_out(message: Message) -> Message:
    """A column that is asked about can always be left out."""
    if message.level != "question" or message.option != "columns" or not message.key or IGNORED in message.choices:
        return message
    return replace(message, choices=(*message.choices, IGNORED))


@dataclass
class Log:
    """Collects one step's messages: each once, and each question once."""

    sheet: str | None = None
    messages: list[Message] = field(default_factory=list)

    def add(
        self,
        level: Level,
        text: str,
        row: int | None = None,
        column: str | None = None,
        option: str | None = None,
        choices: tuple[str, ...] = (),
    ) -> None:
        self.extend([Message(level, CONTROL.sub("?", text), self.sheet, row, column, option, choices)])

    def extend(self, messages: Iterable[Message]) -> None:
        for message in map(_with_a_way_out, messages):
            alike = self.of(message.level)
            is_one_answer = message.level == "question" and (message.option != "columns" or message.key)
            if is_one_answer and any((one.option, one.key) == (message.option, message.key) for one in alike):
                continue
            if len(alike) < MAX_MESSAGES and message not in alike:
                self.messages.append(message)
            elif len(alike) == MAX_MESSAGES:
                self.messages.append(Message(message.level, "There are more of these."))

    def stop(
        self, text: str, row: int | None = None, option: str | None = None, choices: tuple[str, ...] = ()
    ) -> NoReturn:
        self.add("question" if option else "error", text, row, option=option, choices=choices)
        raise FileRefusedError(self.messages)

    def skipped(self, level: Level, rows: Sequence[int], why: str, column: str | None = None) -> None:
        if len(rows):
            self.add(level, f"Not imported, {why}: {describe_rows(rows)}.", int(rows[0]), column)

    def bad_row(self, text: str, row: int | None, column: str | None, may_skip: bool) -> None:
        self.add("warning" if may_skip else "error", f"Not imported: {text}" if may_skip else text, row, column)

    def of(self, level: Level) -> list[Message]:
        return [message for message in self.messages if message.level == level]

    @property
    def blocking(self) -> list[Message]:
        return self.of("error") + self.of("question")


def describe_rows(rows: Sequence[int]) -> str:
    spans: list[list[int]] = []
    for row in rows:
        if spans and row == spans[-1][1] + 1:
            spans[-1][1] = row
        elif len(spans) == MAX_ROWS_LISTED:
            break
        else:
            spans.append([row, row])
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
    more = f" … ({len(rows)} in all)" if spans[-1][1] != rows[-1] else ""
    return f"{'row' if len(rows) == 1 else 'rows'} {listed}{more}"


def quoted(cell: str) -> str:
    return f'"{cell[:40]}…"' if len(cell) > 40 else f'"{cell}"'
