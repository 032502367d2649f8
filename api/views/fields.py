"""The fields of a model or a dataclass, for forms and workbooks."""

import dataclasses
import types
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from pipeline.model.base import Json


class Field(NamedTuple):
    path: str
    hint: Any
    default: Any
    description: str
    is_required: bool

    @property
    def record(self) -> Any:
        """For a list of records, their type."""
        is_list = get_origin(self.hint) in (list, tuple)
        return item if is_list and fields_of(item := bare(get_args(self.hint)[0])) else None

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.hint) if get_origin(self.hint) is Literal else ()

    @property
    def is_corners(self) -> bool:
        """A list of pairs, written one pair a line."""
        return self.is_list and get_origin(get_args(self.hint)[0]) is tuple

    @property
    def is_list(self) -> bool:
        return get_origin(self.hint) in (list, tuple)


def bare(hint: Any) -> Any:
    """Without Annotated and without None."""
    if get_origin(hint) is Annotated:
        return bare(get_args(hint)[0])
    if get_origin(hint) in (Union, types.UnionType):
        return bare(next(part for part in get_args(hint) if part is not type(None)))
    return hint


@cache
def fields_of(model: Any) -> tuple[Field, ...]:
    """Nothing for a type that is no record."""
    if isinstance(model, type) and issubclass(model, BaseModel):
        return tuple(
            Field(
                name,
                bare(info.annotation),
                None if info.is_required() else info.default,
                " ".join((info.description or "").split()),
                info.is_required(),
            )
            for name, info in model.model_fields.items()
        )
    if not dataclasses.is_dataclass(model):
        return ()
    hints, found = get_type_hints(model), []
    for one in dataclasses.fields(model):
        default = None if one.default is dataclasses.MISSING else one.default
        found.append(Field(one.name, bare(hints[one.name]), default, "", one.default is dataclasses.MISSING))
    return tuple(found)


def leaves(model: Any, prefix: str = "") -> list[Field]:
    """With the fields of nested records under dotted paths. A list of records stays one leaf."""
    found = []
    for one in fields_of(model):
        nested = leaves(one.hint, f"{prefix}{one.path}.")
        found += [part._replace(is_required=part.is_required and one.is_required) for part in nested]
        found += [] if nested else [one._replace(path=prefix + one.path)]
    return found


def value_at(document: Json, path: str) -> Any:
    value: Any = document
    for name in path.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return value


def put(document: Json, path: str, value: object) -> None:
    """None takes the value out, and with it any group that is then empty."""
    name, _, rest = path.partition(".")
    if rest:
        put(group := dict(document.get(name) or {}), rest, value)
        value = group or None
    if value is None:
        document.pop(name, None)
    else:
        document[name] = value
