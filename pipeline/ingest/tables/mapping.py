"""The user's word on columns. It applies to the columns that it can have been meant for, and to no others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline.ingest.messages import Log
from pipeline.ingest.request import Answers
from pipeline.ingest.tables.block import Block
from pipeline.ingest.tables.plan import ACROSS, BY_ANSWER, HELPERS, OTHER, VAGUE, Column, Columns, with_changed
from pipeline.ingest.vocabulary import Meaning, meaning_of
from pipeline.model.quantities import OTHER_QUANTITY


def meaning_answered(value: str) -> Meaning:
    text, _, instrument = value.partition("@")
    # "settlement_mm (?)" names the quantity but leaves its unit to the file or the options.
    plain = text.removesuffix("(?)").strip()
    meaning = Meaning(plain, plain.rpartition("_")[2]) if plain in HELPERS else meaning_of(plain)
    if plain == OTHER or (plain == OTHER_QUANTITY and instrument):
        meaning = Meaning(OTHER)
    if plain == "distance_m":
        meaning = Meaning("depth_m", "m", axis=ACROSS)
    if meaning.role is None:
        text = f'"{value}" is no known meaning. Write it like a header, such as settlement_mm or ignore.'
        Log().stop(text, option="columns")
    return replace(meaning, unit=None if plain != text.strip() else meaning.unit, instrument=instrument.strip() or None)


def _named(columns: Columns, key: str) -> list[Column]:
    """By header; by what the header says beside a name, with #2 for its repeat; or by number."""
    wanted = " ".join(key.split()).casefold()
    wording, _, repeat = wanted.rpartition("#")
    groups: dict[tuple[str | None, str | None], list[Column]] = {}
    for column in columns:
        if column.wording.casefold() == wording:
            groups.setdefault((column.meaning.instrument, column.meaning.side), []).append(column)
    return (
        [column for column in columns if column.heading.text.casefold() == wanted]
        or [column for column in columns if wanted in map(str, column.heading.numbers) and _is_its_own(column, columns)]
        or [column for column in columns if column.wording.casefold() == wanted]
        or [one for group in groups.values() for at, one in enumerate(group, 1) if str(at) == repeat]
    )


def _is_its_own(column: Column, columns: Columns) -> bool:
    """Dates taken from the header stand in the columns of their values, and a number there means the values."""
    return not any(
        other.position > column.position and column.heading.numbers[0] in other.heading.numbers for other in columns
    )


def _is_unclear(column: Column) -> bool:
    return column.role in VAGUE and not column.meaning.instrument


def matches(key: str, blocks: Sequence[tuple[Block, Columns]]) -> Iterator[tuple[Block, str, list[Column]]]:
    """Each block that a key reaches, the key without its place, and the columns."""
    place, _, own_key = key.rpartition("!")
    here = [(block, columns) for block, columns in blocks if place in block.places]
    own_key, here = (own_key, here) if place and here else (key, list(blocks))
    found = [(block, named) for block, columns in here if (named := _named(columns, own_key))]
    if own_key.strip().isdecimal() and found:
        # Column 3 is one thing on this sheet and another on the next. The answer is for those that need one.
        unclear = [(block, named) for block, named in found if _is_unclear(named[0])]
        found = unclear or [
            (block, named)
            for block, named in found
            if (named[0].wording, block.title.caption) == (found[0][1][0].wording, found[0][0].title.caption)
        ]
    return ((block, own_key, named) for block, named in found)


def mapped(columns: Columns, answers: Answers) -> Columns:
    """With the answers that have been found to apply to this block."""
    for key, value in answers.options.columns.items():
        meaning = meaning_answered(value)
        changed = [
            replace(
                column,
                meaning=replace(
                    meaning,
                    unit=meaning.unit or column.meaning.unit,
                    instrument=meaning.instrument or column.meaning.instrument,
                    side=None if meaning.instrument else column.meaning.side,
                ),
                why=BY_ANSWER,
            )
            for column in _named(columns, key)
        ]
        columns = with_changed(columns, *changed)
    return columns


def names_given(answers: Answers) -> set[str]:
    return {value.partition("@")[2].strip() for value in answers.options.columns.values()} - {""}
