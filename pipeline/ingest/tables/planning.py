"""Step 2: a first plan for each block, from its headers, its cells and the user's answers."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from pipeline.ingest.glossary import IGNORED, Aspect
from pipeline.ingest.messages import Message
from pipeline.ingest.numbers import figures_of, is_number, unit_in_cells
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.request import Answers, Request
from pipeline.ingest.tables.block import Block, Heading
from pipeline.ingest.tables.keys import NAMING_ROLES, settle_keys, with_telling_columns
from pipeline.ingest.tables.mapping import matches, names_given
from pipeline.ingest.tables.other_kinds import with_distances, with_other_columns
from pipeline.ingest.tables.plan import OTHER, SIDE_QUANTITIES, Column, Columns, Plan, having, with_changed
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


def _meaning_of_all_rows(wordings: Sequence[str], each: Sequence[Meaning], unit: str | None) -> Meaning:
    """The rows of a header read as one phrase; failing that, the lowest that means something."""
    said = [(text, meaning) for text, meaning in zip(wordings, each, strict=True) if meaning.role or meaning.aspect]
    # A title that spans the table is no reason to leave a column out.
    texts = [re.sub("record|记录|计算", "", text, flags=re.I) if len(text) > 5 else text for text, _ in said]
    texts = [text if split_unit(text)[1] == RATE else split_unit(text)[0] for text in texts]
    whole = meaning_of(" ".join([*texts, f"({unit})" if unit else ""]))
    return whole if whole.role or not said else said[-1][1]


def column_of(heading: Heading) -> Column:
    """What its header says. Each row of a header may give a name, a side, a quantity or a unit."""
    parts = [read_title([[part]]).name or part if ":" in part else part for part in heading.parts]
    each = [Meaning(None, instrument=part) if is_number(part) else meaning_of(part) for part in parts]
    wordings = [_wording(part, meaning) for part, meaning in zip(parts, each, strict=True)]
    unit = next((meaning.unit for meaning in reversed(each) if meaning.unit), None) or unit_in_cells(heading.sample)
    whole = each[0] if len(parts) == 1 else _meaning_of_all_rows(wordings, each, unit)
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


def _names_over_quantities(free: dict[Column, str], known: Container[str]) -> list[Column]:
    """Free words beside a known quantity: names, if the quantity repeats under several or they are known as such."""
    under = {column: words for column, words in free.items() if column.role is not None}
    repeated = Counter((column.role, column.meaning.aspect) for column in under)
    is_several = len(set(under.values())) > 1 and max(repeated.values()) > 1
    return [column for column, words in under.items() if is_several or words in known or kind_named(words)]


def _has_no_other_readings(columns: Columns) -> bool:
    """No column says what it holds or whose it is, apart from the fill and the like."""
    values = [column for column in columns if column.may_hold_values]
    is_named = having(columns, "instrument") or any(one.meaning.instrument and not one.is_certain for one in values)
    return not is_named and all(column.role in (None, *SIDE_QUANTITIES) for column in values)


def _are_bare_names(bare: Sequence[Column], columns: Columns, block: Block, answers: Answers) -> bool:
    """Free words alone, where the quantity is said elsewhere."""
    if not bare or not _has_no_other_readings(columns):
        return False
    if len(bare) > 1:
        return bool(answers.options.quantity or block.title.caption.quantities) and _are_alike(bare)
    is_named_elsewhere = block.title.name or block.sheet.is_one_of_several
    return bool(answers.options.quantity) and not bare[0].meaning.unit and not is_named_elsewhere


def _free_names(columns: Columns, block: Block, answers: Answers, request: Request) -> Columns:
    """Headers such as North and South, which are names only where the table leaves them nothing else to be."""
    free = {
        column: words
        for column in columns
        if column.may_hold_values and not column.is_certain and not column.says_whose and (words := _free_words(column))
    }
    known = request.known(list(set(free.values()))) if free else {}
    chosen = _names_over_quantities(free, known)
    bare = [column for column in free if column.role is None and not SUMMARY.search(free[column])]
    if all(free[column] in known for column in bare) or _are_bare_names(bare, columns, block, answers):
        chosen += bare
    return with_changed(columns, *(_named(column, free[column]) for column in chosen))


Held = tuple[str | None, Aspect]  # what a column holds


def _held(column: Column) -> Held:
    return column.role, column.meaning.aspect


def _is_mapped_beside(column: Column, values: Sequence[Column], counts: Counter[Held], answers: Answers) -> bool:
    """The user gave it a meaning, and what looks like a name in its header is only its header."""
    name = column.meaning.instrument
    if not column.is_certain or counts[_held(column)] != 1 or name in names_given(answers):
        return False
    has_unnamed = any(one.is_used and one.role not in SIDE_QUANTITIES and not one.meaning.instrument for one in values)
    is_sideline = column.role in SIDE_QUANTITIES and len(counts) > 1
    is_only_a_header = not kind_by_name(name or "") and [one.meaning.instrument for one in values].count(name) == 1
    return (has_unnamed or is_sideline) and is_only_a_header


def _is_mapped_like_another(column: Column, values: Sequence[Column]) -> bool:
    """Two columns that the user gave one meaning are two instruments, named by their headers."""
    if not column.is_certain or not column.is_used or column.says_whose:
        return False
    return sum(one.is_certain and one.meaning == column.meaning for one in values) > 1


def _own_instruments(columns: Columns, answers: Answers) -> Columns:
    """Take a name or side out of a header where it does not tell that column's instrument from another's."""
    values = [column for column in columns if column.may_hold_values or column.is_witness]
    counts = Counter(_held(column) for column in values if column.may_hold_values)
    rows_have_names, is_each_once = bool(having(columns, "instrument")), max(counts.values(), default=0) == 1
    sides = Counter(_held(column) for column in values if column.meaning.side)
    sides_tell_apart, changed = max(sides.values(), default=0) > 1, []
    for column in values:
        name, is_named_by_rows = column.meaning.instrument, is_each_once and rows_have_names and column.role is not None
        if column.role != OTHER and (is_named_by_rows or _is_mapped_beside(column, values, counts, answers)):
            name = None
        elif not rows_have_names and _is_mapped_like_another(column, values):
            name = column.label
        keeps_side = sides_tell_apart or (column.role is None and not column.wording)
        changed.append(column.means(column.role, instrument=name, side=column.meaning.side if keeps_side else None))
    return with_changed(columns, *changed)


def _without_summaries(columns: Columns) -> Columns:
    """A mean or a largest value beside the instruments' own columns is no instrument."""
    values = [column for column in columns if column.may_hold_values]
    has_instruments = sum(column.says_whose for column in values) > 1
    summaries = [
        column.means(IGNORED, "It sums up the other columns.")
        for column in values
        if has_instruments
        and not column.is_certain
        and not column.says_whose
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
    columns = with_other_columns(with_distances(columns, block, answers, request), answers, request)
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
