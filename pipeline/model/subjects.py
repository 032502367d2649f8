"""A subject is anything that is analysed and can alarm. All kinds are stored, listed and edited alike."""

import re
import unicodedata
from collections import Counter
from typing import Any, Literal, Self

import yaml
from pydantic import ValidationError, model_validator

from pipeline.model import plain_yaml
from pipeline.model.base import Model, describe_errors
from pipeline.model.errors import RefusalError
from pipeline.model.foundations import Foundation, LoadTest, Structure
from pipeline.model.site import Instrument, Project, Section

SubjectKind = Literal["site", "section", "structure", "foundation", "instrument", "load_test"]
Described = Section | Structure | Foundation | Instrument | LoadTest
# Parents come before their members.
MODELS: dict[SubjectKind, type[Described]] = {
    "section": Section,
    "structure": Structure,
    "foundation": Foundation,
    "instrument": Instrument,
    "load_test": LoadTest,
}
PARENT_KINDS: tuple[SubjectKind, ...] = ("section", "structure", "foundation")


def spelling_key(name: str) -> str:
    """The same for "VI-01", "vi 1" and "VI_1", but not for "1-11" and "11-1", nor for "K1+5" and "K1-5"."""
    parts = re.findall(r"(?<=\d)\.\d+|\d+|[^\W\d_]+|[^\w\s#.-]", unicodedata.normalize("NFKC", name).casefold())
    return " ".join(part.lstrip("0") or "0" if part.isdigit() else part for part in parts) or name


class Site(Model):
    """A whole site in one document. What it names is created or replaced; nothing is deleted."""

    project: Project
    sections: list[Section] = []
    structures: list[Structure] = []
    foundations: list[Foundation] = []
    instruments: list[Instrument] = []
    load_tests: list[LoadTest] = []

    def described(self, kind: SubjectKind) -> list[Described]:
        return list(getattr(self, f"{kind}s"))

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        for kind in MODELS:
            for name, count in Counter(item.name for item in self.described(kind)).items():
                if count > 1:
                    raise ValueError(f"{kind}s: {name} is listed {count} times")
        return self


def _checked_one_by_one(document: Any) -> Any:
    """Stops at the first few errors: a million of them would fill the memory."""
    errors: list[Any] = []
    for kind, model in MODELS.items():
        listed = document.get(f"{kind}s") if isinstance(document, dict) else None
        for at, item in enumerate(listed if isinstance(listed, list) else ()):
            try:
                listed[at] = model.model_validate(item)  # type: ignore[index]
            except ValidationError as error:
                errors += [{**one, "loc": (f"{kind}s", at, *one["loc"])} for one in error.errors()]
            if len(errors) >= 10:
                break
    if errors:
        raise RefusalError(describe_errors(errors))
    return document


def read_site(text: bytes) -> Site:
    """Read a site file, in YAML or JSON."""
    try:
        return Site.checked(_checked_one_by_one(plain_yaml.load(text)))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise RefusalError(f"The site file cannot be read{line}: {error.problem}.") from None
    except yaml.YAMLError:
        raise RefusalError("The site file is not YAML or JSON text in UTF-8.") from None


def write_site(site: Site) -> str:
    return yaml.safe_dump(site.written(), allow_unicode=True, sort_keys=False)
