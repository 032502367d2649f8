"""Forms for the settings, derived from their models so that none is left out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel

from api.views.blocks import View
from api.views.fields import Field, leaves, value_at
from api.views.line import chainage_words
from pipeline.model.base import Json

CHAINAGES = ("chainage_m", "from_m", "to_m")


@dataclass(frozen=True)
class Input:
    path: str
    label: str
    kind: Literal["text", "number", "datetime-local", "choice", "list", "lines"]
    value: str = ""
    default: str = ""
    hint: str = ""
    choices: tuple[tuple[str, str], ...] = ()


@dataclass
class FieldGroup:
    """Plain inputs, or for a list of records, rows of them with a blank one last."""

    path: str
    title: str
    hint: str = ""
    inputs: list[Input] = field(default_factory=list)
    rows: list[list[Input]] = field(default_factory=list)


def text_of(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(text_of, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)


def input_for(view: View, one: Field, value: Any, default: Any, names: list[str] | None = None) -> Input:
    kind: Any = "number" if one.hint in (int, float) else "list" if one.is_list else "text"
    choices, name = tuple((choice, view.label(choice)) for choice in one.choices), one.path.rpartition(".")[2]
    label = view.label(name)
    if one.is_corners:
        kind, value = "lines", "\n".join(map(text_of, value or []))
    elif one.hint is bool:
        choices = (("true", view("Yes")), ("false", view("No")))
    elif names is not None:
        choices = tuple((own, own) for own in dict.fromkeys([*names, *filter(None, [value])]))
    elif one.hint is datetime:
        moment = datetime.fromisoformat(value) if value else None
        local = moment and (view.local(moment) if moment.tzinfo else moment)
        kind, value = "datetime-local", local and f"{local:%Y-%m-%dT%H:%M:%S}".removesuffix(":00")
    elif name in CHAINAGES:
        kind, label, value = "text", view.words(name), None if value is None else chainage_words(value)
    shown_default = dict(choices).get(text_of(default), text_of(default))
    kind = "choice" if choices or names is not None else kind
    return Input(one.path, label, kind, text_of(value), shown_default, view(one.description), choices)


def form(
    view: View,
    model: type[BaseModel],
    document: Json,
    inherited: Json | None = None,
    names: dict[str, list[str]] | None = None,
    wanted: Callable[[str], bool] = lambda _path: True,
) -> list[FieldGroup]:
    """`inherited` gives values that apply where the document has none; `names` gives the choices of a parent."""
    groups, above = {"": FieldGroup("", view("General"))}, inherited or {}
    for one in (one for one in leaves(model) if wanted(one.path)):
        value, group = value_at(document, one.path), one.path.rpartition(".")[0]
        if one.record:
            records: list[Json] = [*(value or []), {}]
            rows = [
                [input_for(view, part, row.get(part.path), part.default) for part in leaves(one.record)]
                for row in records
            ]
            groups[one.path] = FieldGroup(one.path, view.label(one.path), view(one.description), rows=rows)
        else:
            default = one.default if value_at(above, one.path) is None else value_at(above, one.path)
            inputs = groups.setdefault(group, FieldGroup(group, view.label(group))).inputs
            inputs.append(input_for(view, one, value, default, (names or {}).get(one.path)))
    return [group for group in groups.values() if group.inputs or group.rows]


def among(*groups: str) -> Callable[[str], bool]:
    return lambda path: path.partition(".")[0] in groups


def but_for(*groups: str) -> Callable[[str], bool]:
    return lambda path: path.partition(".")[0] not in groups
