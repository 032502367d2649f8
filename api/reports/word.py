"""The report as a Word document."""

import io
from collections.abc import Sequence
from typing import Any

from docx import Document
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from api.reports.content import Report
from api.reports.figures import chinese_font, draw
from api.views.blocks import PALETTE, Block, Cell, Chart, Figures, Notes, Table
from api.views.labels import SYMBOLS


def _write(target: Any, cell: Cell, bold: bool = False) -> None:
    paragraph = target.paragraphs[0]
    run = paragraph.add_run(f"{SYMBOLS[cell.status]} {cell.text}" if cell.status else cell.text)
    run.font.size, run.font.bold = Pt(8), bold
    if cell.status in PALETTE:
        run.font.color.rgb = RGBColor.from_string(PALETTE[cell.status][1:])
    if cell.detail:
        paragraph.add_run(f"\n{cell.detail}").font.size = Pt(7)


def _add_table(document: Any, table: Table) -> None:
    grid = document.add_table(0, len(table.header), style="Table Grid")
    for at, cells in enumerate([[Cell(name) for name in table.header], *table.cells]):
        row = grid.add_row()
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
        if at == 0:
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeated on each page
        for target, cell in zip(row.cells, cells, strict=True):
            _write(target, cell, at == 0)
            target.paragraphs[0].paragraph_format.keep_with_next = at == 0
    document.add_paragraph().paragraph_format.space_after = Pt(2)


def _add_blocks(document: Any, blocks: Sequence[Block]) -> None:
    half_full = None  # a paragraph with one narrow chart, and room for a second
    for block in blocks:
        if isinstance(block, Chart):
            paragraph = half_full if half_full and not block.wide else document.add_paragraph()
            paragraph.add_run().add_picture(io.BytesIO(draw(block, "png")), width=Mm(168 if block.wide else 81))
            half_full = None if block.wide or half_full else paragraph
            continue
        half_full = None
        if isinstance(block, Figures):
            _add_table(document, Table([name for name, _ in block.entries], [[cell for _, cell in block.entries]]))
        elif isinstance(block, Table):
            _add_table(document, block)
        elif isinstance(block, Notes):
            for line in block.lines:
                document.add_paragraph(line)


def render(report: Report) -> bytes:
    document: Any = Document()
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(16)
    document.core_properties.title, document.core_properties.author, document.core_properties.comments = (
        report.title[:250],
        "softground",
        "",
    )
    document.styles["Normal"].font.size, document.styles["Normal"].font.name = Pt(9.5), "Arial"
    document.styles["Normal"].element.get_or_add_rPr().get_or_add_rFonts().set(qn("w:eastAsia"), "Microsoft YaHei")
    document.add_heading(report.title, 0)
    for line in report.lines:
        document.add_paragraph(line)
    if report.view.translate.language == "zh" and not chinese_font():
        document.add_paragraph(
            report.view(
                "The server has no Chinese font, so the charts' labels are missing. "
                "Install one, or use the HTML report."
            )
        )
    for chapter in report.chapters:
        document.add_heading(chapter.title, 1).paragraph_format.page_break_before = chapter.starts_a_page
        for panel in chapter.panels:
            if panel.title:
                document.add_heading(panel.title, 2)
            _add_blocks(document, panel.blocks)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()
