"""What the rows above a table say about it."""

import re
from dataclasses import dataclass

from pipeline.ingest.sheets import Row
from pipeline.ingest.times import is_date
from pipeline.ingest.units import LENGTH_M, split_unit, unit_named
from pipeline.ingest.vocabulary import NAME, meaning_of

NAME_IN_TITLE = re.compile(
    rf"(?i:plate|marker|stake|point|inclinometer|piezometer|borehole|测点|沉降板|孔号|침하판)\s*(?i:no\.?)?\s*({NAME.pattern})"
)
UNIT_IN_TITLE = re.compile(r"(?:\bunits?|单位|單位|단위|\bin)\s*[:=]?\s*([a-z]+|毫米|厘米|米)", re.I)
SURVEY_DATE = re.compile(
    r"((survey|reading|observation) )?date( and time)?|(观测|测量|监测)?(日期|时间)|측정일|계측일", re.I
)
UNNAMED_SHEET = re.compile(r"(sheet|table|tabelle|blad|feuil|hoja|工作表|시트) ?\d*", re.I)


@dataclass(frozen=True)
class Title:
    text: str = ""
    name: str | None = None
    unit: str | None = None
    date: str | None = None
    probe_constant: str | None = None


def labelled(rows: list[Row]) -> list[tuple[str, str]]:
    """Pairs of label and value, whether they share a cell or stand side by side."""
    pairs = []
    for row in rows:
        cells = [cell.lstrip("# ") for cell in row if cell]
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            inside = re.findall(r"([^\W\d][^:=]*?)\s*[:=]\s*(.+?)(?=\s+\S+\s*[:=](?!\d\d)|$)", cell)
            pairs += inside or [(cell.rstrip(":= "), following)]
    return [(label.strip(), value.strip()) for label, value in pairs if value.strip()]


def read_title(rows: list[Row]) -> Title:
    pairs = labelled(rows)
    text = " ".join(cell for row in rows for cell in row if cell)
    names = [
        (label.casefold() in ("name", "id", "station", "桩号"), value)
        for label, value in pairs
        if meaning_of(label).role in ("instrument", "test") and not meaning_of(value).role
    ]
    in_text = NAME_IN_TITLE.search(text)
    stated = [unit_named(match) for match in UNIT_IN_TITLE.findall(text)]
    stated += [
        split_unit(cell)[1]
        for row in rows
        for cell in row
        if meaning_of(cell).role in ("settlement_mm", "lateral_mm", "movement")
    ]
    units = {unit for unit in stated if unit in LENGTH_M}
    return Title(
        text,
        min(names, key=lambda name: name[0])[1] if names else in_text[1] if in_text else None,
        units.pop() if len(units) == 1 else None,
        next((value for label, value in pairs if SURVEY_DATE.fullmatch(label) and is_date(value)), None),
        next((value for label, value in pairs if meaning_of(label).role == "probe_constant"), None),
    )


def fallback_name(title: Title, sheet_name: str | None, stem: str, several_sheets: bool) -> str:
    """The title block's name for the instrument, else the sheet's, else the file's."""
    if title.name:
        return title.name
    if sheet_name and several_sheets:
        return f"{stem} {sheet_name}" if UNNAMED_SHEET.fullmatch(sheet_name) else sheet_name.strip()
    if sheet_name and NAME.search(sheet_name) and not UNNAMED_SHEET.fullmatch(sheet_name):
        return sheet_name.strip()
    return stem
