"""YAML as lists, mappings and text, built straight from the parser's events in bounded memory.

Every scalar stays text until a model types it, so a plate named 010 or "no" keeps its name.
"""

from collections.abc import Iterator
from typing import Any

import yaml

LONGEST_LIST = 50_000
MOST_KEYS = 200
DEEPEST = 20


def _refusal(problem: str, event: yaml.Event) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)  # type: ignore[arg-type]


def _list(events: Iterator[yaml.Event], depth: int) -> list[Any]:
    items: list[Any] = []
    while not isinstance(event := next(events), yaml.SequenceEndEvent):
        if len(items) == LONGEST_LIST:
            raise _refusal(f"a list may have {LONGEST_LIST} entries at most", event)
        items.append(_value(event, events, depth))
    return items


def _mapping(events: Iterator[yaml.Event], depth: int) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    while not isinstance(key := next(events), yaml.MappingEndEvent):
        if not isinstance(key, yaml.ScalarEvent) or len(entries) == MOST_KEYS:
            raise _refusal("these are not the names of settings", key)
        if key.value in entries:
            raise _refusal(f"{key.value} is given twice", key)
        entries[key.value] = _value(next(events), events, depth)
    return entries


def _value(event: yaml.Event, events: Iterator[yaml.Event], depth: int) -> Any:
    if isinstance(event, yaml.ScalarEvent):
        return None if not event.style and event.value in ("null", "~", "") else event.value
    if isinstance(event, yaml.AliasEvent):  # they let a small file expand without bound
        raise _refusal("aliases (*name) are not supported", event)
    if depth == DEEPEST:
        raise _refusal("it is nested too deeply", event)
    return (_list if isinstance(event, yaml.SequenceStartEvent) else _mapping)(events, depth + 1)


def load(text: bytes) -> Any:
    events, documents = yaml.parse(text, yaml.BaseLoader), list[Any]()
    for event in events:
        if isinstance(event, yaml.DocumentStartEvent):
            if documents:
                raise _refusal("it holds more than one document", event)
            documents.append(_value(next(events), events, 0))
    return documents[0] if documents else None
