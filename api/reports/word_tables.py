"""Tables for Word, written as XML: adding a thousand rows cell by cell takes seconds."""

from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from api.reports.widths import column_spans, fitted, text_of
from api.views.blocks import PALETTE, Cell, Table

TWIPS_A_POINT = 20
MARGIN_TWIPS = 50
FORM_ROW_TWIPS = 680
WIDEST_TWIPS = 10800  # 190 mm
DIGIT_EMS = 0.58
POINT_SIZES = (8.5, 8, 7.5, 7, 6.5, 6)
SHORT_TABLE = 12  # rows that are kept on one page
BORDERS = "".join(
    f'<w:{side} w:val="single" w:sz="4" w:color="A9B3BB"/>'
    for side in ("top", "left", "bottom", "right", "insideH", "insideV")
)


def _run(text: str, points: float, bold: bool = False, colour: str | None = None) -> str:
    looks = (
        "<w:b/>" * bold + (f'<w:color w:val="{colour}"/>' if colour else "") + f'<w:sz w:val="{round(2 * points)}"/>'
    )
    lines = "<w:br/>".join(f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in text.split("\n"))
    return f"<w:r><w:rPr>{looks}</w:rPr>{lines}</w:r>"


def _cell(cell: Cell, twips: int, points: float, is_right: bool, is_heading: bool, keeps: bool) -> str:
    colour = PALETTE[cell.status][1:] if cell.status in PALETTE else None
    runs = _run(text_of(cell), points, is_heading or cell.status in ("warning", "action"), colour)
    runs += _run(f"\n{cell.detail}", points - 0.5, colour="5A6773") if cell.detail else ""
    shade = '<w:shd w:val="clear" w:color="auto" w:fill="E8ECEF"/>' * is_heading
    # The indent and the grid are set outright, since a template's body text may have either.
    paragraph = (
        f'{"<w:keepNext/>" * keeps}<w:snapToGrid w:val="0"/>'
        '<w:spacing w:before="10" w:after="10" w:line="240" w:lineRule="auto"/>'
        f'<w:ind w:left="0" w:firstLine="0" w:firstLineChars="0"/><w:jc w:val="{"right" if is_right else "left"}"/>'
        f'<w:rPr><w:sz w:val="{round(2 * points)}"/></w:rPr>'
    )
    size = f'<w:tcW w:w="{twips}" w:type="dxa"/>{shade}<w:vAlign w:val="center"/>'
    return f"<w:tc><w:tcPr>{size}</w:tcPr><w:p><w:pPr>{paragraph}</w:pPr>{runs}</w:p></w:tc>"


def _size_and_widths(table: Table, width_twips: int) -> tuple[float, list[int]]:
    """The largest type in which nothing has to break that should not."""
    spans = [(10.0, 10.0)] * len(table.header) if table.is_form else column_spans(table)
    margins, least = 2 * MARGIN_TWIPS * len(spans), sum(span[0] for span in spans)
    # Between a template's wide margins, a table reaches into them before its type gets too small.
    needed_twips = round(least * POINT_SIZES[-2] * DIGIT_EMS * TWIPS_A_POINT) + margins + 1
    width_twips = max(width_twips, min(needed_twips, WIDEST_TWIPS))
    inside = width_twips - margins
    rooms = {points: inside / (points * DIGIT_EMS * TWIPS_A_POINT) for points in POINT_SIZES}
    points = next((size for size, room in rooms.items() if room >= least), POINT_SIZES[-1])
    return points, [round(inside * width / rooms[points]) + 2 * MARGIN_TWIPS for width in fitted(spans, rooms[points])]


def table_element(table: Table, width_twips: int, has_header: bool = True) -> Any:
    points, widths = _size_and_widths(table, width_twips)
    numeric, body = table.numeric, table.cells
    rows, listed = [], [[Cell(name) for name in table.header]] * has_header + body
    for at, cells in enumerate(listed):
        is_heading = has_header and at == 0
        keeps = at < len(listed) - 1 and (at < 2 or len(body) <= SHORT_TABLE)
        height = f'<w:trHeight w:val="{FORM_ROW_TWIPS}"/>' * (table.is_form and not is_heading)
        written = "".join(
            _cell(
                cell,
                widths[column],
                points + (not has_header),
                numeric[column],
                is_heading or (not has_header and column == 0),
                keeps,
            )
            for column, cell in enumerate(cells)
        )
        rows.append(f"<w:tr><w:trPr><w:cantSplit/>{height}{'<w:tblHeader/>' * is_heading}</w:trPr>{written}</w:tr>")
    margins = "".join(f'<w:{side} w:w="{MARGIN_TWIPS}" w:type="dxa"/>' for side in ("left", "right"))
    properties = (
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:jc w:val="center"/><w:tblBorders>{BORDERS}</w:tblBorders>'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar>'
    )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return parse_xml(
        f"<w:tbl {nsdecls('w')}><w:tblPr>{properties}</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )
