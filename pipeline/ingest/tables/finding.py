"""Step 1: find the blocks on a sheet, whether side by side, stacked or banded."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, pairwise, takewhile

from pipeline.ingest import limits
from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.sheets import Sheet, trimmed
from pipeline.ingest.tables.bands import banded
from pipeline.ingest.tables.block import SAMPLE_ROWS, Block, Heading, Line
from pipeline.ingest.tables.headers import body_of, find_header, headings_of
from pipeline.ingest.tables.rows import holds_readings, is_labelled, lacks_only_values
from pipeline.ingest.tables.titles import OTHER, SURVEY, Title, read_title
from pipeline.ingest.vocabulary import meaning_of
from pipeline.model.errors import TooLargeError
from pipeline.model.quantities import NAMED_QUANTITIES

FIRST_LOOK_CELLS = 10_000
FEWEST_REPEATS = 3
KEYS_THAT_BEGIN_A_TABLE = ("time", "instrument", "day", "depth_m", "load_kn", "chainage", "section", "place")


@dataclass
class _Stack:
    """One header with all that stands under it, up to the next table's title."""

    above: list[Line]
    header: list[Line]
    body: list[Line] = field(default_factory=list)
    readings: list[Line] = field(default_factory=list)

    def roles(self) -> set[str | None]:
        return {meaning_of(cell).role for line in self.header for cell in line.cells}


def _runs(lines: Sequence[Line]) -> Iterator[tuple[list[Line], list[Line]]]:
    """Each run of readings with the other rows above it. The last may have no readings."""
    gap: list[Line] = []
    run: list[Line] = []
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        if holds_readings(line, following, bool(run)):
            run.append(line)
            continue
        if run:
            yield gap, run
            gap, run = [], []
        gap.append(line)
    yield gap, run


def _is_title_block(run: Sequence[Line]) -> bool:
    """Labelled figures, as in "Contract, 3", rather than readings with no header."""
    return not any(line.holding("date") and line.holding("number") for line in run[1:]) and all(
        line.holding("text") for line in run
    )


def _may_be_a_title(stack: _Stack) -> bool:
    return not stack.header and (len(stack.readings) < 2 or _is_title_block(stack.readings))


def _begin_a_table(stacks: list[_Stack], gap: list[Line], header: slice, run: list[Line]) -> None:
    """Rows above its header that lack only their values are the last of the table before."""
    end = 0
    if stacks:
        last = stacks[-1]
        own = [at for at, line in enumerate(gap[: header.start]) if lacks_only_values(line, last.readings[-1])]
        end = own[-1] + 1 if own else 0
        last.body += gap[:end]
    stacks.append(_Stack(gap[end : header.start], gap[header], [*gap[header.stop :], *run], list(run)))


def _stacks(lines: Sequence[Line]) -> list[_Stack]:
    stacks: list[_Stack] = []
    for gap, run in _runs(lines):
        follows_a_title = bool(stacks) and _may_be_a_title(stacks[-1])
        earlier = stacks[-1].header if stacks and not follows_a_title else None
        header = find_header(gap, body_of(run[:5]), earlier) if run else None
        if follows_a_title and run and (header or not _is_title_block(run)):
            title = stacks.pop()
            title_lines = [*title.above, *title.body]
            gap = [*title_lines, *gap]
            header = header and slice(header.start + len(title_lines), header.stop + len(title_lines))
        if header:
            _begin_a_table(stacks, gap, header, run)
        elif stacks:
            stacks[-1].body += [*gap, *run]
            stacks[-1].readings += run
        elif run:
            first = next((at for at, line in enumerate(gap) if lacks_only_values(line, run[0])), len(gap))
            stacks.append(_Stack(gap[:first], [], [*gap[first:], *run], list(run)))
    return _with_particulars_as_titles(stacks)


def _with_particulars_as_titles(stacks: list[_Stack]) -> list[_Stack]:
    """One undated row under "Plate, Chainage, Initial level" describes the dated table below it."""
    kept: list[_Stack] = []
    for stack in stacks:
        last = kept[-1] if kept else None
        is_dated = "time" in stack.roles() and "instrument" not in stack.roles()
        if (
            last
            and is_dated
            and len(last.readings) == len(last.header) == 1
            and not {"time", "settlement_mm"} & last.roles()
        ):
            (labels,), (values,) = kept.pop().header, last.readings
            pairs = [Line(values.number, [f"{label}:", values.at(at)]) for at, label in labels.filled()]
            stack.above = [*last.above, *pairs, *stack.above]
        if kept:
            _hand_over_title_rows(kept[0], kept[-1], stack)
        kept.append(stack)
    return kept


