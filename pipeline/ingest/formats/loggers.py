"""What logger and rod files share: a fixed layout, which goes through the same steps as any table."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Log, Message
from pipeline.ingest.parsed import ParsedFile, reading_of
from pipeline.ingest.request import Answers, Request
from pipeline.ingest.sheets import Sheet
from pipeline.ingest.tables.block import Block, Line, heading_of
from pipeline.ingest.tables.figures import read_figures
from pipeline.ingest.tables.mapping import mapped, matches
from pipeline.ingest.tables.other_kinds import of_known_columns
from pipeline.ingest.tables.plan import (
    BY_FORMAT,
    NOT_UNDERSTOOD,
    SIDE_QUANTITIES,
    Column,
    Dialect,
    Plan,
    described,
    with_changed,
)
from pipeline.ingest.tables.steps import read_planned
from pipeline.ingest.vocabulary import Meaning


def fixed_plan(
    sheet: Sheet,
    headers: Sequence[str],
    first_row: int,
    meanings: Sequence[Meaning],
    answers: Answers,
    dialect: Dialect,
) -> Plan:
    """`first_row` is the index of the first row of readings."""
    lines = [Line(number, row) for number, row in enumerate(sheet.head, 1) if row and number > first_row]
    if not lines:
        Log().stop("The file has a header but no readings.")
    headings = tuple(
        replace(heading_of(at, [header], lines), content="number", is_merged=False) for at, header in enumerate(headers)
    )
    block = Block(sheet, headings, lines, header=[Line(first_row, list(headers))], runs_on=True)
    columns = tuple(Column(heading, meaning, BY_FORMAT) for heading, meaning in zip(headings, meanings, strict=True))
    return Plan(block, columns, answers, (), dialect)


def read_channels(plan: Plan, request: Request) -> ParsedFile:
    """One row per time, and one column per channel."""
    columns, label = list(mapped(plan.columns, plan.answers)), plan.block.sheet.label
    free = [one for one in columns[1:] if one.why == BY_FORMAT and one.role != "time" and one.heading.text]
    columns = list(with_changed(tuple(columns), *of_known_columns(free, request)))
    messages = [
        Message("warning", f'The mapping names a column "{key}" that is not there.')
        for key in plan.answers.given.columns
        if not any(matches(key, [(plan.block, plan.columns)]))
    ]
    sensors = {
        column.meaning.instrument
        for column in columns
        if column.is_used
        and (column.role not in SIDE_QUANTITIES or column.role == "vacuum_kpa" or column.why != BY_FORMAT)
    }
    seen, unknown = set(), []
    for at, column in enumerate(columns):
        channel = (column.meaning.instrument, column.role)
        if column.role is None or (column.is_used and column.meaning.instrument not in (*sensors, None)):
            columns[at] = column.means(IGNORED, NOT_UNDERSTOOD)  # or a thermistor that belongs to no known sensor
            unknown.append(column.label)
        elif column.is_used and channel in seen:
            columns[at] = column.means(IGNORED)
        seen.add(channel)
    listed = ", ".join(unknown)[:300]
    if not sensors:
        example = 'such as {"3": "settlement_mm"} or --column 3=settlement_mm'
        text = f"The file does not say what these columns hold: {listed}. Map them, {example}."
        reading = reading_of(plan.dialect.name, plan.answers, label, described(columns, None))
        return ParsedFile([reading], messages=[*messages, Message("question", text, label, option="columns")])
    if unknown:
        text = f"These columns are not understood and not imported: {listed}."
        messages.append(Message("warning", text, label, option="columns"))
    plan = replace(plan, columns=tuple(columns), messages=messages)
    return read_planned([(plan, read_figures(plan))], request)
