from typing import Annotated

from fastapi import APIRouter, Depends, Response

from api.calculations import CALCULATIONS, Calculation, calculation_named, parse_input
from api.http.routes.projects import raw_body
from api.http.schemas import Page, json_reply
from pipeline.model.base import Json

router = APIRouter(prefix="/calculations", tags=["calculations"])


def _inlined(schema: object, definitions: Json) -> object:
    if isinstance(schema, dict):
        if "$ref" in schema:
            return _inlined(definitions[schema["$ref"].rpartition("/")[2]], definitions)
        return {name: _inlined(value, definitions) for name, value in schema.items() if name != "$defs"}
    return [_inlined(item, definitions) for item in schema] if isinstance(schema, list) else schema


def _add_route(calculation: Calculation) -> None:
    # The body is read as the command line reads it, so that both refuse the same things in the same words.
    def calculate(body: Annotated[bytes, Depends(raw_body)]) -> Response:
        return json_reply(calculation.run(parse_input(body)))

    schema = calculation.input_model.model_json_schema()
    content = {
        "application/json": {"schema": _inlined(schema, schema.get("$defs", {})), "example": calculation.example}
    }
    router.post(
        f"/{calculation.name}",
        name=calculation.name,
        description=calculation.description,
        response_model=calculation.output_model,
        openapi_extra={"requestBody": {"required": True, "content": content}},
    )(calculate)


@router.get("")
def list_calculations() -> Page[dict[str, str]]:
    return Page(
        items=[{"name": name, "description": calculation.description} for name, calculation in CALCULATIONS.items()]
    )


for _calculation in CALCULATIONS.values():
    _add_route(_calculation)


@router.post("/{name}", include_in_schema=False)
def unknown_calculation(name: str) -> None:
    calculation_named(name)
