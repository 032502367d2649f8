"""What the OpenAPI document says beyond the types: each field's unit, and an example of each result."""

from pathlib import Path

import orjson

from api.views.labels import label
from pipeline.model.base import Json

# By schema name. From a simulated project, with long lists cut short.
EXAMPLES = Path(__file__).with_name("result_examples.json")
# Generated clients name their classes after the schemas, so a schema keeps the name that it was released under.
RELEASED_NAMES = {
    "SectionDrawing": "pipeline__analyses__drawing__Drawing",
    "SiteDrawing": "pipeline__store__diary__Drawing",
}


def _with_released_names(document: Json) -> Json:
    text, schemas = orjson.dumps(document), "#/components/schemas"
    for name, released in RELEASED_NAMES.items():
        text = text.replace(f'"{schemas}/{name}"'.encode(), f'"{schemas}/{released}"'.encode())
    renamed: Json = orjson.loads(text)
    components = renamed["components"]
    components["schemas"] = {RELEASED_NAMES.get(name, name): one for name, one in components["schemas"].items()}
    return renamed


def completed(document: Json) -> Json:
    document = _with_released_names(document)
    schemas = document["components"]["schemas"]
    for name, example in orjson.loads(EXAMPLES.read_bytes()).items():
        schemas[name]["examples"] = [example]
    for schema in schemas.values():
        for name, field in schema.get("properties", {}).items():
            if (unit := label(name)[1]) and "x-unit" not in field:
                field["x-unit"] = unit
                field["description"] = f"{field.get('description', '')} Unit: {unit}.".strip()
    return document
