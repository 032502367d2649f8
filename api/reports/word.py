"""A report as a Word document."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from docx.oxml.ns import qn
from docx.shared import Emu, Mm, Pt, RGBColor
from PIL import Image

from api.reports.document import Report
from api.reports.figures import Pictures, chinese_font
from api.reports.word_tables import table_element
from api.reports.word_template import blank_for
from api.views.blocks import Block, Chart, Figures, Notes, Photo, Table

# The most that each may be wide and high:
LOGO_MM = (70, 18)
PHOTO_MM = (56, 50)
NO_FONT = "The server has no Chinese font, so the charts' labels are missing. Install one, or use the HTML report."


def _within(width: int, height: int, box_mm: tuple[int, int]) -> Mm:
    return Mm(min(box_mm[0], box_mm[1] * width / height))


@dataclass
class _Writer:
    document: Any
    pictures: Pictures

    @property
    def width(self) -> Emu:
        page = self.document.sections[0]
        return Emu(page.page_width - page.left_margin - page.right_margin)

    def picture_line(self) -> Any:
        """A template's fixed line height or indent would cut a picture off."""
        paragraph = self.document.add_paragraph()
        paragraph.paragraph_format.line_spacing, paragraph.paragraph_format.first_line_indent = 1.0, 0
        for indent in paragraph._p.xpath("w:pPr/w:ind"):
            indent.set(qn("w:firstLineChars"), "0")
        return paragraph

    def table(self, table: Table, has_header: bool = True) -> None:
        gap = self.document.add_paragraph()
        gap.paragraph_format.space_after, gap.paragraph_format.line_spacing = Pt(0), Pt(6)
        gap._p.addprevious(table_element(table, self.width.twips, has_header))

    def notes(self, notes: Notes) -> None:
        for line in notes.lines:
            run = self.document.add_paragraph().add_run(line)
            if not notes.is_text:
                run.font.size, run.font.color.rgb = Pt(8), RGBColor(0x5A, 0x67, 0x73)

    def charts(self, charts: Sequence[Chart]) -> None:
        half_full = None  # a line with one narrow chart, and room for a second
        for chart in charts:
            line = half_full if half_full and not chart.wide else self.picture_line()
            image = io.BytesIO(self.pictures.of(chart, "png") or b"")
            line.add_run().add_picture(image, width=Emu(int(self.width * (0.96 if chart.wide else 0.48))))
            half_full = None if chart.wide or half_full else line

    def photos(self, photos: Sequence[Photo]) -> None:
        across = max(self.width // Mm(PHOTO_MM[0] + 2), 1)
        for start in range(0, len(photos), across):
            line, own = self.picture_line(), photos[start : start + across]
            line.paragraph_format.keep_with_next = True
            for photo in own:
                line.add_run().add_picture(
                    io.BytesIO(photo.content), width=_within(photo.width, photo.height, PHOTO_MM)
                )
                line.add_run(" ")
            self.notes(Notes(["; ".join(photo.title for photo in own)]))

    def blocks(self, blocks: Sequence[Block]) -> None:
        for _, alike in groupby(blocks, type):
            own = list(alike)
            self.charts([one for one in own if isinstance(one, Chart)])
            self.photos([one for one in own if isinstance(one, Photo)])
            for block in own:
                if isinstance(block, Figures):
                    self.table(Table([name for name, _ in block.entries], [[cell for _, cell in block.entries]]))
                elif isinstance(block, Table):
                    self.table(block)
                elif isinstance(block, Notes):
                    self.notes(block)


def render(report: Report, pictures: Pictures) -> bytes:
    document = blank_for(report)
    writer, about = _Writer(document, pictures), document.core_properties
    about.title, about.author, about.comments = f"{report.project_name} · {report.title}"[:250], "softground", ""
    if report.logo:
        width = _within(*Image.open(io.BytesIO(report.logo)).size, LOGO_MM)
        writer.picture_line().add_run().add_picture(io.BytesIO(report.logo), width=width)
    document.add_heading(report.title, 0)
    writer.table(Table(["", ""], report.facts), has_header=False)
    lacks_font = report.view.translate.language == "zh" and not chinese_font()
    for line in (*report.cautions, *[report.view(NO_FONT)] * lacks_font):
        document.add_paragraph().add_run(line).bold = True
    for chapter in report.chapters:
        document.add_heading(chapter.title, 1).paragraph_format.page_break_before = chapter.starts_a_page
        for panel in chapter.panels:
            if panel.title:
                document.add_heading(panel.title, 2)
            writer.blocks(panel.blocks)
    for picture in document.element.xpath("//wp:inline"):  # LibreOffice would set them 6 mm apart
        picture.attrib.update({"distL": "0", "distR": "0"})
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()
