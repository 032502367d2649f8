"""A register: a list of instruments with their kinds and places, and no readings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import isnan
from typing import get_args

from pipeline.ingest.formats.fields import Fields
from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import Log
from pipeline.ingest.numbers import is_number
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import HEAD_ROWS, Sheet
from pipeline.ingest.tables.block import Block, Line, cell_kind
from pipeline.ingest.tables.headers import headings_of
from pipeline.ingest.tables.keys import counts_rows, settle_keys
from pipeline.ingest.tables.plan import Column, Columns, Plan, described, having, with_changed
from pipeline.ingest.tables.planning import column_of
from pipeline.ingest.tables.rows import SUMMARY
from pipeline.ingest.tables.titles import SURVEY, read_title
from pipeline.ingest.times import dates_in
from pipeline.ingest.units import LENGTH_M, split_unit
from pipeline.ingest.vocabulary import is_identifier, kind_by_name, kind_named, meaning_of, quantities_named, words
from pipeline.model.base import Json
from pipeline.model.clock import from_microseconds
from pipeline.model.instrument_kinds import DEFAULT_KIND, KIND_OF_QUANTITY, KINDS, InstrumentKind, Watches, watches
from pipeline.model.places import chainage_in, chainage_m, side_named, written_chainage
from pipeline.model.quantities import NAMED_QUANTITIES

HEADERS = {
    "kind": r"^((instrument|sensor|point) )?(type|kind)$|^(仪器|测点|监测)?(类型|类别|种类|项目)$"
    r"|^(계측기 ?)?(종류|유형)$",
    "offset_m": r"^offset|(distance|dist) (from|to) (the )?(cent|cl)|偏距|距中[线桩心]|支距|이격",
    "chainage_m": r"^(chainage|ch|sta|station|里程|桩号|里程桩号)$",
    "easting_m": r"^(e|east|easting)$|东坐标|^y ?坐标|^坐标 ?y",  # on Chinese grids X runs north
    "northing_m": r"^(n|north|northing)$|北坐标|^x ?坐标|^坐标 ?x",
    "tip_level_m": r"^tip (level|elev)|测头(高程|标高)|埋设(高程|标高)",
    "depth_m": r"^((tip|install\w*) )?depth$|^(埋设|安装)?深度$|^埋深$|심도",
    "ground_level_m": r"^((original|existing|natural|initial) )?(ground (level|elev\w*)|gl)$|^(ogl|egl)$"
    r"|^原?地面(高程|标高)$",
    "installed_on": r"^(date (of )?)?install(ed|ation)( (on|date))?$|^install date$|^(埋设|安装)(日期|时间)$|설치일",
    "installed_by": r"^(installed by|installer)$|^(埋设|安装)(人员?|单位)$|설치자",
    "serial_number": r"^((sensor|instrument) )?serial (no|nr|number)$|^(出厂编号|序列号|传感器编号)$|일련번호",
    "structure": r"^(structure|building|tank)( (no|name))?$|^(建筑物|构筑物|楼号|楼栋)(名称|编号)?$",
    "zone": r"^((treatment|fill|preload\w*|surcharge|sub) ?)?(zone|area)( (no|name|id))?$"
    r"|^(处理|加固|预压|所[属在])?(分区|区域|区块)(编号|名称|号)?$|^区号$|^구역$",
    "description": r"^(description|remarks?|notes?|备注|说明|비고)$",
}
HEADER_SEARCH_ROWS = 15
UNDATED = "2000-01-01T00:00:00"  # for a benchmark's level with no date: before any run
LEVELS = ("level_m",)
INSTALLATION = {"installed_on": "date", "installed_by": "installed_by", "serial_number": "serial_number"}
LENGTHS = ("offset_m", "easting_m", "northing_m", "tip_level_m", "depth_m", "ground_level_m")


def _setting(column: Column) -> Column:
    plain = words(split_unit(column.heading.text)[0])
    role = next((role for role, pattern in HEADERS.items() if re.search(pattern, plain)), None)
    is_a_serial = plain in ("serial", "s n", "sn") and not counts_rows(column)
    role = "serial_number" if is_a_serial else role
    role = None if role == "zone" and re.search(r"m2|m²|㎡|\bha\b", column.heading.text) else role
    return column.means(role, instrument=None) if role and not column.is_certain else column


def _columns(block: Block, columns: Columns) -> Columns:
    settings = tuple(map(_setting, columns))
    installed = having(settings, "installed_on")  # its dates are no survey's
    return with_changed(
        settle_keys(with_changed(settings, *(one.means(IGNORED) for one in installed)), block), *installed
    )


def recognises(block: Block, columns: Columns) -> bool:
    """Names with kinds or places, and no date. Coordinates alone, or with a survey's date, are readings."""
    if having(columns, "time", "day") or block.title.date_rank == SURVEY or not block.header:
        return False
    columns = _columns(block, columns)
    roles = {column.role for column in columns}
    if "instrument" not in roles or roles & {*NAMED_QUANTITIES, "movement", "value", "time"} - {*LENGTHS, *LEVELS}:
        return False
    unknown = [column for column in having(columns, None) if column.content == "number"]
    if any(column.meaning.instrument or dates_in(column.heading.text) for column in unknown):
        return False
    is_survey = bool(block.title.survey_dates or block.title.caption.unit)
    has_levels = bool(roles & {*LEVELS, "ground_level_m"})
    if roles & {"kind", *INSTALLATION}:
        return not (is_survey and (unknown or has_levels))
    return bool(roles & {"section", "chainage_m", "structure", "zone"}) and not (is_survey or unknown or has_levels)


