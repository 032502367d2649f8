"""The report's tables and the period's readings as a workbook. Text is written as text, never as a formula."""

import io
from collections.abc import Iterator, Sequence

import xlsxwriter

from api.reports.content import Chapter, Report
from api.views.blocks import Cell, Figures, Notes, Table
from pipeline.model.quantities import Review

Row = tuple[bool, Sequence[object]]  # whether it is a heading, and its cells


def _value(cell: Cell) -> object:
    return (
        cell.number
        if cell.number is not None
        else " · ".join(filter(None, (cell.text.strip("–") and cell.text, cell.detail)))
    )


def _rows(chapter: Chapter) -> Iterator[Row]:
    for panel in chapter.panels:
        if chapter.is_detail:
            yield True, [f"{chapter.title} · {panel.title}"]
        for block in panel.blocks:
            if isinstance(block, Figures):
                yield from (
                    (False, [name, _value(cell), cell.text.partition(" ")[2] if cell.number is not None else ""])
                    for name, cell in block.entries
                )
            elif isinstance(block, Table):
                # A number's detail, such as "lower bound" or its quantity, gets a column of its own.
                noted = [
                    any(cell.number is not None and (cell.detail or " " in cell.text) for cell in column)
                    for column in zip(*block.cells, strict=True)
                ]
                yield (
                    True,
                    [
                        part
                        for name, has_note in zip(block.header, noted, strict=True)
                        for part in (name, "")[: 1 + has_note]
                    ],
                )
                for row in block.cells:
                    notes = (" ".join(filter(None, (cell.text.partition(" ")[2], cell.detail))) for cell in row)
                    yield (
                        False,
                        [
                            part
                            for cell, note, has_note in zip(row, notes, noted, strict=True)
                            for part in (_value(cell), note)[: 1 + has_note]
                        ],
                    )
            elif isinstance(block, Notes):
                yield from ((False, [line]) for line in block.lines)
            yield False, []


def render(report: Report) -> bytes:
    view = report.view
    sheets: dict[str, list[Row]] = {
        report.chapters[0].title: [(True, [report.title]), *((False, [line]) for line in report.lines), (False, [])]
    }
    for chapter in report.chapters:
        sheets.setdefault(view("Results") if chapter.is_detail else chapter.title, []).extend(_rows(chapter))
    sheets[view("Readings")] = [
        (True, ["instrument", "time", "depth_m", "quantity", "value", "review"]),
        *(
            (
                False,
                [
                    row.instrument,
                    view.local(row.time),
                    row.depth_m,
                    row.quantity,
                    row.value,
                    Review(row.review).name.lower(),
                ],
            )
            for row in report.readings
        ),
    ]
    content = io.BytesIO()
    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "remove_timezone": True,
        "default_date_format": "yyyy-mm-dd hh:mm",
        "in_memory": True,
    }
    with xlsxwriter.Workbook(content, options) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.set_column(0, 10, 22)
            for at, (is_heading, cells) in enumerate(rows):
                for column, cell in enumerate(cells):
                    # write() alone would still turn {=...} into an array formula.
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(
                        at, column, cell, bold if is_heading else None
                    )
    return content.getvalue()