def _hand_over_title_rows(first: _Stack, last: _Stack, stack: _Stack) -> None:
    """A row with a figure, such as "Contract, 3", is a title's if the first table's title has it too."""
    labels = {line.filled()[0][1] for line in first.above if line.holding("number")}
    repeated = [at for at, line in enumerate(last.body) if line.filled()[0][1] in labels]
    own = [line for line in last.readings if repeated and line.number < last.body[repeated[0]].number]
    if own:
        end = last.body.index(own[-1]) + 1
        stack.above, last.body, last.readings = [*last.body[end:], *stack.above], last.body[:end], own


def _only(lines: Sequence[Line], positions: Collection[int]) -> list[Line]:
    """With the other columns blank, so that these keep their numbers."""
    kept = (
        Line(line.number, trimmed([cell * (at in positions) for at, cell in enumerate(line.cells)])) for line in lines
    )
    return [line for line in kept if line.cells]


def _between_gutters(lines: Sequence[Line]) -> list[set[int]]:
    """Tables beside each other, with a blank column between, need not begin or end in the same row."""
    used = {position for line in lines if len(line.filled()) > 1 for position, _ in line.filled()}
    width = max(len(line.cells) for line in lines)
    strips = [set(positions) for is_used, positions in groupby(range(width), used.__contains__) if is_used]
    panels: list[set[int]] = []
    keys: set[str | None] = set()
    for strip in strips if len(strips) > 1 else ():
        stacks = _stacks(own) if (own := _only(lines[:SAMPLE_ROWS], strip)) else []
        own_keys: set[str | None] = {
            role for stack in stacks for role in stack.roles() if role in KEYS_THAT_BEGIN_A_TABLE
        }
        if not panels or (keys and own_keys >= keys):
            panels.append(set())
        panels[-1] |= set(range(min(panels[-1] | strip), max(strip) + 2))
        keys = keys or own_keys
    return panels if len(panels) > 1 else []


def _role_of(heading: Heading) -> str | None:
    role = meaning_of(heading.parts[-1]).role if heading.parts else None
    return "time" if heading.content == "date" and role != IGNORED else role


def _starts_of_panels(headings: Sequence[Heading]) -> list[int]:
    """A second date or name column, with values before and after it, begins another table."""
    roles = [_role_of(heading) for heading in headings]
    is_value = [
        heading.content in ("number", "empty") and role in (*NAMED_QUANTITIES, None, "movement", "value")
        for heading, role in zip(headings, roles, strict=True)
    ]
    for key in (*KEYS_THAT_BEGIN_A_TABLE, "load_kpa"):
        keyed = [at for at, role in enumerate(roles) if role == key]
        starts = keyed[:1] + [at for before, at in pairwise(keyed) if any(is_value[before + 1 : at])]
        may_be_a_value = key in ("depth_m", "load_kpa", "load_kn", "day")
        if may_be_a_value and ("time" in roles or len({headings[at].parts[-1] for at in starts}) > 1):
            continue
        if len(starts) > 1 and any(is_value[starts[-1] + 1 :]):
            return starts
    return []


def _panels(headings: Sequence[Heading]) -> list[set[int]]:
    """The columns of each table, where several stand side by side. Those before the first belong to all."""
    if not (starts := _starts_of_panels(headings)):
        return []
    while starts[0] and len({headings[at - 1].parts[-1:] for at in starts}) == 1:  # a count before each
        starts = [at - 1 for at in starts]
    shared = {heading.position for heading in headings[: starts[0]]}
    edges = [*(headings[at].position for at in starts), limits.MAX_COLUMNS]
    return [shared | set(range(left, right)) for left, right in pairwise(edges)]


def _shared_title(above: Sequence[Line], outer: Title) -> Title:
    """What holds for all the tables beside each other. A name holds only if it is the only one."""
    whole = read_title([line.cells for line in above]).over(outer)
    return replace(whole, name=None, loose_names=(), side=None) if len(whole.loose_names) > 1 else whole


def _title_of(stack: _Stack, earlier: Title | None, outer: Title, is_panel: bool) -> Title:
    """What it leaves unsaid comes from the table above it, or else from the title around it."""
    near_date = next(iter((earlier or outer).survey_dates), None)
    own = read_title([line.cells for line in stack.above], near_date)
    if earlier is not None:
        return own.over(earlier, keeps_caption=own.words <= earlier.words)
    return (replace(own, dates=()) if is_panel and own.date_rank < outer.date_rank else own).over(outer)


