"""English and Chinese. The code writes English; the catalogue gives each sentence its key and its translation."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

from babel.messages.pofile import read_po

CATALOGUE_LANGUAGE = "zh"  # its file lists every text
FORMER_WORDING = "was: "  # in a comment on an entry
LONGEST_SENTENCE = 1000


@dataclass(frozen=True)
class Entry:
    english: str  # with {} for each value
    translated: str
    key: str | None  # of a sentence that is stored. It stays when the sentence is reworded
    former_wordings: tuple[str, ...] = ()  # as releases stored it that had no keys


def _pattern(template: str) -> re.Pattern[str]:
    """A template as short as "{} to {}" takes single words, or it would match any sentence with that word in it."""
    any_value = r"(\S+)" if 0 < sum(map(str.isalpha, template)) < 5 else "(.*?)"
    return re.compile(re.escape(template).replace(r"\{\}", any_value), re.S)


class Catalogue:
    def __init__(self, entries: list[Entry]) -> None:
        self.by_key = {entry.key: entry for entry in entries if entry.key}
        self.by_wording = {former: entry for entry in entries for former in entry.former_wordings}
        self.by_wording |= {entry.english: entry for entry in entries}
        templates = sorted((wording for wording in self.by_wording if "{}" in wording), key=lambda one: -len(one))
        self._templates = [(_pattern(template), self.by_wording[template]) for template in templates]
        self.find = lru_cache(maxsize=4096)(self._find)

    def _find(self, text: str) -> tuple[Entry, tuple[str, ...]] | None:
        """The entry of a finished sentence, and the values in it."""
        if text in self.by_wording and "{}" not in text:
            return self.by_wording[text], ()
        for pattern, entry in self._templates if len(text) < LONGEST_SENTENCE else ():
            if match := pattern.fullmatch(text):
                return entry, match.groups()
        return None


@cache
def catalogue(language: str = CATALOGUE_LANGUAGE) -> Catalogue:
    with (files("pipeline.model") / "locales" / f"{language}.po").open("rb") as file:
        listed = [message for message in read_po(file) if message.id and message.string]
    entries = []
    for message in listed:
        former = [line.removeprefix(FORMER_WORDING) for line in message.auto_comments]
        entries.append(Entry(str(message.id), str(message.string), message.context, tuple(former)))
    return Catalogue(entries)


class Translator:
    def __init__(self, language: str) -> None:
        self.language = language
        self.catalogue = Catalogue([]) if language == "en" else catalogue(language)

    def __call__(self, text: str, *values: object) -> str:
        """With values, `text` is a template with {} for each. Without, it is a finished sentence."""
        entry = self.catalogue.by_wording.get(text)
        if values:
            return (entry.translated if entry else text).format(*values)
        if entry:
            return entry.translated
        if (found := self.catalogue.find(text)) is None:
            return text
        return found[0].translated.format(*(self(part) if " " in part else part for part in found[1]))


@cache
def translator(language: str) -> Translator:
    return Translator(language)
