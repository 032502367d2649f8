"""From planned blocks to checked readings. Each step takes plain values and returns new ones."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline.ingest.messages import Log, Message
from pipeline.ingest.options import FOR_ONE_TABLE
from pipeline.ingest.parsed import LayoutRead, ParsedFile, joined, reading_of
from pipeline.ingest.request import Request
from pipeline.ingest.tables.block import letters_of
from pipeline.ingest.tables.checks import checked
from pipeline.ingest.tables.checks.draft import Clues, Draft
from pipeline.ingest.tables.clashes import doubt_shared_names
from pipeline.ingest.tables.derived import stored_quantities
from pipeline.ingest.tables.families import Group, columns_by_instrument, families_of, is_vague, kind_of, ledger_of
from pipeline.ingest.tables.figures import BlockValues
from pipeline.ingest.tables.naming import identities_of, name_from_the_file, resolve
from pipeline.ingest.tables.plan import Plan, described, with_changed
from pipeline.ingest.tables.readings import Checked, readings_of, with_one_sign
from pipeline.ingest.tables.timing import order_shown, timing_of
from pipeline.model.base import Json

MOST_BLOCKS_LISTED = 20


def _groups(read: Sequence[tuple[Plan, BlockValues]], request: Request) -> tuple[list[Group], list[Message]]:
    """Each instrument's columns, with its rows' times and names."""
    orders = {order for plan, figures in read for order in order_shown(plan, figures)}
    unnamed = []
    for plan, figures in read:
        timing, by_whose = timing_of(plan, figures, orders, request.filename), columns_by_instrument(plan, figures)
        for whose, columns in by_whose.items():
            identities = identities_of(plan, figures.keys, *whose, len(by_whose) == 1, request)
            unnamed.append((Group(plan, figures, timing, columns, []), identities))
    named, messages = resolve([one for _, identities in unnamed for one in identities], request)
    return [replace(group, named=[named[one] for one in identities]) for group, identities in unnamed], messages


def _places(family: Sequence[Group]) -> tuple[str, str]:
    """For answers that are meant for this family alone: its first block, and its first column there."""
    block = family[0].plan.block
    return block.place, f"{block.place} column {letters_of(family[0].columns[0].heading.numbers[0])}"


def _for_one_place(messages: Sequence[Message], place: str, shared: set[str | None]) -> Iterator[Message]:
    """A question that several families ask is put for each one's own place."""
    for message in messages:
        if message.option == "columns" and message.key in shared:
            yield replace(message, key=f"{place.partition(' column ')[0]}!{message.key}")
        elif message.level == "question" and message.option in shared:
            yield replace(message, option=f"{message.option}@{place}")
        else:
            yield message


def _questions_placed(families: Sequence[Sequence[Group]], drafts: Sequence[Draft]) -> Iterator[Message]:
    asked = Counter(
        option for draft in drafts for option in {one.option for one in draft.messages if one.level == "question"}
    )
    blocks = Counter(_places(family)[0] for family in families)
    for family, draft in zip(families, drafts, strict=True):
        plans = {group.plan for group in family}
        others = (
            column for other in families for group in other if group.plan not in plans for column in group.columns
        )
        has_keys = any(message.key for message in draft.messages)
        keys = (
            {key for column in others for key in (column.label, column.wording, str(column.heading.numbers[0]))}
            if has_keys and len(plans) == 1
            else set()
        )
        shared = {option for option in FOR_ONE_TABLE if asked[option] > 1} | keys
        block_place, column_place = _places(family)
        yield from _for_one_place(draft.messages, block_place if blocks[block_place] == 1 else column_place, {*shared})


def _dates_asked(groups: Sequence[Group]) -> Iterator[Message]:
    timings = {group.plan: group.timing for group in groups}
    is_several = sum(message.option == "time" for timing in timings.values() for message in timing.messages) > 1
    for plan, timing in timings.items():
        yield from _for_one_place(timing.messages, plan.block.place, {"time"} if is_several else set())


def _answers_used(plan: Plan, members: Sequence[Checked], answers: Sequence[tuple[Clues, Draft]]) -> Json:
    remembered = {name: value for name, value in plan.answers.to_remember.items() if name != "quantity"}
    is_one_family = len({id(one) for one, _ in answers}) == 1
    for (clues, draft), member in zip(answers, members, strict=True):
        own = clues.answers.to_remember
        if is_one_family or own == plan.answers.to_remember:
            remembered |= {name: value for name, value in own.items() if name != "quantity" or draft.used_quantity}
        else:  # the block's families were answered apart, which only a mapping can say
            mapping = {one.label: f"{one.role} ({one.meaning.unit or '?'})" for one in member.columns if one.is_used}
            remembered["columns"] = remembered.get("columns", {}) | mapping
    return remembered


