"""Sheets that people lay out themselves. Each block is a table of readings, a load test or a list of instruments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline.ingest.formats import load_test_columns, load_tests, quantity_rows, register
from pipeline.ingest.messages import FileRefusedError, Message, NotATableError, describe_rows
from pipeline.ingest.parsed import ParsedFile, joined
from pipeline.ingest.request import Answers, Request
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.tables.block import Block
from pipeline.ingest.tables.chains import sensors_of, unchained
from pipeline.ingest.tables.figures import BlockValues, read_figures
from pipeline.ingest.tables.finding import find_blocks
from pipeline.ingest.tables.mapping import mapped
from pipeline.ingest.tables.notes import with_notes
from pipeline.ingest.tables.plan import Columns, Plan
from pipeline.ingest.tables.planning import answers_for, column_of, is_table_of_readings, plan_readings
from pipeline.ingest.tables.steps import once_per_layout, read_planned
from pipeline.ingest.tables.titles import read_title
from pipeline.ingest.tables.unfolding import needs_unfolding, unfolded

NO_TABLE = "No table of readings was found: it needs a date or day column and a column of numbers."


def _with_sheet_name(block: Block) -> Block:
    """The name may give the date, the section or the quantity. What it gives as an instrument's name is tried later."""
    near_date = next((date for _, date in block.title.dates), None) or block.title.mid_year
    own = replace(read_title([[block.sheet.name or ""]], near_date), name=None, loose_names=())
    title = block.title.over(own)
    return replace(
        block, title=replace(title, dates=(*block.title.dates, *own.dates) if block.is_alone else title.dates)
    )


def _blocks(sheet: Sheet, whole: bool) -> list[Block]:
    if listing := register.block_on(sheet):
        return [listing]
    blocks = find_blocks(sheet, whole)
    if blocks and blocks[0].runs_on and (needs_unfolding(blocks[0]) or sensors_of(blocks[0])):
        blocks = find_blocks(sheet, whole=True)
    return [unfolded(unchained(_with_sheet_name(with_notes(block, blocks[-1])))) for block in blocks]


def _planned(block: Block, columns: Columns, answers: Answers, request: Request) -> ParsedFile | Plan | None:
    """A plan for readings, which are checked across blocks. The other kinds of table are read at once."""
    plan = Plan(block, mapped(columns, answers), answers)
    if load_test_columns.recognises(plan):
        return load_tests.read(plan, request)
    if block.layout[0] == "register" and not answers.options.time:
        return register.read(plan, request)
    if plan.having("quantity") and plan.having("value"):
        return quantity_rows.read(plan, request)
    readings = plan_readings(block, plan.columns, answers, request)
    if is_table_of_readings(readings):
        return readings
    questions = load_test_columns.asked_of_an_unknown_table(plan)
    return ParsedFile(messages=questions) if questions else None


def _left_out(
    sheets: Sequence[Sheet], blocks: Sequence[Block], used: set[Block], refused: set[Sheet]
) -> Iterator[Message]:
    read = {block.sheet for block in used} | refused
    if unread := [str(sheet.name) for sheet in sheets if sheet not in read]:
        yield Message("warning", f"These sheets hold no table of readings and are not imported: {', '.join(unread)}.")
    for block in blocks:
        if rows := block.passed_over:
            yield Message(
                "warning", f"Not imported, above the header: {describe_rows(rows)}.", block.sheet.label, rows[0]
            )
        if block not in used and block.sheet in read:
            text = f"The cells {block.cell_range} hold no table of readings and are not imported."
            yield Message("warning", text, block.sheet.label, block.lines[0].number)
        elif block.left_out and block in used:
            text = f"These columns belong to no one date and are not imported: {', '.join(block.left_out)[:300]}."
            yield Message("note", text, block.sheet.label)


def read(sheets: Sequence[Sheet], request: Request, may_be_empty: bool, whole: bool = False) -> ParsedFile:
    parts, blocks, refused = [], list[Block](), set[Sheet]()
    for sheet in sheets:
        try:
            blocks += _blocks(sheet, whole)
        except FileRefusedError as error:  # the other sheets may have questions too
            parts.append(ParsedFile(messages=error.messages))
            refused.add(sheet)
    headed = [(block, tuple(map(column_of, block.headings))) for block in blocks]
    all_answers, messages = answers_for(headed, request)
    planned: list[tuple[Plan, BlockValues]] = []
    used = set()
    for (block, columns), answers in zip(headed, all_answers, strict=True):
        try:
            found = _planned(block, columns, answers, request)
        except FileRefusedError as error:
            found = ParsedFile(messages=error.messages)
        used |= {block} if found else set()
        if isinstance(found, Plan):
            planned.append((found, read_figures(found)))
        elif found:
            parts.append(found)
    if not whole and any(figures.has_other_tables for _, figures in planned):
        return read(sheets, request, may_be_empty, whole=True)
    if not (used or refused or may_be_empty):
        is_header_alone = len(sheets) == 1 and sum(map(bool, sheets[0].head)) == 1
        raise NotATableError("The file has a header but no readings." if is_header_alone else NO_TABLE)
    told = ParsedFile(messages=[*(messages if used else ()), *_left_out(sheets, blocks, used, refused)])
    parsed = joined([*parts, *([read_planned(planned, request)] if planned else ()), told])
    return replace(parsed, readings=once_per_layout(parsed.readings), tests=load_tests.with_unloading(parsed.tests))
