"""Columns of instruments of kind other, and the distances of a profile gauge."""

import re
from collections import defaultdict
from dataclasses import replace

from pipeline.ingest.glossary import DISTANCE_ACROSS, IGNORED, OTHER_THINGS
from pipeline.ingest.messages import Log
from pipeline.ingest.request import Answers, Request
from pipeline.ingest.tables.block import Block
from pipeline.ingest.tables.plan import ACROSS, BY_FORMAT, OTHER, VAGUE, Column, Columns, having, with_changed
from pipeline.ingest.units import split_unit, unit_named
from pipeline.ingest.vocabulary import kind_named, words
from pipeline.model.instrument_kinds import READ_ACROSS, Watches, quantity_shows, watches

BRACKETED = re.compile(r"\s*[(\[（]([^()\[\]（）]{1,20})[)\]）]\s*$")
MOST_NAMES_TRIED = 200


def name_and_unit(header: str) -> tuple[str, str | None]:
    """Any unit, if it stands in brackets."""
    if found := BRACKETED.search(header):
        return header[: found.start()], found[1].strip()
    name, unit = split_unit(header)
    is_a_unit = unit and unit_named(unit) and unit != "min"  # a logger's BattV_Min is a minimum
    return (name, unit) if is_a_unit else (header, None)


def require_its_unit(name: str, kept_in: str | None, written: str | None) -> None:
    if (
        kept_in
        and written
        and (unit_named(kept_in) or kept_in) != (unit_named(written) or written)
        and unit_named(written)
    ):
        Log().stop(f"{name} is kept in {kept_in}, but the file gives {written}. Convert the values.")


def _as_other(column: Column, name: str | None) -> Column:
    return replace(column.means(OTHER, BY_FORMAT, instrument=name, side=None, aspect="", witness_of=None), wording="")


def _names_in_rows(columns: Columns, answers: Answers) -> list[str]:
    cells = [cell for column in having(columns, "instrument") for cell in column.heading.sample]
    return list(dict.fromkeys(cells or filter(None, [answers.options.instrument])))[:MOST_NAMES_TRIED]


def _of_known_rows(numeric: list[Column], names: list[str], request: Request) -> list[Column]:
    """Where every row is of such an instrument, its one column of numbers is its value, whatever the header."""
    known = request.known(names) if len(numeric) == 1 else {}
    if not known or not all(watches(one.kind, Watches.OTHER) for one in known.values()):
        return []
    for name, one in known.items():
        require_its_unit(name, one.unit, name_and_unit(numeric[0].heading.text)[1])
    return [_as_other(numeric[0], None)] if len(known) == len(names) or numeric[0].role in VAGUE else []


def of_known_columns(numeric: list[Column], request: Request) -> list[Column]:
    """Those headed by the name of such an instrument."""
    headers = {one: name_and_unit(one.heading.text) for one in numeric}
    names = {one: [*filter(None, [one.meaning.instrument]), name] for one, (name, _) in headers.items()}
    known, found = request.known([name for own in names.values() for name in own]) if numeric else {}, []
    for column, own in names.items():
        if name := next((name for name in own if name in known and watches(known[name].kind, Watches.OTHER)), None):
            require_its_unit(name, known[name].unit, headers[column][1])
            found.append(_as_other(column, name))
    return found


def _open_numbers(columns: Columns) -> list[Column]:
    keys = ("time", "day", "clock", "year", "month", "instrument", "section", "row_number", "depth_m")
    return [one for one in columns if one.content == "number" and one.role not in keys and not one.is_certain]


def with_other_columns(columns: Columns, answers: Answers, request: Request) -> Columns:
    """Rain beside a plate's readings is a remark, until an instrument of that name is set up."""
    numeric = _open_numbers(columns)
    names, is_named_by_rows = _names_in_rows(columns, answers), bool(having(columns, "instrument"))
    found = _of_known_rows(numeric, names, request) or ([] if is_named_by_rows else of_known_columns(numeric, request))
    rest = [one for one in numeric if one.position not in {own.position for own in found}]
    is_all_other = all(OTHER_THINGS.search(words(one.heading.text)) and one.role in (*VAGUE, IGNORED) for one in rest)
    if is_all_other and not any(one.is_used for one in columns) and not (names and len(rest) > 1):
        found += [_as_other(one, None if names else name_and_unit(one.heading.text)[0]) for one in rest]
    mapped = [] if names else [one for one in having(columns, OTHER) if not one.meaning.instrument]
    return with_changed(
        columns, *found, *(one.means(OTHER, instrument=name_and_unit(one.heading.text)[0]) for one in mapped)
    )


def _is_read_along(distance: Column, columns: Columns, block: Block) -> bool:
    """One instrument has several distances on one date."""
    whose, surveys = having(columns, "instrument", "time", "day"), defaultdict(set)
    for line in block.lines:
        surveys[tuple(line.at(one.position) for one in whose)].add(line.at(distance.position))
    return bool(surveys) and max(map(len, surveys.values())) > 2


def with_distances(columns: Columns, block: Block, answers: Answers, request: Request) -> Columns:
    """Beside a settlement, a distance takes the place of a depth."""
    headed = (one for one in columns if DISTANCE_ACROSS.search(words(split_unit(one.heading.text)[0])))
    distance = next((one for one in headed if one.content == "number" and not one.is_certain), None)
    if distance is None or having(columns, "depth_m"):
        return columns
    kinds = {one.kind for one in request.known(_names_in_rows(columns, answers)).values()}
    settles = any(quantity_shows(one.role, Watches.SURFACE) for one in columns)
    is_named_so = READ_ACROSS in (*kinds, kind_named(request.stem))
    is_plain = distance.heading.text == "distance_m" or words(distance.heading.text).startswith(("dist", "距离"))
    if is_named_so or (settles and is_plain and not kinds and _is_read_along(distance, columns, block)):
        return with_changed(columns, distance.means("depth_m", axis=ACROSS, instrument=None, side=None))
    return columns