def _reading(plan: Plan, members: Sequence[Checked], answers: Sequence[tuple[Clues, Draft]]) -> LayoutRead:
    """With the answers that were used, so that the next file of this layout is read the same way."""
    block, timing = plan.block, members[0].group.timing
    columns = with_changed(plan.columns, *(column for member in members for column in member.columns))
    shown = described(columns, None if block.is_alone and not block.sheet.label else block.place)
    sign = next((member.sign for member in members if member.sign), None)
    reading = reading_of(plan.dialect.name, answers[0][0].answers, block.sheet.label, shown, sign, timing.date_order)
    remembered = _answers_used(plan, members, answers)
    if remembered.get("sign") not in (None, sign) and sign:
        remembered["sign"] = sign
    if timing.fixed_clock_from:
        remembered["fixed_clock_from"] = timing.fixed_clock_from.isoformat()
    name = "matrix" if block.layout[:1] == ("matrix",) else reading.format
    return replace(
        reading, format=name, signature=plan.answers.signature, answers=remembered, blocks=[block.cell_range]
    )


def once_per_layout(readings: Sequence[LayoutRead]) -> list[LayoutRead]:
    """The blocks of one layout on one sheet are shown as one."""
    merged: dict[tuple[str | None, str], LayoutRead] = {}
    for reading in readings:
        first = merged.get((reading.sheet, reading.signature))
        blocks = [*first.blocks, *reading.blocks][:MOST_BLOCKS_LISTED] if first else reading.blocks
        merged[reading.sheet, reading.signature] = replace(first or reading, blocks=blocks)
    return list(merged.values())


def _say_one_thing(families: Sequence[Sequence[Group]]) -> bool:
    """Whether all that hold readings stand under the same title, so that one answer can be for the whole file."""
    titles = [
        family[0].plan.block.title
        for family in families
        if any(one.role or one.meaning.instrument or not one.heading.parts for one in family[0].columns)
    ]
    return len({(title.caption, title.words) for title in titles}) <= 1


def read_planned(read: Sequence[tuple[Plan, BlockValues]], request: Request) -> ParsedFile:
    groups, messages = _groups(read, request)
    vague_names = sorted({named.name for group in groups if is_vague(group) for named in group.named} - {""})
    known = request.known(vague_names) if vague_names else {}
    families = families_of(groups, known)
    is_whole_file = _say_one_thing(families)
    results: dict[Group, tuple[Clues, Draft, Checked]] = {}
    drafts = []
    for family in families:
        answers = family[0].plan.answers.within(*_places(family))
        clues = Clues(family, ledger_of(family), answers, request, *kind_of(family[0], known), is_whole_file)
        drafts.append(draft := checked(clues))
        for source, group in enumerate(family):
            columns = tuple(
                own.means(found.role, found.why, unit=found.meaning.unit)
                for own, found in zip(group.columns, draft.columns, strict=True)
            )
            results[group] = (clues, draft, Checked(group, columns, draft.signs.get(source)))
    by_plan: dict[Plan, list[tuple[Clues, Draft, Checked]]] = {}
    for group in groups:
        by_plan.setdefault(group.plan, []).append(results[group])
    parts = [ParsedFile(messages=[*messages, *_dates_asked(groups), *_questions_placed(families, drafts)])]
    parts.append(ParsedFile(messages=doubt_shared_names([results[group][2] for group in groups])))
    for plan, found in by_plan.items():
        members, remarks = with_one_sign([member for _, _, member in found])
        reading = _reading(plan, members, [(clues, draft) for clues, draft, _ in found])
        told = [
            *plan.answers.notes(plan.block.sheet.label),
            *plan.messages,
            *remarks,
            *name_from_the_file(plan, {one.name for member in members for one in member.group.named}, request),
            *members[0].group.figures.messages,
        ]
        parts += [ParsedFile([reading], messages=told), readings_of(members)]
    whole, log = joined(parts), Log()
    batches = whole.batches if whole.blocking else stored_quantities(list(whole.batches), request, log)
    return replace(
        whole,
        readings=once_per_layout(whole.readings),
        batches=[] if whole.blocking else batches,
        messages=[*whole.messages, *log.messages],
    )
