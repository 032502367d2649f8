"""A site into a workbook. Text is written as text, never as a formula."""

import io
from datetime import UTC, datetime
from typing import Any

import xlsxwriter

from api.site_workbook.layout import LAYOUTS, OWNER, OWNER_STAMP, Layout, documents_of, stamp_of
from api.views.blocks import View
from api.views.fields import Field, value_at
from pipeline.model.base import Json
from pipeline.model.language import translator
from pipeline.model.subjects import Site

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
SPARE_ROWS = 2000


def words_of_choices(view: View, column: Field) -> dict[object, str]:
    if column.hint is bool:
        return {True: view("Yes"), False: view("No")}
    return {choice: view.label(choice) for choice in column.choices}


def _cell(view: View, column: Field, value: Any) -> object:
    if column.is_list:
        return "\n".join(", ".join(map(str, one)) if column.is_corners else str(one) for one in value)
    if column.hint is datetime:
        return str(value).replace("T", " ").removesuffix(" 00:00:00")
    return words_of_choices(view, column).get(value, value)


def _rows(layout: Layout, documents: list[Json]) -> list[Json]:
    if not layout.listed:
        return documents
    return [{"owner": one["name"], **record} for one in documents for record in value_at(one, layout.listed) or []]


def _fill(workbook: xlsxwriter.Workbook, view: View, layout: Layout, rows: list[Json]) -> None:
    title = " - ".join(view.label(part) for part in (layout.kind, layout.listed) if part)
    sheet = workbook.add_worksheet(title[:31])
    heading = workbook.add_format({"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#e8ecef"})
    text = workbook.add_format({"num_format": "@"})  # so that Excel leaves a name like 1-2 alone
    sheet.set_row(0, options={"hidden": True})
    sheet.set_row(1, 48)
    sheet.freeze_panes(2, 1)
    sheet.autofilter(1, 0, len(rows) + 1, len(layout.columns) - 1)
    for at, column in enumerate(layout.columns):
        sheet.set_column(at, at, 20 if column.hint in (str, datetime) else 15, text if column.hint is str else None)
        sheet.write_string(0, at, f"{layout.key}/{column.path}")
        sheet.write_string(1, at, view.label(layout.kind) if column is OWNER else view.setting(column.path), heading)
        if column.description:
            sheet.write_comment(1, at, view(column.description))
        choices = list(words_of_choices(view, column).values())
        if choices and len(",".join(choices)) < 255 and not any("," in choice for choice in choices):
            sheet.data_validation(2, at, len(rows) + SPARE_ROWS, at, {"validate": "list", "source": choices})
        for row, document in enumerate(rows, 2):
            if (value := value_at(document, column.path)) is not None:
                cell = _cell(view, column, value)
                (sheet.write_string if isinstance(cell, str) else sheet.write_number)(row, at, cell)


def write(site: Site, language: str) -> bytes:
    view, documents, content = View(translator(language), UTC, ""), documents_of(site), io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        for layout in LAYOUTS:
            _fill(workbook, view, layout, _rows(layout, documents[layout.kind]))
        stamp = workbook.add_worksheet("-")
        stamp.write_string(0, 0, stamp_of(site))
        stamp.write_string(1, 0, OWNER_STAMP + site.project.key)
        stamp.hide()
    return content.getvalue()
