"""What an xlsx package says beside its cells: which rows are hidden, and from when it counts its days."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field

from defusedxml import ElementTree

HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s(?=[^>]*\bhidden=["'](?:1|true))[^>]*?\br=["'](\d{1,9})["']""")
DAYS_FROM_1900_TO_1904 = 1462


@dataclass(frozen=True)
class WorkbookParts:
    serial_offset_days: int = 0
    hidden_rows: dict[str, frozenset[int]] = field(default_factory=dict)  # by sheet, numbered from 1


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def read_parts(content: bytes) -> WorkbookParts:
    """Of a package whose size has been checked."""
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        book_path = next(
            name for name in package.namelist() if name.startswith("xl/") and name.endswith("workbook.xml")
        )
        folder, filename = posixpath.split(book_path)
        links = ElementTree.fromstring(package.read(f"{folder}/_rels/{filename}.rels"))
        paths = {
            link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
            for link in links
        }
        offset_days, hidden_rows = 0, {}
        for element in ElementTree.fromstring(package.read(book_path)).iter():
            given = {_local(name): value for name, value in element.items()}
            if _local(element.tag) == "workbookPr" and given.get("date1904") in ("1", "true"):
                offset_days = DAYS_FROM_1900_TO_1904
            if _local(element.tag) == "sheet" and (path := paths.get(given.get("id"))) in package.namelist():
                cells = package.read(path or "")
                found = HIDDEN_ROW.findall(cells) if b"hidden=" in cells else []
                hidden_rows[given.get("name", "")] = frozenset(map(int, found))
        return WorkbookParts(offset_days, hidden_rows)
