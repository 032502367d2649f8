"""A form for every calculation, made from its types and filled with its example."""

import re
from dataclasses import replace
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import FormData

from api.calculations import Calculation, calculation_named
from api.views.blocks import View
from api.views.calculations import TITLES, answer_panels, explanation, title_of
from api.views.fields import Field, bare, leaves, put, value_at
from api.web.forms import FieldGroup, Input, input_for, text_of
from api.web.rendering import page, view_of
from pipeline.ingest.numbers import decimal_evidence, parse_numbers
from pipeline.model.base import Json
from pipeline.model.errors import RefusalError

router = APIRouter()


def _is_grid(one: Field) -> bool:
    return one.is_list and get_origin(bare(get_args(one.hint)[0])) in (list, tuple)


def _is_grids(one: Field) -> bool:
    """Such as a raft's openings, each a list of corners."""
    return _is_grid(one) and _is_grid(one._replace(hint=bare(get_args(one.hint)[0])))


def _input(view: View, one: Field, value: Any, path: str) -> Input:
    found = replace(input_for(view, one, value, one.default), path=path)
    if _is_grids(one):
        lines = "\n\n".join("\n".join(map(text_of, grid)) for grid in value or [])
        return replace(
            found, kind="lines", value=lines, hint=view("One corner on each line, and a blank line between two.")
        )
    if _is_grid(one):
        return replace(
            found, kind="lines", value="\n".join(map(text_of, value or [])), hint=view("One row on each line.")
        )
    return (
        replace(found, kind="lines", hint=view("Separate them with commas, or paste a column."))
        if one.is_list
        else found
    )


def groups_of(view: View, calculation: Calculation) -> list[FieldGroup]:
    groups = {"": FieldGroup("", "")}
    for one in leaves(calculation.input_model):
        value, outer = value_at(calculation.example, one.path), one.path.rpartition(".")[0]
        if one.record:
            records: list[Json] = [*(value or []), {}]
            rows = [
                [
                    replace(
                        _input(view, part, value_at(row, part.path), f"{one.path}.{part.path}"),
                        label=view.setting(part.path),
                    )
                    for part in leaves(one.record)
                ]
                for row in records
            ]
            groups[one.path] = FieldGroup(one.path, view.setting(one.path), rows=rows)
        else:
            groups.setdefault(outer, FieldGroup(outer, view.setting(outer))).inputs.append(
                _input(view, one, value, one.path)
            )
    return [group for group in groups.values() if group.inputs or group.rows]


def _numbers(one: Field, text: str, is_a_row: bool = False) -> list[float]:
    """As the importer reads them. A comma with no space after it is part of a number, unless nothing else separates."""
    cells = [cell for cell in re.split(r"[,，]?\s+|[;；，]|,$", text.strip()) if cell]
    if len(cells) == 1 and one.is_list and (is_a_row or "." in text or text.count(",") > 1):
        cells = [cell for cell in cells[0].split(",") if cell]
    read = parse_numbers(cells, None, decimal_evidence(cells), None)
    if read.undecided is not None and "," in (cell := next((own for own in cells if "," in own), "")):
        raise RefusalError(f"{one.path}: write {cell} as {cell.replace(',', '')} or as {cell.replace(',', '.')}")
    if read.faults or np.isnan(read.values).any():
        raise RefusalError(f"{one.path}: write numbers only, with a point for decimals")
    return list(read.values.tolist())


def _grid(one: Field, text: str) -> list[list[float]]:
    return [_numbers(one, line, is_a_row=True) for line in text.splitlines() if line.strip()]


def _value(one: Field, text: str) -> object:
    if not text.strip():
        return None
    if _is_grids(one):
        return [_grid(one, part) for part in re.split(r"\n\s*\n", text.strip())]
    if _is_grid(one):
        return _grid(one, text)
    if one.is_list:
        return _numbers(one, text)
    if one.hint in (int, float) and len(numbers := _numbers(one, text)) == 1:
        return numbers[0]
    return text == "true" if one.hint is bool else text


def _document(calculation: Calculation, sent: FormData) -> Json:
    document: Json = {}
    for one in leaves(calculation.input_model):
        if not one.record:
            put(document, one.path, _value(one, str(sent.get(one.path, ""))))
            continue
        records: dict[int, Json] = {}
        for part in leaves(one.record):
            for row, text in enumerate(sent.getlist(f"{one.path}.{part.path}")):
                put(records.setdefault(row, {}), part.path, _value(part, str(text)))
        put(document, one.path, list(filter(None, records.values())) or None)
    return document


async def _sent(request: Request) -> FormData:
    return await request.form(max_files=0, max_fields=20_000)


@router.get("/calculations")
def calculations_page(request: Request) -> Response:
    return page(request, "calculations.html", titles=TITLES)


@router.get("/calculations/{name}")
def calculation_page(request: Request, name: str) -> Response:
    view, calculation = view_of(request), calculation_named(name)
    groups, about = groups_of(view, calculation), explanation(view, calculation)
    return page(request, "calculation.html", name=name, title=view(title_of(name)), groups=groups, about=about)


@router.post("/calculations/{name}")
def answer_fragment(request: Request, name: str, sent: Annotated[FormData, Depends(_sent)]) -> Response:
    view, calculation = view_of(request), calculation_named(name)
    answer = calculation.run(_document(calculation, sent))
    return page(request, "answer.html", panels=answer_panels(view, view("Result"), answer))
