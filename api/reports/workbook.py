"""A report as a workbook. Text is written as text, never as a formula."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from typing import Any, Literal

import xlsxwriter
from PIL import Image

from api.reports.document import Chapter, Report
from api.reports.figures import Pictures
from api.reports.widths import width_of
from api.views.blocks import PALETTE, Cell, Chart, Figures, Notes, Photo, Table, View
from pipeline.model.quantities import Review

READING_COLUMNS = ("instrument", "time", "depth_m", "quantity", "value", "review")
ROW_PIXELS = 20
LINE_POINTS = 15
WIDEST = 45
PROSE_WIDTH = 84
MEASURED_ROWS = 300
OPTIONS = {"strings_to_formulas": False, "strings_to_urls": False, "remove_timezone": True, "in_memory": True}


@dataclass(frozen=True)
class Row:
    cells: Sequence[object] = ()
    style: Literal["title", "header", "body", "form", "prose"] = "body"
    picture: tuple[bytes, int] | None = None  # and its width in pixels


def _value(cell: Cell) -> object:
    return (
        cell.number
        if cell.number is not None
        else " · ".join(filter(None, (cell.text.strip("–") and cell.text, cell.detail)))
    )


def _table_rows(table: Table, remarks: str) -> Iterator[Row]:
    """A number's detail, such as "lower bound" or its quantity, gets a column of its own."""
    body = table.cells
    noted = [
        any(one.number is not None and (one.detail or " " in one.text) for one in column)
        for column in zip(*body, strict=True)
    ]
    yield Row(
        [part for name, has_note in zip(table.header, noted, strict=True) for part in (name, remarks)[: 1 + has_note]],
        "header",
    )
    for row in body:
        notes = (" ".join(filter(None, (cell.text.partition(" ")[2], cell.detail))) for cell in row)
        parts = zip(row, notes, noted, strict=True)
        yield Row(
            [part for cell, note, has_note in parts for part in (cell, note)[: 1 + has_note]],
            "form" if table.is_form else "body",
        )


def _rows(view: View, chapter: Chapter, pictures: Pictures) -> Iterator[Row]:
    for panel in chapter.panels:
        if title := " · ".join(filter(None, (chapter.title * chapter.is_detail, panel.title))):
            yield Row([title], "title")
        for block in panel.blocks:
            if isinstance(block, Figures):
                for name, cell in block.entries:
                    yield Row([name, cell, cell.text.partition(" ")[2] if cell.number is not None else ""])
            elif isinstance(block, Table):
                yield from _table_rows(block, view("Remarks"))
            elif isinstance(block, Notes):
                yield from (Row([line], "prose") for line in block.lines)
            elif isinstance(block, Photo):
                yield Row([block.title], "prose", (block.content, 320))
            elif isinstance(block, Chart) and (image := pictures.of(block, "png")):
                yield Row(picture=(image, 700 if block.wide else 400))
            yield Row()


def _reading_rows(report: Report) -> list[Row]:
    """In English these are the names that programs read."""
    view, is_english = report.view, report.view.translate.language == "en"

    def word(name: str) -> str:
        return name if is_english else view.label(name)

    rows = [Row([word(name) for name in READING_COLUMNS], "header")]
    for one in report.readings or ():
        review = word(Review(one.review).name.lower()) if one.review or is_english else ""
        rows.append(Row([one.instrument, view.local(one.time), one.depth_m, word(one.quantity), one.value, review]))
    return rows


def _head(report: Report) -> list[Row]:
    logo = [Row(picture=(report.logo, 160))] if report.logo else []
    facts = [Row([name, value]) for name, value in report.facts]
    return [*logo, Row([report.title], "title"), *facts, *(Row([line], "prose") for line in report.cautions), Row()]


def _sheets(report: Report, pictures: Pictures) -> dict[str, list[Row]]:
    """The sheets that programs read come first, in their old order. The report's own chapters follow."""
    view, sheets = report.view, dict[str, list[Row]]()
    if report.for_programs:
        period = view("{} to {}, {}.", view.time(report.start), view.time(report.end), view.zone)
        lines = [Row([line], "prose") for line in (period, *report.cautions)]
        sheets[view("Verdicts")] = [Row([f"{report.project_name} · {report.title}"], "title"), *lines, Row()]
    for group in (report.for_programs, report.chapters):
        taken = {name for name, rows in sheets.items() if rows and group is report.chapters}
        for chapter in group:
            name = view("Results") if chapter.is_detail else chapter.title
            if name not in taken and (chapter.panels or name == view("Alarms")):
                sheets.setdefault(name, _head(report) if chapter is report.chapters[0] else []).extend(
                    _rows(view, chapter, pictures)
                )
        if group is report.for_programs and report.readings is not None:
            sheets |= {view("Methods"): [], view("Readings"): _reading_rows(report)}
    return sheets


