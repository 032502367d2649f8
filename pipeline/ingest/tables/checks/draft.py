"""What the checks work from, and what they hand on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from pipeline.ingest.messages import Level, Message
from pipeline.ingest.request import Answers, Request, StoredValue
from pipeline.ingest.tables.families import Group, Ledger
from pipeline.ingest.tables.plan import Column, Columns, having, with_changed
from pipeline.ingest.tables.titles import Title
from pipeline.ingest.units import split_unit

ASKED = "It is being asked about."


class Sequel(NamedTuple):
    """An instrument's last stored value, and the file's next."""

    stored: float
    written: float
    is_later: bool  # all of the file's values come after the stored one


@dataclass(frozen=True, eq=False)
class Clues:
    family: Sequence[Group]
    ledger: Ledger
    answers: Answers
    request: Request
    kind: str | None  # of its instruments
    is_kind_known: bool  # from the project, rather than from their names
    is_whole_file: bool

    @property
    def title(self) -> Title:
        return self.family[0].plan.block.title

    @property
    def is_by_depth(self) -> bool:
        return bool(self.family[0].plan.having("depth_m"))

    @cached_property
    def stored(self) -> Mapping[str, Mapping[str, StoredValue]]:
        """Each instrument's latest stored values, up to the file's last reading of it."""
        last_us = dict(zip(self.ledger.codes.tolist(), self.ledger.time_us.tolist(), strict=True))
        if self.is_by_depth or self.family[0].timing.in_elapsed_days:
            return {}
        return self.request.history({self.ledger.names[code]: time for code, time in list(last_us.items())[:300]})

    def sequels(self, column: Column, quantity: str) -> Iterator[Sequel]:
        for span in self.ledger.spans(column):
            if last := self.stored.get(self.ledger.names[self.ledger.codes[span[0]]], {}).get(quantity):
                times = self.ledger.time_us[span]
                at = min(int(times.searchsorted(last.time_us)), len(span) - 1)
                yield Sequel(last.value, float(self.ledger.of(column)[span[at]]), bool(times[0] > last.time_us))


def is_bare(column: Column) -> bool:
    """Its header is a name, and perhaps a unit, and no more."""
    return not split_unit(split_unit(column.wording)[0])[0] and bool(column.heading.parts or column.heading.sources)


@dataclass(frozen=True)
class Draft:
    columns: Columns
    messages: tuple[Message, ...] = ()
    signs: Mapping[int, str] = field(default_factory=dict)  # by group
    used_quantity: bool = False  # the answer of that name

    def having(self, *roles: str | None) -> list[Column]:
        return having(self.columns, *roles)

    def changed(self, *columns: Column) -> "Draft":
        return replace(self, columns=with_changed(self.columns, *columns))

    def told(
        self,
        clues: Clues,
        level: Level,
        text: str,
        column: Column | None = None,
        option: str | None = None,
        choices: Sequence[str] = (),
        row: int | None = None,
        source: int = 0,
    ) -> "Draft":
        key = self._key(clues, column) if column and option == "columns" else None
        sheet = clues.family[source].plan.block.sheet.label
        message = Message(
            level, text, sheet, row, key or (column.label if column else None), option, tuple(choices), key
        )
        return replace(self, messages=(*self.messages, message))

    def asked(self, clues: Clues, text: str, likeliest: Column, choices: Sequence[str]) -> "Draft":
        """Ask what a column holds, and go on as if it were `likeliest`."""
        if likeliest.why == ASKED:
            return self
        is_bare_one = (
            is_bare(likeliest) and sum(map(is_bare, self.columns)) == 1 and not any("@" in one for one in choices)
        )
        draft = self.told(clues, "question", text, likeliest, "quantity" if is_bare_one else "columns", choices)
        return draft.changed(replace(likeliest, why=ASKED))

    def _key(self, clues: Clues, column: Column) -> str:
        """One key for this column in all the family's groups."""
        twins = [one.position for one in self.columns if one.wording.casefold() == column.wording.casefold()]
        is_named = column.says_whose and len(clues.family) > 1
        if is_named and column.wording:
            return column.wording if len(twins) == 1 else f"{column.wording}#{twins.index(column.position) + 1}"
        headers = [one.heading.text.casefold() for one in clues.family[0].plan.columns]
        return column.label if headers.count(column.heading.text.casefold()) == 1 else str(column.heading.numbers[0])
