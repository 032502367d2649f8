"""The building blocks of pages and reports."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Literal
from urllib.parse import quote

from api.views.labels import STATUSES, is_setting, label
from pipeline.alarms.wording import condition_title, figure
from pipeline.analyses.analysis import Published, Unavailable
from pipeline.analyses.faults.rules import FAULT_TITLES
from pipeline.analyses.section.stability import InstrumentCheck
from pipeline.methods.common import Check
from pipeline.model import clock
from pipeline.model.conditions import EDGE, Condition, VerdictName
from pipeline.model.language import Translator

NAME_IN_CODE = re.compile(r"""(?<![\w"'.@/-])(?:[a-z]+\.)?[a-z][a-z\d]*(?:_[a-z\d]+)+(?![\w"'@/-]|\.\w)""", re.ASCII)
SETTING_AND_CAUSE = re.compile(r"(?:^|(?<=[;:] ))([a-z_]+[a-z_\d]*(?:\.[a-z_\d]+)*): ([^;]+)")
COOL_SHADES = "#f1f6fb #dfebf7 #cbdff2 #b5d2ec #9ec4e5 #86b5de #6fa5d6 #5894cd"  # for contours, from low to high
WARM_SHADES = "#fdf6ec #fae8cd #f7d7a9 #f3c385 #eeac65 #e6924b #da7638 #c85a2c"
PALETTE = {
    "ink": "#1d2b36",
    "grey": "#7b8893",
    "fill": "#a98b5b",
    "blue": "#1f66ad",
    "teal": "#12877f",
    "violet": "#7a52a8",
    "ok": "#1f7a4d",
    "warning": "#b06c00",
    "action": "#c0302b",
    "unknown": "#66727d",
    **{f"cool{at}": shade for at, shade in enumerate(COOL_SHADES.split())},
    **{f"warm{at}": shade for at, shade in enumerate(WARM_SHADES.split())},
}
# For the checks whose names do not end in their unit.
CHECK_UNITS = {
    **dict.fromkeys(("settlement_rate", "lateral_rate", "settlement_acceleration", "lateral_acceleration"), "mm/d"),
    **dict.fromkeys(("pore_pressure_rise", "vacuum_loss"), "kPa"),
    "recent_reading": "days",
    "casing_blocked": "m",
    "sound_readings": "mm",
    "off_prediction": "mm",
}
URGENCY = ("action", "warning", "unknown", "waiting", "ok")
SERIES_COLOURS = ("blue", "teal", "violet", "fill", "grey", "ink")
Values = Sequence[float | str | None]


@dataclass(frozen=True)
class Cell:
    text: str
    status: str | None = None  # ok, warning, action or unknown
    href: str | None = None
    detail: str | None = None
    number: float | None = None  # for spreadsheets
    is_figure: bool = False
    order: float | None = None  # by which it sorts, where that is not its number or its text


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]  # cells, or plain text
    folded_as: str | None = None  # pages fold it away under this title; reports leave it out
    is_sortable: bool = False  # pages also offer a filter
    is_form: bool = False  # to be filled in by hand
    tick_names: Sequence[str] = ()  # pages put a tick box before each row
    kind = "table"

    @property
    def cells(self) -> list[list[Cell]]:
        return [[cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in row] for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        return [any(cell.is_figure for cell in column) for column in zip(*self.cells, strict=True)]


@dataclass(frozen=True)
class Figures:
    entries: Sequence[tuple[str, Cell]]
    kind = "figures"


@dataclass(frozen=True)
class Notes:
    lines: Sequence[str]
    is_text: bool = False  # the document's own prose, and no footnote
    kind = "notes"


@dataclass(frozen=True)
class Photo:
    content: bytes
    media_type: str
    width: int
    height: int
    title: str
    kind = "photo"


@dataclass(frozen=True)
class Trace:
    name: str  # empty for none in the legend
    x: Values
    y: Values
    style: str = (
        "line"  # or points, joined, dashed, dotted, band, area, shape, zone, spot, dot, name, pick, flag, a status
    )
    colour: str = "ink"
    y_high: Values = ()  # the other edge of a band
    lane: int | None = None  # which of those above the chart's main one
    labels: Sequence[str] = ()
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Lane:
    label: str
    height: float = 0.3  # as a share of the main one's
    y_down: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    traces: Sequence[Trace]
    x_scale: Literal["linear", "time", "log", "names", "chainage"] = "linear"
    y_down: bool = False
    above: Sequence[Lane] = ()  # from the top down, on the same x axis
    true_shape: bool = False
    wide: bool = False
    in_reports: bool = True
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    marks: Sequence[tuple[str, str]] = ()  # the diary's notes: a time and a text
    kind = "chart"


@dataclass(frozen=True)
class WaiverForms:
    """On a page, for those who may edit: a form to waive each condition, or to revoke its waiver."""

    verdict: VerdictName
    conditions: Sequence[Condition]
    kind = "waivers"


Block = Table | Figures | Notes | Chart | WaiverForms | Photo


@dataclass(frozen=True)
class Panel:
    title: str
    blocks: Sequence[Block]
    anchor: str = ""


@dataclass(frozen=True)
class View:
    """The reader's language, and the project's zone and address."""

    translate: Translator
    zone: tzinfo
    key: str
    root: str = ""  # a proxy's path prefix

    def __call__(self, text: str, *values: object) -> str:
        if values:
            return self.translate(text, *values)
        return NAME_IN_CODE.sub(self._in_words, self.translate(text))

    def _in_words(self, found: re.Match[str]) -> str:
        """Results name a setting as a program would write it; a reader sees its label."""
        return f"“{self.setting(found[0])}”" if is_setting(found[0]) else found[0]

    def setting(self, path: str) -> str:
        return " · ".join(part if part.isdigit() else self.label(part) for part in path.split("."))

    def problem(self, detail: str) -> str:
        """A refusal, with each setting that it names in words, and rows counted from 1."""
        if self.translate(detail) != detail or not SETTING_AND_CAUSE.search(detail):
            return "\n".join(map(self, detail.split("\n")))

        def in_words(found: re.Match[str]) -> str:
            path = re.sub(r"(?<![^.])\d+(?![^.])", lambda row: str(int(row[0]) + 1), found[1])
            return f"{self.setting(path)}: {self(found[2])}"

        return SETTING_AND_CAUSE.sub(in_words, detail)

    def label(self, name: str) -> str:
        words, unit = label(name)
        return f"{self.translate(words)} ({self.translate(unit)})" if unit else self.translate(words)

    def words(self, name: str) -> str:
        return self(label(name)[0])

    def flag(self, name: str) -> str:
        return self.label("jump" if name == "step" else name)  # "step" is also Asaoka's

    @property
    def home(self) -> str:
        return f"{self.root}/projects/{self.key}"

    def link(self, kind: str, name: str) -> str:
        return f"{self.home}/{kind}/{quote(name, safe='')}"

    def local(self, moment: datetime | float) -> datetime:
        if isinstance(moment, float):
            return clock.from_day(moment, self.zone)
        return moment.astimezone(self.zone)

    def day(self, moment: datetime | float) -> float:
        return clock.to_day(self.local(moment))

    def date(self, moment: datetime | float | None) -> str:
        return "–" if moment is None else f"{self.local(moment):%Y-%m-%d}"

    def time(self, moment: datetime | float | None) -> str:
        return "–" if moment is None else f"{self.local(moment):%Y-%m-%d %H:%M}"

    def axis(self, moments: Sequence[datetime | float]) -> list[str]:
        return [self.local(moment).isoformat(" ")[:19] for moment in moments]

    def status(self, status: str, detail: str | None = None, href: str | None = None) -> Cell:
        verdict, word = STATUSES[status]
        return Cell(self(word), verdict, href, detail and self(detail), order=URGENCY.index(verdict))

    def verdict(self, status: str, by_waiver: bool, detail: str | None = None, href: str | None = None) -> Cell:
        return self.status(f"{status}_by_waiver" if by_waiver else status, detail, href)

    def source_cell(self, check: str, name: str | None) -> Cell:
        return Cell(name, href=self.link("section" if check == EDGE else "instrument", name)) if name else Cell("–")

    def condition_title(self, name: str, faults: Sequence[str | None] = ()) -> str:
        named = ", ".join(self(FAULT_TITLES.get(fault, fault)) for fault in faults if fault)
        return " · ".join(filter(None, (condition_title(name, self.translate), named)))

    def checks(
        self, checks: Sequence[Check], folded_as: str | None = None, words: dict[str, str] | None = None
    ) -> Table:
        rows = []
        for check in checks:
            name, _, quantity = check.name.partition(" ")
            title = " · ".join(self.label(part) for part in (name, quantity.removesuffix(" (low)")) if part)
            title += f" ({self(CHECK_UNITS[name])})" if name in CHECK_UNITS else ""
            where = [self.source_cell(name, check.instrument)] if isinstance(check, InstrumentCheck) else []
            numbers = [Cell(figure(value), number=value, is_figure=True) for value in (check.value, check.limit)]
            verdict = self.status((words or {}).get(check.verdict) or check.verdict)
            rows.append([Cell(title), verdict, *where, *numbers])  # the verdict must show on a phone
        header = [
            "Check",
            "Verdict",
            *(["Instrument"] if checks and isinstance(checks[0], InstrumentCheck) else []),
            "Value",
            "Limit",
        ]
        return Table([self(name) for name in header], rows, folded_as)


def number(
    value: float | None,
    digits: int = 0,
    unit: str = "",
    scale: float = 1,
    detail: str | None = None,
    href: str | None = None,
) -> Cell:
    if value is None:
        return Cell("–", href=href, detail=detail, is_figure=True)
    rounded = round(value * scale, digits) + 0.0
    return Cell(f"{rounded:.{digits}f} {unit}".strip(), href=href, detail=detail, number=rounded, is_figure=True)


def date_cell(view: View, moment: datetime | float | None) -> Cell:
    return Cell(view.date(moment), order=None if moment is None else view.day(moment))


def remark_panel(view: View, title: str, remark: str, anchor: str = "") -> Panel:
    return Panel(title, [Notes([view(remark)])], anchor)


def result_panel(
    view: View,
    title: str,
    result: Published | Unavailable | None,
    blocks: Callable[[View, Published], Sequence[Block]],
    anchor: str = "",
) -> list[Panel]:
    """The result's blocks, or why it has none. No panel where the analysis does not apply."""
    if isinstance(result, Unavailable):
        return [remark_panel(view, title, result.reason, anchor)]
    return [] if result is None else [Panel(title, blocks(view, result), anchor)]


def level_line(name: str, x: Values, y: float, colour: str = "action") -> Trace:
    return Trace(name, [x[0], x[-1]], [y, y], "dashed", colour)


def series_colour(index: int) -> str:
    return SERIES_COLOURS[index % len(SERIES_COLOURS)]
