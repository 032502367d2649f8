"""What a table's header or footnotes say of its sign and unit, where its title does not."""

from dataclasses import replace
from itertools import takewhile

from pipeline.ingest.tables.block import Block
from pipeline.ingest.tables.titles import read_title, sign_stated
from pipeline.ingest.vocabulary import quantities_named


def _footnotes(block: Block) -> list[str]:
    below = takewhile(lambda line: not line.holding("number"), () if block.runs_on else reversed(block.lines))
    return [" ".join(line.cells) for line in below]


def with_notes(block: Block, last_on_the_sheet: Block) -> Block:
    notes = _footnotes(block) + _footnotes(last_on_the_sheet)
    headers = [heading.text for heading in block.headings]
    signs = {sign for text in (*headers, *notes) if (sign := sign_stated(text))}
    of_movement = [note for note in notes if set(quantities_named(note)) <= {"settlement_mm", "lateral_mm"}]
    units = {unit for note in of_movement if (unit := read_title([[note]]).unit)}
    sign, unit = (stated.pop() if len(stated) == 1 else None for stated in (signs, units))
    return replace(block, title=replace(block.title, sign=block.title.sign or sign, unit=block.title.unit or unit))
