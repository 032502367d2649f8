"""English and Chinese. Results are stored in English, so finished sentences are matched back to their templates."""

import re
from functools import cache, lru_cache
from importlib.resources import files

from babel.messages.pofile import read_po


def _any_value(template: str) -> str:
    """A template as short as "{} to {}" takes single words, or it would match any sentence with that word in it."""
    return r"(\S+)" if 0 < sum(map(str.isalpha, template)) < 5 else "(.*?)"


class Translator:
    def __init__(self, language: str) -> None:
        self.language = language
        self.catalogue: dict[str, str] = {}
        if language != "en":
            with (files("pipeline.model") / "locales" / f"{language}.po").open("rb") as file:
                self.catalogue = {
                    str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string
                }
        self._templates = [
            (re.compile(re.escape(source).replace(r"\{\}", _any_value(source)), re.S), target)
            for source, target in sorted(self.catalogue.items(), key=lambda entry: -len(entry[0]))
            if "{}" in source
        ]
        self._finished = lru_cache(maxsize=4096)(self._match)

    def __call__(self, text: str, *values: object) -> str:
        """With values, `text` is a template with {} for each. Without, it is a finished sentence."""
        if values:
            return self.catalogue.get(text, text).format(*values)
        return self.catalogue.get(text) or self._finished(text)

    def _match(self, text: str) -> str:
        for pattern, target in self._templates:
            if len(text) < 1000 and (match := pattern.fullmatch(text)):
                return target.format(*(self(part) if " " in part else part for part in match.groups()))
        return text


@cache
def translator(language: str) -> Translator:
    return Translator(language)
