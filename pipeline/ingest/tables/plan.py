"""A plan: what each column of a block is, and why. The preview shows it, and an answer changes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pipeline.ingest.glossary import IGNORED, ROLES
from pipeline.ingest.messages import Message
from pipeline.ingest.options import DateOrder
from pipeline.ingest.request import Answers
from pipeline.ingest.tables.block import Block, Heading
from pipeline.ingest.vocabulary import Meaning
from pipeline.model.base import Json
from pipeline.model.quantities import LOAD_QUANTITIES, NAMED_QUANTITIES

BY_HEADER = "Its header says so."
BY_CELLS = "Its cells show it."
BY_ANSWER = "You said so."
BY_FORMAT = "The format prescribes it."
NOT_UNDERSTOOD = "Its header is not understood."
OTHER = "other"  # the role of a column of an instrument of that kind. The role "value" says nothing yet
ACROSS = "across"  # the axis of a depth that is a distance
VAGUE = (None, "movement", "value", "pressure")
# In a column of their own, these belong to every instrument beside them.
SIDE_QUANTITIES = (*LOAD_QUANTITIES, "vacuum_kpa", "temperature_c", "barometer_kpa", "probe_constant")
# Columns that are not stored as they stand, and the quantity in whose unit each is.
HELPERS = {
    "fill_lift_m": "fill_height_m",
    "level_before_extension_m": "level_m",
    "level_after_extension_m": "level_m",
    "initial_level_m": "level_m",
    "previous_total_mm": "settlement_mm",
}


@dataclass(frozen=True)
class Column:
    heading: Heading
    meaning: Meaning
    why: str = BY_HEADER
    wording: str = ""  # the header without the names and sides in it

    @property
    def role(self) -> str | None:
        return self.meaning.role

    @property
    def position(self) -> int:
        return self.heading.position

    @property
    def label(self) -> str:
        return self.heading.label

    @property
    def content(self) -> str:
        return self.heading.content

    @property
    def says_whose(self) -> bool:
        """Its header gives an instrument or a side."""
        return bool(self.meaning.instrument or self.meaning.side)

    @property
    def is_certain(self) -> bool:
        return self.why in (BY_ANSWER, BY_FORMAT)

    @property
    def is_plain(self) -> bool:
        """Headed as in the plain layout, which programs write."""
        return self.heading.text.casefold() in ROLES and "_" in self.heading.text

    @property
    def is_used(self) -> bool:
        return self.role in NAMED_QUANTITIES or self.role in (*HELPERS, OTHER)

    @property
    def may_hold_values(self) -> bool:
        if self.role is None:
            return self.content == "number" or (
                bool(self.meaning.instrument or self.meaning.side) and self.content != "date"
            )
        return self.is_used or self.role in VAGUE

    @property
    def is_witness(self) -> bool:
        return self.role == IGNORED and bool(self.meaning.witness_of) and self.content == "number"

    def means(self, role: str | None, why: str | None = None, **changes: Any) -> "Column":
        return replace(self, meaning=replace(self.meaning, role=role, **changes), why=why or self.why)


Columns = tuple[Column, ...]


def having(columns: Iterable[Column], *roles: str | None) -> list[Column]:
    return [column for column in columns if column.role in roles]


def with_changed(columns: Columns, *changed: Column) -> Columns:
    by_position = {column.position: column for column in changed}
    return tuple(by_position.get(column.position, column) for column in columns)


@dataclass(frozen=True)
class Dialect:
    """What a format prescribes."""

    name: str = "table"
    date_order: DateOrder | None = None
    sign: str | None = None
    nan_is_gap: bool = False
    marks: dict[int, int] = field(default_factory=dict)  # status codes in the "status" column


@dataclass(frozen=True, eq=False)
class Plan:
    block: Block
    columns: Columns
    answers: Answers
    messages: Sequence[Message] = ()
    dialect: Dialect = Dialect()

    def having(self, *roles: str | None) -> list[Column]:
        return having(self.columns, *roles)

    def first(self, *roles: str) -> Column | None:
        return next(iter(self.having(*roles)), None)


def described(columns: Iterable[Column], place: str | None) -> list[Json]:
    """For the preview. `key` maps the column and no other."""
    return [
        {
            "number": column.heading.numbers[0],
            "header": column.heading.text,
            "role": column.role or IGNORED,
            "unit": column.meaning.unit,
            "instrument": " ".join(filter(None, (column.meaning.instrument, column.meaning.side))) or None,
            "sample": list(column.heading.sample[:3]),
            "why": column.why if column.role else NOT_UNDERSTOOD,
            "key": f"{f'{place}!' if place else ''}{column.heading.numbers[0]}",
        }
        for column in columns
    ]