def _main_header(rows: list[Row]) -> int | None:
    """The header that stays in view: that of the first table, if it is near the top and no other is longer."""
    starts = [at for at, row in enumerate(rows) if row.style == "header"]
    lengths = [sum(1 for _ in takewhile(lambda row: row.cells, rows[at:])) for at in starts]
    is_main = starts and starts[0] < 10 and lengths[0] == max(lengths)
    return starts[0] if is_main and not any(row.picture for row in rows[: starts[0]]) else None


class _Writer:
    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        self.workbook, self._formats = workbook, dict[tuple[object, ...], Any]()

    def _format(self, style: str, cell: object = None) -> Any:
        status = cell.status if isinstance(cell, Cell) else None
        digits = (
            len(cell.text.partition(" ")[0].partition(".")[2])
            if isinstance(cell, Cell) and cell.number is not None
            else None
        )
        if (key := (style, status, digits, isinstance(cell, datetime))) not in self._formats:
            looks: dict[str, object] = {
                "valign": "top",
                "bold": style in ("title", "header"),
                "text_wrap": style != "title",
            }
            looks |= (
                {"bg_color": "#e8ecef", "bottom": 1} if style == "header" else {"border": 1} if style == "form" else {}
            )
            looks |= {"font_color": PALETTE[status]} if status in PALETTE else {}
            looks |= {"num_format": f"{0:.{digits}f}"} if digits is not None else {}
            looks |= {"num_format": "yyyy-mm-dd hh:mm"} if isinstance(cell, datetime) else {}
            self._formats[key] = self.workbook.add_format(looks)
        return self._formats[key]

    @staticmethod
    def _widths(rows: list[Row]) -> list[float]:
        widths: dict[int, float] = {}
        for row in (
            row for row in rows[:MEASURED_ROWS] + rows[-MEASURED_ROWS:] if row.style in ("header", "body", "form")
        ):
            for column, cell in enumerate(row.cells):
                value = _value(cell) if isinstance(cell, Cell) and cell.number is None else getattr(cell, "text", cell)
                width = (
                    24.0
                    if row.style == "form"
                    else 1.15 * width_of(str(value)[:19] if isinstance(cell, datetime) else str(value)) + 2
                )
                widths[column] = max(widths.get(column, 8.0), min(width, 14.0 if row.style == "header" else WIDEST))
        return [widths[column] for column in sorted(widths)] or [float(PROSE_WIDTH)]

    def _prose(self, sheet: Any, at: int, text: str, widths: list[float]) -> None:
        if len(widths) > 1:
            sheet.merge_range(at, 0, at, len(widths) - 1, "", self._format("prose"))
        sheet.write_string(at, 0, text, self._format("prose"))
        sheet.set_row(at, LINE_POINTS * (int(1.15 * width_of(text) / sum(widths)) + 1))

    def _picture(self, sheet: Any, at: int, content: bytes, width_pixels: int) -> int:
        """Returns the number of rows that it covers."""
        image = Image.open(io.BytesIO(content))
        scale = width_pixels / image.width * (image.info.get("dpi", (96, 96))[0] or 96) / 96
        sheet.insert_image(
            at,
            0,
            "picture",
            {"image_data": io.BytesIO(content), "x_scale": scale, "y_scale": scale, "object_position": 2},
        )
        return int(width_pixels * image.height / image.width) // ROW_PIXELS + 1

    def add(self, name: str, rows: list[Row]) -> Any:
        sheet, widths, at = self.workbook.add_worksheet(name[:31]), self._widths(rows), 0
        if any(row.style == "prose" for row in rows):
            widths[-1] += max(PROSE_WIDTH - sum(widths), 0)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if (header_at := _main_header(rows)) is not None:
            sheet.freeze_panes(header_at + 1, 0)
            sheet.repeat_rows(header_at)
        for row in rows:
            if row.style == "prose":
                self._prose(sheet, at, str(row.cells[0]), widths)
            elif row.style == "form":
                sheet.set_row(at, 2 * LINE_POINTS)
            for column, cell in enumerate(row.cells if row.style != "prose" else ()):
                value = _value(cell) if isinstance(cell, Cell) else cell
                # write() alone would still turn {=...} into an array formula.
                (sheet.write_string if isinstance(value, str) else sheet.write)(
                    at, column, value, self._format(row.style, cell)
                )
            at += bool(row.cells) or not row.picture
            at += self._picture(sheet, at, *row.picture) if row.picture else 0
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&R&P / &N")
        return sheet


def render(report: Report, pictures: Pictures) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, OPTIONS) as workbook:
        writer = _Writer(workbook)
        written = {name: writer.add(name, rows) for name, rows in _sheets(report, pictures).items()}
        written[report.chapters[0].title].activate()
    return content.getvalue()
