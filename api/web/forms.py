"""Forms for the settings, derived from their models so that none is left out."""

import dataclasses
import types
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import PydanticUndefined

from api.views.blocks import View
from pipeline.model.base import Json


@dataclass(frozen=True)
class Input:
    path: str
    label: str
    kind: Literal["text", "number", "datetime-local", "choice", "list"]
    value: str = ""
    default: str = ""
    hint: str = ""
    choices: tuple[tuple[str, str], ...] = ()


@dataclass
class Group:
    """Plain inputs, or for a list of records, rows of them with a blank one last."""

    path: str
    title: str
    hint: str = ""
    inputs: list[Input] = field(default_factory=list)
    rows: list[list[Input]] = field(default_factory=list)


def _bare(hint: Any) -> Any:
    """Without Annotated and without None."""
    if get_origin(hint) is Annotated:
        return _bare(get_args(hint)[0])
    if get_origin(hint) in (Union, types.UnionType):
        return _bare(next(part for part in get_args(hint) if part is not type(None)))
    return hint


def _fields(model: Any) -> list[tuple[str, Any, Any, str]]:
    """Name, type, default and description; nothing for a type that is no record."""
    if isinstance(model, type) and issubclass(model, BaseModel):
        return [
            (
                name,
                _bare(info.annotation),
                None if info.default is PydanticUndefined else info.default,
                info.description or "",
            )
            for name, info in model.model_fields.items()
        ]
    if dataclasses.is_dataclass(model):
        return [
            (f.name, _bare(f.type), None if f.default is dataclasses.MISSING else f.default, "")
            for f in dataclasses.fields(model)
        ]
    return []


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return (
        ""
        if value is None
        else f"{value:.12g}"
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


def _input(
    view: View, path: str, hint: Any, value: Any, default: Any, description: str, names: list[str] | None = None
) -> Input:
    kind: Any = "number" if hint in (int, float) else "list" if get_origin(hint) in (list, tuple) else "text"
    choices: tuple[tuple[str, str], ...] = ()
    if hint is bool:
        choices = (("true", view("Yes")), ("false", view("No")))
    elif get_origin(hint) is Literal:
        choices = tuple((choice, view.label(choice)) for choice in get_args(hint))
    elif names is not None:
        choices = tuple((name, name) for name in dict.fromkeys([*names, *filter(None, [value])]))
    elif hint is datetime:
        moment = datetime.fromisoformat(value) if value else None
        kind, value = (
            "datetime-local",
            moment and f"{view.local(moment) if moment.tzinfo else moment:%Y-%m-%dT%H:%M:%S}".removesuffix(":00"),
        )
    label, shown_default = view.label(path.rpartition(".")[2]), dict(choices).get(_text(default), _text(default))
    return Input(
        path,
        label,
        "choice" if choices or names is not None else kind,
        _text(value),
        shown_default,
        view(" ".join(description.split())),
        choices,
    )


def form(
    view: View,
    model: type[BaseModel],
    document: Json,
    inherited: Json | None = None,
    names: dict[str, list[str]] | None = None,
    only: tuple[str, ...] | None = None,
) -> list[Group]:
    """`inherited` gives values that apply where the document has none; `names` gives the choices of a parent."""
    groups = [Group("", view("General"))]
    for name, hint, default, description in _fields(model):
        if only is not None and name not in only:
            continue
        value, listed = document.get(name), get_origin(hint) is list and _fields(_bare(get_args(hint)[0]))
        if listed:
            records: list[Json] = [*(value or []), {}]
            rows = [
                [_input(view, part, kind, record.get(part), usual, "") for part, kind, usual, _text_ in listed]
                for record in records
            ]
            groups.append(Group(name, view.label(name), view(description), rows=rows))
        elif parts := _fields(hint):
            above = (inherited or {}).get(name, {})
            inputs = [
                _input(view, f"{name}.{part}", kind, (value or {}).get(part), above.get(part, usual), text)
                for part, kind, usual, text in parts
            ]
            groups.append(Group(name, view.label(name), inputs=inputs))
        else:
            groups[0].inputs.append(_input(view, name, hint, value, default, description, (names or {}).get(name)))
    return [group for group in groups if group.inputs or group.rows]
