"""Field types for everything that a user writes."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pipeline.model.clock import FIRST_YEAR, LAST_YEAR
from pipeline.model.errors import RefusalError
from pipeline.model.places import chainage_m

MAX_NAME_LENGTH = 120
MAX_TEXT_LENGTH = 2000
CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
Json = dict[str, Any]


def _text(text: str) -> str:
    text = text.replace("\x0b", "\n")  # Word's soft line break
    if CONTROL.search(text):
        raise ValueError("must not hold control characters")
    return text


def _name(text: str) -> str:
    name = " ".join(_text(text).split())
    if not name.strip("./"):
        raise ValueError("must not be blank")
    return name


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; use a name such as Asia/Shanghai") from None
    return name


def _written_time(value: object) -> object:
    if isinstance(value, int | float) or (
        isinstance(value, str) and re.fullmatch(r"[-+\d.]*", value) and "-" not in value[1:]
    ):
        raise ValueError("write a date such as 2025-03-01 or 2025-03-01T08:00")
    if isinstance(value, date) and not isinstance(value, datetime):
        return datetime(value.year, value.month, value.day)
    return value


def _written_chainage(value: object) -> object:
    if isinstance(value, str) and "+" in value[1:] and "e+" not in value.lower():
        if (metres := chainage_m(value)) is None:
            raise ValueError("write a chainage such as K12+050, or in metres")
        return metres
    return value


def _likely_time(value: datetime) -> datetime:
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"the year must be between {FIRST_YEAR} and {LAST_YEAR}")
    return value


Text = Annotated[str, Field(max_length=MAX_TEXT_LENGTH), AfterValidator(_text)]
Reason = Annotated[str, Field(min_length=1, max_length=MAX_TEXT_LENGTH), AfterValidator(_name)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH), AfterValidator(_name)]
Key = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$", examples=["ring-road"])]
Zone = Annotated[str, Field(max_length=64, examples=["Asia/Shanghai"]), AfterValidator(_zone)]
Moment = Annotated[datetime, BeforeValidator(_written_time), AfterValidator(_likely_time)]
Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Chainage = Annotated[Number, BeforeValidator(_written_chainage)]
Positive = Annotated[float, Field(ge=1e-6, le=1e9)]
NonNegative = Annotated[float, Field(ge=0, le=1e9)]
Share = Annotated[float, Field(ge=0, le=1)]
Angle = Annotated[float, Field(ge=0, le=50)]
Bearing = Annotated[float, Field(ge=-360, le=360)]


class Model(BaseModel):
    """A misspelt setting is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True)

    def written(self) -> Json:
        """Only what the user set, so that the rest keeps following the defaults."""
        return self.model_dump(mode="json", exclude_unset=True)

    def overridden_by(self, *others: Self | None) -> Self:
        changes = {name: getattr(other, name) for other in others if other for name in other.model_fields_set}
        return self.model_copy(update=changes) if changes else self

    @classmethod
    def checked(cls, document: object) -> Self:
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise RefusalError(describe_errors(error.errors())) from None


def describe_errors(errors: Sequence[Any]) -> str:
    def describe(error: Any) -> str:
        place = ".".join(str(part) for part in error["loc"] if part != "body")
        unknown = error["type"] in ("extra_forbidden", "unexpected_keyword_argument")
        cause = "there is no such setting" if unknown else error["msg"].removeprefix("Value error, ")
        if error["type"] == "float_parsing":
            cause = "write a number with a decimal point and no comma, such as 1200.5"
        return f"{place}: {cause}" if place else cause

    return CONTROL.sub("?", "; ".join(describe(error) for error in errors[:10]))


def merge_patch(document: Json, patch: Json) -> Json:
    """RFC 7386: objects merge, null removes, anything else replaces."""
    merged = dict(document)
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        elif isinstance(value, dict):
            merged[name] = merge_patch(merged[name] if isinstance(merged.get(name), dict) else {}, value)
        else:
            merged[name] = value
    return merged