def block_on(sheet: Sheet) -> Block | None:
    """A register's rows need hold no number, so it is found by its header alone."""
    lines = [Line(number, row) for number, row in enumerate(sheet.head, 1) if row]
    for at, line in enumerate(lines[:HEADER_SEARCH_ROWS]):
        roles = {meaning_of(cell).role for cell in line.cells}
        if roles & {"time", "day", "settlement_mm"} and len(line.filled()) > 2:
            return None
        if roles & {"instrument", "row_number"} and len(line.filled()) > 1 and (body := lines[at + 1 :]):
            headings, title = headings_of([line], body), read_title([above.cells for above in lines[:at]])
            block = Block(
                sheet, headings, body, title, ("register", *line.cells), [line], runs_on=len(sheet.head) == HEAD_ROWS
            )
            naming = (at for at, cell in line.filled() if meaning_of(cell).role in ("instrument", "row_number"))
            is_one_header = (
                any(is_identifier(body[0].at(at)) for at in (line.filled()[0][0], *naming))
                or any(map(is_number, body[0].cells))
                or sum(bool(meaning_of(cell).role) for cell in body[0].cells) < 2
            )
            return block if is_one_header and recognises(block, tuple(map(column_of, headings))) else None
    return None


def _kind(text: str, name: str) -> str | None:
    if (spelt := words(text).replace(" ", "_")) in get_args(InstrumentKind):
        return spelt
    measured = [KIND_OF_QUANTITY[quantity].name for quantity in quantities_named(text)]
    return kind_named(text) or next(iter(measured), None) or kind_by_name(f"{text}-1" if text else name)


def _length_m(line: Line, column: Column, fields: Fields) -> float:
    """An offset may be written with its side, as in "13 L" or 左13."""
    text = line.at(column.position)
    is_offset, side = column.role == "offset_m", None
    if is_offset and side_named(text) == "centre":
        return 0.0
    sided = re.fullmatch(r"([^\W\d]+) ?([\d.]+ ?m?)|([\d.]+ ?m?) ?([^\W\dm]\w*)", text) if is_offset else None
    if sided and (side := side_named(sided[1] or sided[4])):
        text = sided[2] or sided[3]
    length = fields.number(text, line.number, column.label, column.meaning.unit or "m")
    length_m = length * LENGTH_M.get(column.meaning.unit or fields.options.length_unit or "m", 1)
    return -length_m if side == "left" else length_m


def _chainage_and_section(written: str, line: Line, fields: Fields) -> tuple[float | None, str | None]:
    """In metres, and the section that it names."""
    plain = re.sub(r"(?i)^ch(ainage)?[.: ]*", "", written)
    along_m = fields.number(plain, line.number, "chainage", "m") if is_number(plain) else chainage_m(written)
    if along_m is None and any(map(str.isdigit, written)) and not chainage_in(written):
        fields.log.add("warning", f'"{written[:40]}" is not understood as a chainage, and is not used.', line.number)
    by_metres = written_chainage(along_m) if along_m is not None and along_m >= 0 else None
    return along_m, chainage_in(written) or by_metres


def _lengths_m(line: Line, by_role: dict[str | None, Column], side: str | None, fields: Fields) -> dict[str, float]:
    """A side gives the offset its sign, and a depth has none."""
    lengths = {role: _length_m(line, by_role[role], fields) for role in LENGTHS if role in by_role}
    if side in ("left", "right") and "offset_m" in lengths:
        lengths["offset_m"] = abs(lengths["offset_m"]) * (-1 if side == "left" else 1)
    lengths |= {"depth_m": abs(lengths["depth_m"])} if "depth_m" in lengths else {}
    return {key: round(value, 4) + 0.0 for key, value in lengths.items() if not isnan(value)}


def _dates_installed(lines: list[Line], column: Column | None, fields: Fields) -> dict[int, str]:
    """By row."""
    cells = [(line.number, line.at(column.position)) for line in lines] if column else []
    cells = [(row, text) for row, text in cells if cell_kind(text) != "empty"]
    times = zip(cells, fields.times(cells, column.label if column else ""), strict=True)
    zone = fields.answers.zone
    return {row: f"{from_microseconds(at).astimezone(zone):%Y-%m-%d}T00:00:00" for (row, _), at in times if at}


