"""A stored document keeps the key and the values of each sentence in it, and is read in today's wording."""

import re
from typing import Any

import orjson

from pipeline.model.base import Json
from pipeline.model.language import catalogue
from pipeline.model.records import dumps

KEYS = "$sentences"  # a field of the document, which no reader sees
JSON_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')
USERS_OWN_TEXT = ("waiver", "note", "name")  # never reworded, whatever it says


def _keyed(text: str) -> Json | None:
    """A value may be a sentence itself."""
    found = catalogue().find(text) if " " in text else None
    if found is None or found[0].key is None:
        return None
    return {"key": found[0].key, "values": [_keyed(value) or value for value in found[1]], "text": text}


def with_keys(document: object) -> bytes:
    """The JSON of an object, or that JSON already, with its sentences' keys added."""
    written = document if isinstance(document, bytes) else dumps(document)
    texts = dict.fromkeys(string for string in JSON_STRING.findall(written) if b" " in string)
    keyed = list(filter(None, (_keyed(orjson.loads(text)) for text in texts)))
    return written[:-1] + b"," + dumps({KEYS: keyed})[1:] if keyed else written


def as_column(document: object) -> orjson.Fragment:
    return orjson.Fragment(with_keys(document))


def _in_todays_words(sentence: Json | str) -> str:
    if isinstance(sentence, str):
        return sentence
    entry, values = catalogue().by_key.get(sentence["key"]), sentence["values"]
    if entry is None or entry.english.count("{}") != len(values):
        return str(sentence["text"])
    return entry.english.format(*map(_in_todays_words, values)) if values else entry.english


def _replaced(part: Any, reworded: dict[str, str]) -> Any:
    if isinstance(part, dict):
        return {name: own if name in USERS_OWN_TEXT else _replaced(own, reworded) for name, own in part.items()}
    if isinstance(part, list):
        return [_replaced(own, reworded) for own in part]
    return reworded.get(part, part) if isinstance(part, str) else part


def loads(written: bytes | str) -> Any:
    document = orjson.loads(written)
    keyed = document.pop(KEYS, ()) if isinstance(document, dict) else ()
    reworded = {one["text"]: today for one in keyed if (today := _in_todays_words(one)) != one["text"]}
    return _replaced(document, reworded) if reworded else document
