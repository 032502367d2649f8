"""What every channel takes, and how it can fail."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from pipeline.alarms.channels.deadline import TimedCall
from pipeline.model.base import Json


class AddressError(ValueError):
    pass


class DeliveryError(Exception):
    """`wait_seconds` is how long the service asks to be left alone. A final failure is not tried again."""

    def __init__(self, text: str, wait_seconds: float = 0, is_final: bool = False) -> None:
        super().__init__(text)
        self.wait_seconds, self.is_final = wait_seconds, is_final


@dataclass(frozen=True)
class Attachment:
    filename: str
    media_type: str
    content: bytes


@dataclass(frozen=True)
class Notice:
    title: str
    lines: list[str]
    link: str | None = None
    more: str = "And {} more."  # in the reader's language, for lines that do not fit
    is_action: bool = False
    delivery_id: int = 0
    facts: Json = field(default_factory=dict)  # for programs
    attachment: Attachment | None = None

    def body_lines(self, max_bytes: int = 10**9) -> list[str]:
        """Whole lines, as many as fit with the title and the link, and the number of those that do not."""
        ending = [self.link] if self.link else []
        room = max_bytes - len("\n".join([self.title, self.more.format(len(self.lines)), *ending]).encode()) - 1
        kept: list[str] = []
        for line in self.lines:
            if len(line.encode()) >= room:
                kept = kept or [shortened(line, room - 1)]
                break
            kept.append(line)
            room -= len(line.encode()) + 1
        left_out = len(self.lines) - len(kept)
        return [*kept, *([self.more.format(left_out)] if left_out else []), *ending]

    @property
    def body(self) -> str:
        return "\n".join(self.body_lines())

    def text(self, max_bytes: int) -> str:
        return shortened("\n".join([self.title, *self.body_lines(max_bytes)]), max_bytes)


def shortened(text: str, max_bytes: int) -> str:
    encoded = text.encode()
    return text if len(encoded) <= max_bytes else encoded[: max(max_bytes - 3, 0)].decode(errors="ignore") + "…"


@dataclass(frozen=True)
class Pace:
    per_minute: int | None = None
    gap_seconds: float = 0.0


class Channel(ABC):
    name: ClassVar[str]
    pace: ClassVar[Pace] = Pace()
    storm: ClassVar[int] = 4  # this many waiting messages of one kind go as a digest
    takes_attachments: ClassVar[bool] = False

    @property
    def kind(self) -> str:
        return self.name

    @property
    def recipients(self) -> tuple[str, ...]:
        """Each has a queue of its own."""
        return ("",)

    @property
    def shared_address(self) -> str | None:
        """Where a service limits one address, all destinations that use it keep one pace."""
        return None

    @abstractmethod
    def send(self, notice: Notice, recipient: str, call: TimedCall) -> None: ...