def _installation(text: dict[str | None, str], date: str | None) -> Json:
    written = text | {"installed_on": date or ""}
    return {setting: written[role] for role, setting in INSTALLATION.items() if written.get(role)}


def _zone(text: dict[str | None, str], kind: str | None) -> str | None:
    """A structure's mark and a benchmark are in none."""
    return None if text.get("structure") or not watches(kind or DEFAULT_KIND, Watches.ANYTHING) else text.get("zone")


def _instrument(line: Line, by_role: dict[str | None, Column], dates: dict[int, str], fields: Fields) -> Json:
    text = {role: line.at(column.position) for role, column in by_role.items()}
    name, side = text["instrument"], side_named(text.get("side", ""))
    if (kind := _kind(text.get("kind", ""), name)) is None and text.get("kind"):
        allowed = ", ".join(KINDS).replace("_", " ")
        cause = f'"{text["kind"][:40]}" is no known kind of instrument. There are: {allowed}.'
        fields.fault(cause, line.number, by_role["kind"].label)
        return {}
    lengths_m = _lengths_m(line, by_role, side, fields)
    along_m, section = _chainage_and_section(text.get("chainage_m", ""), line, fields)
    section = text.get("section") or section
    zone = None if section else _zone(text, kind)
    stated: Json = {
        "kind": kind,
        "section": None if text.get("structure") else section or zone or None,
        "is_in_a_zone": True if zone else None,
        "structure": text.get("structure") or None,
        "installation": _installation(text, dates.get(line.number)) or None,
        "side": side,
        "chainage_m": along_m,
        "description": text.get("description") or None,
    }
    if watches(kind, Watches.DATUM) and "level_m" in by_role and text["level_m"]:
        level_m = _length_m(line, by_role["level_m"], fields)
        stated["levels"] = None if isnan(level_m) else [{"time": dates.get(line.number, UNDATED), "level_m": level_m}]
    known = {key: value for key, value in stated.items() if value is not None}
    return {"name": name, "row": line.number, **known, **lengths_m}


def _sums_up(line: Line, names: Column) -> bool:
    """As "Total" or "Total 48" does, in the names' column or in front of it."""
    cells = (line.at(names.position), line.filled()[0][1] if names.position > line.filled()[0][0] else "")
    return bool(SUMMARY.search(cells[0]) and not is_identifier(cells[0])) or bool(SUMMARY.fullmatch(cells[1]))


def _filled_down(lines: list[Line], columns: Columns) -> Iterator[Line]:
    """A merged cell holds for each row that it spans."""
    merged = [one for one in columns if one.heading.is_merged and one.role in ("section", "chainage_m", "kind", "zone")]
    above: dict[int, str] = {}
    for line in lines:
        above = {one.position: line.at(one.position) or above.get(one.position, "") for one in merged}
        yield Line(line.number, [above.get(at) or line.at(at) for at in range(columns[-1].position + 1)])


def _used(columns: Columns, by_role: dict[str | None, Column], listed: list[Json], log: Log) -> list[Column]:
    """The others are named in a warning."""
    used = [one for one in by_role.values() if one.role in (*HEADERS, "instrument", "section", "side")]
    used += [by_role["level_m"]] if any("levels" in entry for entry in listed) else []
    used = [one for one in used if one.role != "zone" or any("is_in_a_zone" in entry for entry in listed)]
    if unused := [one.label for one in columns if one not in used and one.role != "row_number" and one.heading.sample]:
        log.add("warning", f"These columns are not used: {', '.join(unused)[:300]}.")
    return used


def read(plan: Plan, request: Request) -> ParsedFile:
    columns, fields = _columns(plan.block, plan.columns), Fields(plan.block.sheet, plan.answers, request)
    by_role, every = {column.role: column for column in reversed(columns)}, list(plan.block.all_lines())
    totals = [line for line in every if _sums_up(line, by_role["instrument"])]
    lines = [line for line in every if line.at(by_role["instrument"].position) and len(line.filled()) > 1]
    lines = [line for line in lines if line not in totals]
    dates = _dates_installed(lines, by_role.get("installed_on"), fields)
    listed = [one for line in _filled_down(lines, columns) if (one := _instrument(line, by_role, dates, fields))]
    skipped = {line.number for line in every} - {line.number for line in (*lines, *totals)}
    fields.log.skipped("note", sorted(skipped), "not an instrument")
    fields.log.skipped("warning", [line.number for line in totals], "not an instrument")
    used = _used(columns, by_role, listed, fields.log)
    fields.log.add("note", "This is a list of instruments, not readings.")
    shown = described((one if one in used else one.means(IGNORED) for one in columns), None)
    reading = replace(fields.reading("register", shown), blocks=[plan.block.cell_range])
    return ParsedFile([reading], listed=listed, messages=fields.log.messages)