def _block_of(sheet: Sheet, stack: _Stack, headings: tuple[Heading, ...], title: Title) -> Block:
    layout = [one.text or one.content for one in headings if one.text or one.content in ("number", "date")]
    figures = (line for line in stack.above if len(line.holding("number") + line.holding("date")) > 1)
    passed_over = tuple(line.number for line in figures if holds_readings(line, None, True))
    return Block(sheet, headings, stack.body, title, ("table", *layout), stack.header, passed_over=passed_over)


def _blocks(sheet: Sheet, lines: Sequence[Line], outer: Title, is_panel: bool = False) -> Iterator[Block]:
    stacks = _stacks(lines)
    if not is_panel and stacks and (strips := _between_gutters(lines)):
        shared = _shared_title(stacks[0].above, outer)
        for strip in strips:
            yield from _blocks(sheet, _only(lines, strip), shared, True)
        return
    earlier = None
    for stack in stacks:
        title = _title_of(stack, earlier, outer, is_panel)
        headings = headings_of(stack.header, stack.readings)
        if len(panels := _panels(headings)) > 1:
            for panel in panels:
                whole = [*stack.above, *stack.header, *stack.body]
                yield from _blocks(sheet, _only(whole, panel), _shared_title(stack.above, earlier or outer), True)
            earlier = replace(title, name=None, loose_names=())
            continue
        for band in banded(_block_of(sheet, stack, headings, title), {line.number for line in stack.readings}):
            yield band
            earlier = band.title


def _with_dates_below(blocks: list[Block]) -> list[Block]:
    """Where the first table has no date above it and the last has one below, each date is its footer."""
    if not blocks or blocks[0].title.survey_dates or not all(block.title.survey_dates for block in blocks[1:]):
        return blocks
    footer = takewhile(lambda line: not holds_readings(line, None, True), reversed(blocks[-1].lines))
    last = read_title([line.cells for line in footer if is_labelled(line)])
    if not last.dates or (len(blocks) > 1 and not last.survey_dates):
        return blocks
    is_sure = last.date_rank == SURVEY or len(blocks) > 1
    dates = [
        *(block.title.dates for block in blocks[1:]),
        last.dates if is_sure else tuple((OTHER, date) for _, date in last.dates),
    ]
    return [replace(block, title=replace(block.title, dates=own)) for block, own in zip(blocks, dates, strict=True)]


def _lines(sheet: Sheet, most_cells: int) -> tuple[list[Line], bool]:
    """The first lines, and whether more follow."""
    lines, cells = list[Line](), 0
    for number, row in sheet.numbered():
        if cells > most_cells and len(lines) > SAMPLE_ROWS:
            return lines, True
        cells += len(row)
        lines += [] if row[0].casefold().startswith("sep=") else [Line(number, row)]
    return lines, False


def _with_limits_headed(lines: list[Line]) -> list[Line]:
    """A limit that was filled down for a chart may run up through the header, whose rows then look like readings."""
    for position in lines[-1].holding("number"):
        same = list(takewhile(partial(_repeats, lines[-1].at(position), position), reversed(lines)))[::-1]
        above = list(takewhile(_has_one_figure_among_words, same))
        if above and len(same) - len(above) >= FEWEST_REPEATS and len(same[-1].filled()) > 2:
            words = {line.number: "" for line in above} | {above[-1].number: "Limit"}
            lines = [_with_cell(one, position, words[one.number]) if one.number in words else one for one in lines]
    return lines


def _repeats(cell: str, position: int, line: Line) -> bool:
    return line.at(position) == cell


def _has_one_figure_among_words(line: Line) -> bool:
    return len(line.holding("number")) == 1 and not line.holding("date") and bool(line.holding("text"))


def _with_cell(line: Line, position: int, cell: str) -> Line:
    return Line(line.number, trimmed([*line.cells[:position], cell, *line.cells[position + 1 :]]))


def find_blocks(sheet: Sheet, whole: bool = False) -> list[Block]:
    """A long sheet that begins as one plain table is taken to run on as that, unless the `whole` is asked for."""
    lines, has_more = _lines(sheet, limits.MAX_SHEET_CELLS if whole else FIRST_LOOK_CELLS)
    if has_more and whole:
        raise TooLargeError(f"Several tables on one sheet may have {limits.MAX_SHEET_CELLS} cells. Split the file.")
    blocks = _with_dates_below(list(_blocks(sheet, _with_limits_headed(lines), Title()))) if lines else []
    if len(blocks) == 1:
        return [replace(blocks[0], runs_on=has_more)]
    if has_more and blocks:
        return find_blocks(sheet, whole=True)
    return [replace(block, is_alone=False) for block in blocks]
