"""What differs between two versions of a subject's settings."""

from pipeline.model.base import Json
from pipeline.model.records import Record


class Change(Record):
    setting: str
    """A path, such as `layers.2.su_kpa`. Rows count from 1."""
    before: object
    after: object


def flat(document: Json, prefix: str = "") -> Json:
    """By path, without what is empty."""
    found: Json = {}
    for name, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(row): record for row, record in enumerate(value, 1)}
        if isinstance(value, dict):
            found |= flat(value, f"{prefix}{name}.")
        elif value not in (None, [], ""):
            found[f"{prefix}{name}"] = value
    return found


def changes(before: Json, after: Json) -> list[Change]:
    old, new = flat(before), flat(after)
    paths = [path for path in {**new, **old} if old.get(path) != new.get(path)]
    return [Change(setting=path, before=old.get(path), after=new.get(path)) for path in paths]
