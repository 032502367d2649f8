"""The base of everything that is published, and its JSON."""

from datetime import datetime
from typing import Annotated, Any, Self

import orjson
from pydantic import BaseModel, ConfigDict, PlainSerializer, WithJsonSchema

from pipeline.model.base import Json

# A time; a number only where a file in elapsed days is analysed with no database.
When = Annotated[
    datetime | float,
    PlainSerializer(lambda when: when.isoformat() if isinstance(when, datetime) else when, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Values = list[float | None]  # null where there is no number


class Record(BaseModel):
    """A field that was never given is left out of the JSON, so a new optional field changes no stored document."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    def given(self) -> Json:
        return {name: value for name, value in vars(self).items() if name in self.model_fields_set}

    def merged(self, other: Self) -> Self:
        return self.model_copy(update=other.given())


def dumps(value: object, indented: bool = False) -> bytes:
    """JSON with records, dataclasses, arrays and times; NaN becomes null."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS | (orjson.OPT_INDENT_2 if indented else 0)
    return orjson.dumps(value, option=options, default=_plain)


def _plain(value: Any) -> Any:
    return value.given() if isinstance(value, Record) else value.tolist()  # an array that is not contiguous
