"""What the OpenAPI document says beyond the types: each field's unit, and an example of each result."""

from pathlib import Path

import orjson

from api.views.labels import label
from pipeline.model.base import Json

# By schema name. From a simulated project, with long lists cut short.
EXAMPLES = Path(__file__).with_name("result_examples.json")


def completed(document: Json) -> Json:
    schemas = document["components"]["schemas"]
    for name, example in orjson.loads(EXAMPLES.read_bytes()).items():
        schemas[name]["examples"] = [example]
    for schema in schemas.values():
        for name, field in schema.get("properties", {}).items():
            if (unit := label(name)[1]) and "x-unit" not in field:
                field["x-unit"] = unit
                field["description"] = f"{field.get('description', '')} Unit: {unit}.".strip()
    return document
