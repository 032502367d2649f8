"""Step 2: a first plan for each block, from its headers, its cells and the user's answers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Message
from pipeline.ingest.numbers import figures_of, is_number, unit_in_cells
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.request import Answers, Request
from pipeline.ingest.tables.block import Block, Heading
from pipeline.ingest.tables.keys import NAMING_ROLES, settle_keys, with_telling_columns
from pipeline.ingest.tables.mapping import matches, names_given
from pipeline.ingest.tables.plan import SIDE_QUANTITIES, Column, Columns, Plan, having, with_changed
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.tables.shapes import starts_near_zero
from pipeline.ingest.tables.titles import read_title
from pipeline.ingest.times import read_time
from pipeline.ingest.units import RATE, split_unit, unit_named
from pipeline.ingest.vocabulary import Meaning, kind_by_name, kind_named, meaning_of

MOST_UNEQUAL = 50  # ratio of two instruments' movements in one table


def _wording(part: str, meaning: Meaning) -> str:
    for name in (*(meaning.instrument or "").split(" "), meaning.side or ""):
        part = part.replace(name, " ", 1) if name else part
    return " ".join(part.split()).strip(" -_/:")


def column_of(heading: Heading) -> Column:
    """What its header says. Each row of a header may give a name, a side, a quantity or a unit."""
    parts = [read_title([[part]]).name or part if ":" in part else part for part in heading.parts]
    each = [Meaning(None, instrument=part) if is_number(part) else meaning_of(part) for part in parts]
    wordings = [_wording(part, meaning) for part, meaning in zip(parts, each, strict=True)]
    unit = next((meaning.unit for meaning in reversed(each) if meaning.unit), None) or unit_in_cells(heading.sample)
    said = [(text, meaning) for text, meaning in zip(wordings, each, strict=True) if meaning.role or meaning.aspect]
    # A title that spans the table is no reason to leave a column out.
    said = [
        (re.sub("record|记录|计算", "", text, flags=re.I) if len(parts) > 1 and len(text) > 5 else text, one)
        for text, one in said
    ]
    if len(parts) == 1:
        whole = each[0]
    else:
        texts = [text if split_unit(text)[1] == RATE else split_unit(text)[0] for text, _ in said]
        whole = meaning_of(" ".join([*texts, f"({unit})" if unit else ""]))
        whole = whole if whole.role or not said else said[-1][1]
    names = [meaning.instrument for meaning in each if meaning.instrument]
    side = next((meaning.side for meaning in each if meaning.side), None)
    meaning = replace(whole, unit=unit, instrument="/".join(names) or None, side=side)
    return Column(heading, meaning, wording=" ".join(filter(None, wordings)))


def _free_words(column: Column) -> str:
    """The parts of its header that mean nothing known, and so may be a name."""
    parts = (part for part in column.heading.parts if not (meaning_of(part).role or unit_named(part)))
    return next(filter(None, (split_unit(part)[0] for part in parts)), "")


def _named(column: Column, name: str) -> Column:
    wording = " ".join(column.wording.replace(name, " ", 1).split())
    return replace(column.means(column.role, instrument=name), wording=wording)


def _letters_as_names(columns: Columns) -> Columns:
    """A, B and C side by side are no axes, nor is North beside South a coordinate."""
    texts = {
        column: split_unit(column.heading.parts[-1])[0] or column.heading.parts[-1]
        for column in columns
        if column.heading.parts and not column.is_certain
    }
    written = {text.casefold() for text in texts.values()}
    names = set("abcdefgh") if {"a", "b"} <= written and not having(columns, "depth_m") else set()
    names |= {"north", "east", "south", "west"} if {"south", "west"} & written else set()
    changed = []
    for column, text in texts.items():
        if text.casefold() in names:
            # The rest of the header is read with a name in the letter's place that can be nothing else.
            *upper, last = column.heading.parts
            own = column_of(replace(column.heading, parts=(*upper, last.replace(text, "X0", 1))))
            name = (own.meaning.instrument or "").replace("X0", text)
            changed.append(replace(own.means(own.role, instrument=name), heading=column.heading))
    return with_changed(columns, *changed)


def _are_alike(columns: Sequence[Column]) -> bool:
    """As several instruments of one kind are: one unit, one size, and all or none starting from zero."""
    records = [record for column in columns if len(record := figures_of(column.heading.sample))]
    sizes = [float(np.abs(record).max()) for record in records if record.any()]
    is_one_size = max(sizes, default=0) <= MOST_UNEQUAL * min(sizes, default=0)
    return (
        len({column.meaning.unit for column in columns}) == 1
        and is_one_size
        and len(set(map(starts_near_zero, records))) <= 1
    )


def _free_names(columns: Columns, block: Block, answers: Answers, request: Request) -> Columns:
    """Headers such as North and South, which are names only where the table leaves them nothing else to be."""
    values = [column for column in columns if column.may_hold_values and not column.is_certain]
    free = {
        column: words
        for column in values
        if not (column.meaning.instrument or column.meaning.side) and (words := _free_words(column))
    }
    under = {column: words for column, words in free.items() if column.role is not None}
    repeated = Counter((column.role, column.meaning.aspect) for column in under)
    bare = [column for column in free if column.role is None and not SUMMARY.search(free[column])]
    known = request.known(list(set(free.values()))) if free else {}
    is_several = len(set(under.values())) > 1 and max(repeated.values()) > 1
    chosen = [column for column, words in under.items() if is_several or words in known or kind_named(words)]
    is_alone = all(
        column in bare or column.role in SIDE_QUANTITIES or column.role is None
        for column in columns
        if column.may_hold_values
    )
    is_alone &= not having(columns, "instrument") and not any(column.meaning.instrument for column in values)
    is_said = bool(answers.options.quantity or block.title.caption.quantities)
    if (bare and all(free[column] in known for column in bare)) or (
        is_alone and is_said and len(bare) > 1 and _are_alike(bare)
    ):
        chosen += bare
    elif is_alone and len(bare) == 1 and answers.options.quantity and not bare[0].meaning.unit:
        chosen += [] if block.title.name or block.sheet.is_one_of_several else bare
    return with_changed(columns, *(_named(column, free[column]) for column in chosen))


def _own_instruments(columns: Columns, answers: Answers) -> Columns:
    """Take a name or side out of a header where it does not tell that column's instrument from another's."""
    values = [column for column in columns if column.may_hold_values or column.is_witness]
    counts = Counter((column.role, column.meaning.aspect) for column in values if column.may_hold_values)
    is_each_once = max(counts.values(), default=0) == 1
    has_unnamed = any(
        column.is_used and column.role not in SIDE_QUANTITIES and not column.meaning.instrument for column in values
    )
    sides = Counter((column.role, column.meaning.aspect) for column in values if column.meaning.side)
    changed = []
    for column in values:
        name, side = column.meaning.instrument, column.meaning.side
        is_lone = counts[column.role, column.meaning.aspect] == 1 and name not in names_given(answers)
        is_sideline = column.role in SIDE_QUANTITIES and len(counts) > 1
        is_named_by_rows = is_each_once and having(columns, "instrument") and column.role is not None
        is_only_a_header = not kind_by_name(name or "") and [one.meaning.instrument for one in values].count(name) == 1
        is_mapped_beside = column.is_certain and is_lone and (has_unnamed or is_sideline) and is_only_a_header
        if is_named_by_rows or is_mapped_beside:
            name = None
        elif column.is_certain and not (name or side) and not having(columns, "instrument"):
            twins = [one for one in values if one.is_certain and one.meaning == column.meaning]
            name = column.label if len(twins) > 1 and column.is_used else None
        side = side if max(sides.values(), default=0) > 1 or (column.role is None and not column.wording) else None
        changed.append(column.means(column.role, instrument=name, side=side))
    return with_changed(columns, *changed)


def _without_summaries(columns: Columns) -> Columns:
    """A mean or a largest value beside the instruments' own columns is no instrument."""
    values = [column for column in columns if column.may_hold_values]
    has_instruments = sum(bool(column.meaning.instrument or column.meaning.side) for column in values) > 1
    summaries = [
        column.means(IGNORED, "It sums up the other columns.")
        for column in values
        if has_instruments
        and not column.is_certain
        and not (column.meaning.instrument or column.meaning.side)
        and column.role not in SIDE_QUANTITIES
        and SUMMARY.search(column.heading.text)
    ]
    return with_changed(columns, *summaries)


