"""What an import has to tell its user."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NoReturn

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

    def located(self, filename: str) -> str:
        parts = (("sheet", self.sheet), ("row", self.row), ("column", self.column))
        place = ", ".join([filename, *(f"{name} {value}" for name, value in parts if value)])
        answer = ""
        if self.option:
            flag = {"columns": "column"}.get(self.option, self.option.replace("_", "-"))
            choices = f": {' | '.join(self.choices)}" if self.choices else ""
            answer = f" Option {self.option} (--{flag}){choices}."
        return f"{place}: {self.text}{answer}"


class FileRefusedError(RefusalError):
    """Reading cannot go on. The log says why."""


class NotATableError(RefusalError):
    """A file or sheet of the wrong kind."""


@dataclass
class Log:
    messages: list[Message] = field(default_factory=list)
    sheet: str | None = None

    def add(
        self,
        level: Level,
        text: str,
        row: int | None = None,
        column: str | None = None,
        option: str | None = None,
        choices: tuple[str, ...] = (),
    ) -> None:
        message = Message(level, CONTROL.sub("?", text), self.sheet, row, column, option, choices)
        if level == "question" and option != "columns" and any(m.option == option for m in self.of(level)):
            return
        count = len(self.of(level))
        if count < MAX_MESSAGES and message not in self.messages:
            self.messages.append(message)
        elif count == MAX_MESSAGES:
            self.messages.append(Message(level, "There are more of these."))

    def stop(
        self, text: str, row: int | None = None, option: str | None = None, choices: tuple[str, ...] = ()
    ) -> NoReturn:
        self.add("question" if option else "error", text, row, option=option, choices=choices)
        raise FileRefusedError(text)

    def skipped(self, level: Level, rows: Sequence[int], why: str, column: str | None = None) -> None:
        if len(rows):
            self.add(level, f"Not imported, {why}: {describe_rows(rows)}.", int(rows[0]), column)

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
