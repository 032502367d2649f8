"""A zone is a section with an outline."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from pipeline.methods.areas import Corner, checked_outline
from pipeline.model.base import Number

MOST_CORNERS = 2000
NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


def _corner(line: object) -> object:
    """Typed or pasted: two numbers, perhaps after the corner's name."""
    if not isinstance(line, str):
        return line
    has_decimal_commas = "." not in line and re.fullmatch(r"(\S+\s+)?[-+]?\d+,\d+[\s;]+[-+]?\d+,\d+", line.strip())
    parts = re.split(r"[\s,;，]+", (line.replace(",", ".") if has_decimal_commas else line).strip("[]() \t\r,"))
    parts = parts[1:] if len(parts) == 3 and not NUMBER.fullmatch(parts[0]) else parts
    if len(parts) != 2 or not all(map(NUMBER.fullmatch, parts)):
        raise ValueError(f'"{line.strip()[:40]}" is no corner. Give an easting and a northing on each line')
    return parts


def _corners(written: object) -> object:
    if isinstance(written, str):
        lines = written.splitlines() if "\n" in written.strip() else written.split(";")
        written = [line for line in lines if re.search(r"\d", line)] or [written] * bool(written.strip())  # no header
    return list(map(_corner, written)) if isinstance(written, list) else written


def _checked(corners: list[Corner]) -> list[Corner]:
    return checked_outline(corners) if corners else []


ZoneOutline = Annotated[
    list[tuple[Number, Number]], Field(max_length=MOST_CORNERS), BeforeValidator(_corners), AfterValidator(_checked)
]


def is_a_zone(section: Mapping[str, Any]) -> bool:
    return bool(section.get("is_zone") or section.get("outline_m"))