def answers_for(blocks: Sequence[tuple[Block, Columns]], request: Request) -> tuple[list[Answers], list[Message]]:
    """Each block's answers, with those on columns narrowed to the ones that reach it."""
    reached: dict[Block, dict[str, str]] = {block: {} for block, _ in blocks}
    messages = []
    for key, value in request.given.columns.items():
        found = list(matches(key, blocks))
        for block, own_key, _ in found:
            reached[block][own_key] = value
        if not found:
            messages.append(Message("warning", f'The mapping names a column "{key}" that is not there.'))
    given, all_answers = request.given.written(), []
    given.pop("columns", None)
    for block, own in reached.items():
        sheet_words = read_title([[block.sheet.label]]).words if block.sheet.label else ()
        caption = block.title.caption
        variant = (*caption.quantities, *filter(None, [caption.aspect]), *sorted(sheet_words))
        narrowed = replace(request, given=ImportOptions.checked(given | ({"columns": own} if own else {})))
        all_answers.append(narrowed.answers(*block.layout, variant=variant).within(*block.places))
    return all_answers, messages


def plan_readings(block: Block, columns: Columns, answers: Answers, request: Request) -> Plan:
    columns = settle_keys(_letters_as_names(columns), block)
    columns, questions = with_telling_columns(columns, block)
    columns = _without_summaries(_own_instruments(_free_names(columns, block, answers, request), answers))
    for column in having(columns, "time"):
        if column.content == "number" and not any(read_time(cell) for cell in column.heading.sample):
            text = f'"{column.label}" holds numbers, not dates. If they are elapsed days, map it to day.'
            questions.append(
                Message("question", text, block.sheet.label, None, column.label, "columns", ("day",), column.label)
            )
            columns = with_changed(columns, column.means("day"))
    return Plan(block, columns, answers, questions)


def is_table_of_readings(plan: Plan) -> bool:
    """It has values, and a time or at least the names or depths that a survey would have."""
    values = [
        column
        for column in plan.columns
        if column.may_hold_values or (column.is_witness and column.meaning.aspect == "rate")
    ]
    if plan.having("time", "day") or plan.block.title.survey_dates or plan.answers.options.time:
        return bool(values) and (
            bool(plan.having("time", "day", *NAMING_ROLES, "depth_m")) or any(column.role for column in values)
        )
    is_measured = any(column.role is not None for column in values) or bool(values and plan.block.title.caption.unit)
    return is_measured and bool(plan.having(*NAMING_ROLES, "depth_m"))
