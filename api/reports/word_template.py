"""The empty document that a report is written into: the project's own template, or a plain one."""

import io
import re
import zipfile
from typing import Any

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from api.reports.document import Report
from pipeline.model.errors import RefusalError

MOST_UNPACKED_BYTES = 40 * 2**20
MOST_XML_BYTES = 2 * 2**20  # of styles, headers and footers, which every report must read. Word's own take 0.5 MB
USED_BY_THE_TEXT = re.compile(
    "image|comments|people|chart|diagram|oleObject|package|hyperlink|glossary|customXml|aFChunk"
)
HEADING_POINTS = {"Title": 20, "Heading 1": 13, "Heading 2": 10.5}
NO_TEMPLATE = "This is no Word document that can be used. Save it as .docx, without macros."


def as_template(content: bytes) -> bytes:
    """With its text taken out. A .dotx differs from a .docx by one word."""
    unpacked = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(unpacked, "w") as copy:
            if sum(entry.file_size for entry in given.infolist()) > MOST_UNPACKED_BYTES:
                raise RefusalError(NO_TEMPLATE)
            for name in given.namelist():
                part = given.read(name)
                copy.writestr(
                    name, part.replace(b".template.main", b".document.main") if name == "[Content_Types].xml" else part
                )
        document: Any = Document(unpacked)
        _keep_first_sections_look(document)
        _drop_what_the_text_used(document)
        document.save(emptied := io.BytesIO())
        with zipfile.ZipFile(emptied) as kept:
            if sum(one.file_size for one in kept.infolist() if one.filename.endswith(".xml")) > MOST_XML_BYTES:
                raise RefusalError(NO_TEMPLATE)
        if document.sections[0].page_width - document.sections[0].left_margin - document.sections[0].right_margin < Mm(
            100
        ):
            raise RefusalError(NO_TEMPLATE)
    except Exception as error:  # python-docx reports damage in many ways
        raise RefusalError(NO_TEMPLATE) from error
    return emptied.getvalue()


def _keep_first_sections_look(document: Any) -> None:
    """The last section stays. It takes over any header or footer that it inherited from the ones that go."""
    sections, body = list(document.sections), document.element.body
    last = sections[-1]._sectPr
    for earlier in reversed(sections[:-1]):
        for reference in earlier._sectPr.xpath("w:headerReference | w:footerReference"):
            if not any(
                (own.tag, own.get(qn("w:type"))) == (reference.tag, reference.get(qn("w:type"))) for own in last
            ):
                last.insert(0, reference)
    for element in [element for element in body if element is not last]:
        body.remove(element)


def _drop_what_the_text_used(document: Any) -> None:
    """Its pictures and comments would otherwise lie hidden in every report."""
    still_used = set(document.element.xpath("//@r:id"))
    for name, link in list(document.part.rels.items()):
        kind = link.reltype.rpartition("/")[2]
        if name not in still_used and (USED_BY_THE_TEXT.match(kind) or kind in ("header", "footer")):
            del document.part.rels[name]


def _plain() -> Any:
    document: Any = Document()
    page, normal = document.sections[0], document.styles["Normal"]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(16)
    page.top_margin = page.bottom_margin = Mm(18)
    page.footer_distance = Mm(9)
    normal.font.size, normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(9.5), Pt(4), 1.0
    for name, points in {"Normal": 9.5, **HEADING_POINTS}.items():
        style = document.styles[name]
        style.font.size, style.font.color.rgb = Pt(points), RGBColor(0x1D, 0x2B, 0x36)
        fonts = style.element.get_or_add_rPr().get_or_add_rFonts()
        fonts.attrib.clear()  # the theme's fonts would win
        for script, font in (("ascii", "Arial"), ("hAnsi", "Arial"), ("eastAsia", "Microsoft YaHei")):
            fonts.set(qn(f"w:{script}"), font)
        if name.startswith("Heading"):
            style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(points), Pt(4)
    return document


def _add_page_numbers(footer: Any, words: str) -> None:
    paragraph = (
        footer.paragraphs[0]
        if footer.paragraphs and not "".join(footer._element.itertext())
        else footer.add_paragraph()
    )
    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    for text, field in ((words, "PAGE"), (" / ", "NUMPAGES")):
        paragraph.add_run(text).font.size = Pt(8)
        number = '<w:r><w:rPr><w:sz w:val="16"/></w:rPr><w:t>1</w:t></w:r>'
        paragraph._p.append(parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="{field}">{number}</w:fldSimple>'))


def _replace(texts: list[Any], start: int, end: int, value: str) -> None:
    offset = 0
    for text in texts:
        own = text.text or ""
        if offset < end and offset + len(own) > start:
            text.text = own[: max(start - offset, 0)] + value * (offset <= start) + own[end - offset :]
            text.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
        offset += len(own)


def _fill_in(part: Any, values: dict[str, str]) -> None:
    """Word may split a placeholder over several runs, so it is found in each paragraph's whole text."""
    for paragraph in part._element.iter(qn("w:p")):
        texts = list(paragraph.iter(qn("w:t")))
        found = re.finditer("|".join(map(re.escape, values)), "".join(text.text or "" for text in texts))
        for placeholder in reversed(list(found)):
            _replace(texts, *placeholder.span(), values[placeholder[0]])


def blank_for(report: Report) -> Any:
    document: Any = Document(io.BytesIO(report.template)) if report.template else _plain()
    _drop_what_the_text_used(document)  # an earlier release kept it
    for name, points in HEADING_POINTS.items():
        if name not in document.styles:
            style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=True)
            style.font.size, style.font.bold, style.paragraph_format.keep_with_next = Pt(points), True, True
    page = document.sections[0]
    footers = [page.footer, *([page.first_page_footer] * page.different_first_page_header_footer)]
    footers += [page.even_page_footer] * document.settings.odd_and_even_pages_header_footer
    headers = [
        one for one in (page.header, page.first_page_header, page.even_page_header) if not one.is_linked_to_previous
    ]
    for part in (*headers, *footers):
        _fill_in(part, {"{project}": report.project_name, "{number}": report.number, "{title}": report.title})
    if not any("PAGE" in part._element.xml for part in headers):
        for footer in (one for one in footers if "PAGE" not in one._element.xml):
            _add_page_numbers(footer, "" if report.template else f"{report.project_name} · {report.number} · ")
    return document
