"""The user's answers about a file."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from pipeline.methods.levelling import Order
from pipeline.model.base import Model, Moment, Name, Text, Zone
from pipeline.model.foundations import TestKind

LengthUnit = Literal["mm", "cm", "m", "in", "ft"]
DateOrder = Literal["dmy", "mdy", "ymd"]
FOR_ONE_TABLE = ("quantity", "unit", "length_unit", "load_unit", "sign", "time", "instrument", "test_kind", "point")


class ImportOptions(Model):
    unit: LengthUnit | None = None
    """For settlement and lateral columns that state none."""
    length_unit: LengthUnit | None = None
    """For levels, fill, depths and coordinates that state none."""
    load_unit: Literal["kPa", "MPa", "kN", "t", "kip"] | None = None
    """For loads and pressures that state none."""
    sign: Literal["down_positive", "down_negative"] | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    timezone: Zone | None = None
    encoding: Name | None = None
    start_date: Moment | None = None
    """Day 0 of a file in elapsed days."""
    time: Moment | None = None
    """For a file of one survey that gives no date."""
    quantity: Name | None = None
    """What the columns hold when their headers are instrument names, such as settlement or lateral."""
    columns: Annotated[dict[Text, Name], Field(max_length=2000)] = {}
    """Header or column number to meaning, written like a header: {"3": "level_m", "VWu_1": "digits@PZ-1"}."""
    instrument: Name | None = None
    """For a file that names no instrument or test."""
    section: Name | None = None
    """New instruments join this section."""
    foundation: Name | None = None
    """New load tests join this foundation."""
    diameter_m: Annotated[float, Field(gt=0, le=20)] | None = None
    """Of the piles of a foundation that has none yet."""
    replacement_ratio: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Of a foundation that has none yet."""
    plate_width_m: Annotated[float, Field(gt=0, le=50)] | None = None
    """For plate tests that state none."""
    test_kind: TestKind | None = None
    sheet: Name | None = None
    repeats: Literal["first", "last"] | None = None
    """Which to take when the file gives two values for one time."""
    on_conflict: Literal["keep", "replace"] | None = None
    """What to do when a stored reading has another value. A replaced value stays in the history."""
    skip_bad_rows: bool = False
    skip_unknown: bool = False
    """Leave out a channel that is not understood, with a warning, and store the rest. A logger cannot answer."""
    take_hidden: bool = False
    """Also read a workbook's hidden sheets and rows."""
    same_names: Literal["apart", "together"] | None = None
    """Whether a name that stands under several sheets or headings is several instruments, or one."""
    fixed_clock_from: Moment | None = None
    """From this time on, the logger's clock has kept the offset that it had then."""
    order: Order | None = None
    """Of a level run, which sets how closely it must close. Not set: third."""
    answers: Annotated[dict[Text, Name], Field(max_length=2000)] = {}
    """Answers for one table only, named as its question names them: {"unit@Fill": "m"}. For a point of a level run,
    {"point@X1": "plate"}, "benchmark", "ignore", or the name of an instrument."""

    @field_validator("answers")
    @classmethod
    def _for_one_table(cls, answers: dict[str, str]) -> dict[str, str]:
        for key, value in answers.items():
            option, _, place = key.partition("@")
            if option not in FOR_ONE_TABLE or not place:
                raise ValueError(f"write {key} as OPTION@PLACE, with one of {', '.join(FOR_ONE_TABLE)}")
            cls.checked({} if option == "point" else {option: value})
        return answers


# Answers that describe a layout, not one file.
REMEMBERED = {
    "unit",
    "length_unit",
    "load_unit",
    "sign",
    "date_order",
    "decimal",
    "timezone",
    "start_date",
    "quantity",
    "columns",
    "same_names",
    "fixed_clock_from",
    "order",
}
