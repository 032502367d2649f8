"""Column widths that fit what the columns hold, in widths of a digit."""

import re
import unicodedata

from api.views.blocks import Cell, Table
from api.views.labels import SYMBOLS

LONGEST_UNBROKEN = 22
WIDEST_PROSE = 70


def _letter_width(letter: str) -> float:
    if not letter.isascii():
        return 1.85 if unicodedata.east_asian_width(letter) in "WF" else 1.1
    return 0.6 if letter in " .,:-/il()" else 1.55 if letter in "mwMW%" else 1.2 if letter.isupper() else 1.0


def width_of(text: str) -> float:
    return sum(map(_letter_width, text))


def text_of(cell: Cell) -> str:
    return f"{SYMBOLS[cell.status]} {cell.text}" if cell.status else cell.text


def _least(text: str) -> float:
    """A short text stays on one line. Chinese can break anywhere, and prose between words."""
    if (whole := width_of(text)) <= LONGEST_UNBROKEN:
        return whole
    return min(max(map(width_of, re.findall(r"[!-~]+", text)), default=0), LONGEST_UNBROKEN)


def column_spans(table: Table) -> list[tuple[float, float]]:
    """For each column, the least width that breaks no date or figure, and the width that breaks nothing."""
    spans = []
    for name, cells in zip(table.header, zip(*table.cells, strict=True), strict=True):
        texts = {text_of(cell) + "0" * bool(cell.status) for cell in cells}  # a status may be bold
        details = {line for cell in cells if cell.detail for line in cell.detail.splitlines()}
        heading = 1.1 * max(map(width_of, re.findall(r"[^\s\u2e80-\uffff]+|[\u2e80-\uffff]{1,3}", name)), default=0)
        least = max(heading, *map(_least, texts | details), 3)
        whole = min(max(map(width_of, texts | details)), WIDEST_PROSE)
        spans.append((max(least, 12) if whole > LONGEST_UNBROKEN else least, max(whole, least)))
    return spans


def fitted(spans: list[tuple[float, float]], room: float) -> list[float]:
    """Prose gives way first. Where even the least widths do not fit, all shrink alike."""
    least, whole = sum(span[0] for span in spans), sum(span[1] for span in spans)
    if least >= room:
        return [span[0] * room / least for span in spans]
    if whole <= room:
        return [span[1] + (room - whole) / len(spans) for span in spans]
    return [low + (high - low) * (room - least) / (whole - least) for low, high in spans]
