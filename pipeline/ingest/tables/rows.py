"""What kind of row a line of a sheet is."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pipeline.ingest.numbers import figures_of, is_number
from pipeline.ingest.tables.block import Line, cell_kind
from pipeline.ingest.tables.titles import LABEL_ROLES, SIGNATURE, has_label
from pipeline.ingest.times import read_time
from pipeline.ingest.vocabulary import is_identifier, meaning_of
from pipeline.methods.common import Floats

SUMMARY = re.compile(
    r"\b(total|sum|mean|average|avg|median|max(imum)?|min(imum)?|count|range|amplitude"
    r"|std\.? ?dev\w*|standard deviation"
    r"|totaal|gemiddelde?|summe|mittelwert|moyenne|promedio|m[eé]dia|jumlah|rata-rata|tổng|trung bình|итого)\b"
    r"|合计|总计|小计|合計|平均|最大|最小|变幅|极差|极值|标准差|出现(时间|日期)|합계|평균|최대|최소",
    re.I,
)
AXIS_ROLES = ("time", "day", "depth_m", "instrument", "row_number", "section", "chainage", "place")


def is_label(cell: str) -> bool:
    """Of a value in a title block."""
    meaning = meaning_of(cell)
    return has_label(cell) or (
        meaning.role in (*LABEL_ROLES, "level_m", "ground_level_m") or meaning.aspect == "initial"
    )


def is_labelled(line: Line) -> bool:
    """It begins with a label, and each figure has a label before it."""
    cells = [cell for cell in line.cells if cell]
    if cell_kind(cells[0]) != "text" or not (is_label(cells[0]) or SIGNATURE.search(cells[0])):
        return False
    figures = (before for before, cell in pairwise(cells) if cell_kind(cell) in ("number", "date"))
    return has_label(cells[0]) or all(cell_kind(before) == "text" for before in figures)


def _is_a_labelled_axis(labels: Sequence[str], steps: Floats, following: Line) -> bool:
    """As "Depth, 1, 2, 3"."""
    is_headed = all(meaning_of(label).role or is_identifier(label) for label in labels)
    runs_one_way = bool((steps > 0).all() or (steps < 0).all())
    return is_headed and meaning_of(labels[0]).role in AXIS_ROLES and (runs_one_way or bool(following.holding("date")))


def _is_a_bare_axis(line: Line, steps: Floats, following: Line) -> bool:
    """Numbers alone, with the corner left blank."""
    numbers, dates_below = line.holding("number"), following.holding("date")
    if dates_below[:1] == numbers[:1] and not read_time(line.cells[numbers[0]]):
        return line.cells[numbers[0]].strip("()") == "1" and bool((abs(steps) == 1).all())  # the columns, numbered
    has_keys_below = any(position < numbers[0] for position, _ in following.filled())
    return has_keys_below and bool(
        dates_below or (steps == 1).all() or all(read_time(line.cells[at]) for at in numbers)
    )


def _is_axis(line: Line, following: Line | None, follows_readings: bool) -> bool:
    """A header of numbers: depths, days, serial dates or the numbers of points."""
    numbers, texts = line.holding("number"), line.holding("text")
    if len(numbers) < 2 or line.holding("date") or following is None:
        return False
    steps = np.diff(figures_of([line.cells[position] for position in numbers]))
    if texts and texts[0] < numbers[0]:
        return _is_a_labelled_axis([line.cells[position] for position in texts], steps, following)
    return not follows_readings and not texts and _is_a_bare_axis(line, steps, following)


def holds_readings(line: Line, following: Line | None, follows_readings: bool) -> bool:
    if not any(map(is_number, reversed(line.cells))):
        return False
    first = next(cell for cell in line.cells if cell)
    if cell_kind(first) == "date":
        return True
    if len(line.filled()) == 1 or is_labelled(line):
        return False
    return not _is_axis(line, following, follows_readings)


def lacks_only_values(line: Line, model: Line) -> bool:
    """Like a row of readings in its date or its name, though it has no number."""
    if is_labelled(line) or SIGNATURE.search(" ".join(line.cells)):
        return False
    if dates := model.holding("date"):
        return cell_kind(line.at(dates[0])) == "date"
    names, numbers = model.holding("text"), model.holding("number")
    words = [line.at(position) for position in numbers if names and position > names[0] and line.at(position)]
    if not words or not is_identifier(line.at(names[0])):
        return False
    return not any(cell_kind(word) == "date" or meaning_of(word).role or is_identifier(word) for word in words)
