"""Numbers as people type them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.ingest.messages import quoted
from pipeline.ingest.sheets import clean
from pipeline.ingest.units import unit_named
from pipeline.methods.common import Floats

LARGEST_OTHER = 1e10  # no reading of any kind is larger
LARGEST_WRITTEN = 1e30  # past this, sums of a column would overflow
PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
WRITTEN = re.compile(
    r"([-+]? ?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|[\d.,]*\d[.,]?)(?:[eE][-+]?\d{1,3})?)\s*(.*)", re.ASCII
)
GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
NO_VALUE = re.compile(
    r"[-–—/\\*?.x×]*|n\.?/?a\.?|n\.?[dr]\.?|null|none|dry|missing|no (data|reading)|not read|#[a-z/0]+[!?]?|#+"
    r"|未测|缺测|无|无数据|결측|미측정",
    re.I,
)
# Why there is no reading, as a surveyor writes it in the reading's place.
MISHAP = re.compile(
    r"damag|destroy|broken|buried|lost|flood|submerg|block|obstruct|access|remov|stolen|bent|fault|covered|knock|\bhit\b"
    r"|under water|破坏|损坏|[被掩]埋|被[压盖毁撞]|遮挡|丢失|淹|积水|파손|망실|훼손|매몰|침수",
    re.I,
)
REMARK = re.compile(r"\*+|[(\[][^\d(][^)\]]*[)\]]|[^\W\d_]{2,}[\w ,.]*")


@dataclass
class Parsed:
    values: Floats  # NaN where there is none
    faults: dict[int, str] = field(default_factory=dict)
    remarked: set[int] = field(default_factory=set)
    undecided: int | None = None  # a cell that reads two ways


def is_number(cell: str) -> bool:
    if PLAIN.fullmatch(cell):
        return True
    match = WRITTEN.fullmatch(_signed(cell))
    return bool(match and (not match[2] or unit_named(match[2])) and _decimal_marks(match[1]))


def _signed(cell: str) -> str:
    cell = re.sub("^[−–—‐‑]", "-", cell) if not cell.isascii() else cell
    if bracketed := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", cell):
        return f"-{bracketed[1] or bracketed[2]}"
    return cell


def _decimal_marks(number: str) -> set[str]:
    """The decimal marks under which a number can be read."""
    digits = re.sub(r"[ '’]|[eE].*", "", number)
    marks = set()
    for mark, other in (".,", ",."):
        whole, _, fraction = digits.partition(mark)
        if not re.search("[.,]", fraction) and (other not in whole or GROUPED[other].fullmatch(whole)):
            marks.add(mark)
    return marks


def decimal_evidence(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell allows only."""
    numbers = (match[1] for cell in cells if (match := WRITTEN.fullmatch(_signed(cell))) and not match[2])
    return {next(iter(marks)) for number in numbers if len(marks := _decimal_marks(number)) == 1}


def _why_no_number(cell: str, unit: str | None) -> str | None:
    match = WRITTEN.fullmatch(_signed(cell))
    if match is None or not _decimal_marks(match[1]):
        return f"{quoted(cell)} is not a number."
    rest = match[2]
    if written_unit := unit_named(rest):
        return f"{quoted(cell)} is in another unit than its column." if written_unit != unit else None
    is_joined_on = rest[:1].isascii() and rest[:1].isalpha() and f" {rest}" not in cell  # as in 12abc
    return f"{quoted(cell)} is not a number." if rest and (not REMARK.fullmatch(rest) or is_joined_on) else None


def _decimal_mark(number: str, decimal: str | None, evidence: set[str]) -> str | None:
    """None for a number such as 1,200, where nothing says which way to read it."""
    marks = _decimal_marks(number)
    if len(marks) == 1 or not re.search("[.,]", number):
        return next(iter(marks))
    if decimal or len(evidence) == 1:
        return decimal or next(iter(evidence))
    return "." if not evidence and "," not in number else None


def _parse_awkward(parsed: Parsed, index: int, cell: str, decimal: str | None, evidence: set[str]) -> None:
    match = WRITTEN.fullmatch(_signed(cell))
    assert match
    number, rest = match.groups()
    if rest and not unit_named(rest):
        parsed.remarked.add(index)
    if (mark := _decimal_mark(number, decimal, evidence)) is None:
        parsed.undecided = index
    parsed.values[index] = float(re.sub(r"[ '’.]" if mark == "," else r"[ '’,]", "", number).replace(",", "."))


def _is_no_value(cell: str, nan_is_gap: bool) -> bool:
    return bool(NO_VALUE.fullmatch(cell)) or (nan_is_gap and cell.upper().lstrip("+-") in ("NAN", "INF"))


def parse_numbers(
    cells: Sequence[str], decimal: str | None, evidence: set[str], unit: str | None = None, nan_is_gap: bool = False
) -> Parsed:
    """`decimal` is the user's word on the mark; `evidence` is what the rest of the file shows."""
    plain = PLAIN.fullmatch
    comma_possible = decimal == "," or (decimal is None and "," in evidence)
    parsed = Parsed(np.array([float(cell) if not comma_possible and plain(cell) else np.nan for cell in cells]))
    awkward = {index: clean(cells[index]) for index in np.flatnonzero(np.isnan(parsed.values)).tolist()}
    if awkward and decimal is None:
        own = decimal_evidence(list(awkward.values()))
        if "," in own and not comma_possible:
            return parse_numbers(cells, None, evidence | own, unit, nan_is_gap)
        evidence = own or evidence
    for index, cell in awkward.items():
        if _is_no_value(cell, nan_is_gap):
            continue
        if why := _why_no_number(cell, unit):
            parsed.faults[index] = why
        else:
            _parse_awkward(parsed, index, cell, decimal, evidence)
    for index in np.flatnonzero(np.abs(parsed.values) > LARGEST_WRITTEN).tolist():
        parsed.faults[index], parsed.values[index] = f"{quoted(cells[index])} is too large.", np.nan
    return parsed


def figures_of(cells: Sequence[str]) -> Floats:
    """The numbers among some cells, for a first look at their size and course."""
    values = parse_numbers(cells, None, decimal_evidence(cells), unit_in_cells(cells)).values
    return values[~np.isnan(values)]


def unit_in_cells(cells: Sequence[str]) -> str | None:
    """The unit of a column whose numbers each carry one."""
    units = {
        unit_named(match[2]) if match[2] else None for cell in cells if (match := WRITTEN.fullmatch(_signed(cell)))
    }
    return units.pop() if len(units) == 1 else None
