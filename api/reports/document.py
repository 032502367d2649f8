"""A report as plain content, which each format then writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from api.views.blocks import Block, Chart, Notes, Panel, Table, View, WaiverForms
from api.views.history import value_words
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.changes import flat
from pipeline.model.reports import ReportRequest
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.reading_rows import ReadingRow
from pipeline.store.subjects import Subject

Advance = Callable[[float], None]  # told the share of a step that is done


@dataclass(frozen=True)
class Chapter:
    title: str
    panels: list[Panel]
    is_detail: bool = False  # of one subject; a workbook puts all such on one sheet
    starts_a_page: bool = False


@dataclass
class Report:
    view: View
    title: str
    facts: list[tuple[str, str]]
    """For its head: project, parties, number and period."""
    cautions: list[str]
    start: datetime | None
    end: datetime
    chapters: list[Chapter] = field(default_factory=list)
    subjects: list[str] | None = None
    """The instruments and tests that it covers, if not all."""
    for_programs: list[Chapter] = field(default_factory=list)
    """Further sheets of the workbook."""
    readings: list[ReadingRow] | None = None
    logo: bytes | None = None
    template: bytes | None = None
    number: str = ""
    project_name: str = ""


@dataclass(frozen=True)
class Sources:
    """What a report is written from."""

    connection: Connection
    project: StoredProject
    asked: ReportRequest
    report: Report
    is_past: bool
    with_workbook: bool
    advance: Advance

    @property
    def view(self) -> View:
        return self.report.view


def chapter(title: str, *blocks: Block) -> Chapter:
    return Chapter(title, for_print([Panel("", blocks)]))


def unfolded(blocks: Sequence[Block]) -> list[Block]:
    """With what a page folds away or keeps to itself."""
    opened = [replace(one, folded_as=None) if isinstance(one, Table) else one for one in blocks]
    return [replace(one, in_reports=True) if isinstance(one, Chart) else one for one in opened]


def for_print(found: list[Panel]) -> list[Panel]:
    def is_printed(block: Block) -> bool:
        if isinstance(block, Table):
            return bool(block.rows) and not block.folded_as
        if isinstance(block, Chart):
            return block.in_reports
        return bool(block.lines) if isinstance(block, Notes) else not isinstance(block, WaiverForms)

    return [Panel(panel.title, blocks) for panel in found if (blocks := list(filter(is_printed, panel.blocks)))]


def listed(view: View, names: Sequence[str], most: int = 12) -> str:
    shown = view(", ").join(names[:most])
    return view("{} and {} more", shown, len(names) - most) if len(names) > most else shown


def settings_table(view: View, settings: Json) -> Table:
    shown = {path: value for path, value in flat(settings).items() if path not in ("name", "foundation")}
    rows = [[view.setting(path), value_words(view, path, value)] for path, value in shown.items()]
    return Table([view("Setting"), view("Value")], rows)


def site_work_lines(view: View, instrument: Subject, first_day: float, last_day: float) -> list[str]:
    """A replacement or an extension changes what the figures mean, so a report must name it."""
    lines = []
    for entry in (*instrument.settings.get("baselines", []), *instrument.settings.get("rod_extensions", [])):
        day = clock.to_day(datetime.fromisoformat(entry["time"]), view.zone)
        name, date = instrument.name, view.date(day)
        if not first_day <= day <= last_day:
            continue
        if "length_m" in entry:
            lines.append(view("The rod of {} was extended by {} m on {}.", name, f"{entry['length_m']:g}", date))
        else:
            text = view("{} was replaced or given a new zero on {}, and its record is carried on.", name, date)
            lines.append(f"{text} {entry.get('note', '')}".strip())
    return lines


def conclusion(sources: Sources, sentences: list[str]) -> Chapter:
    view, remarks = sources.view, sources.asked.remarks
    panels = [Panel("", [Notes(sentences, is_text=True)])]
    panels += [Panel(view("The engineer's remarks"), [Notes(remarks.splitlines(), is_text=True)])] * bool(remarks)
    return Chapter(view("Conclusion"), panels)


def signatures(view: View, first: str) -> Chapter:
    roles = [first, view("Checked by"), view("Supervising engineer")]
    rows = [[role, "", "", ""] for role in roles]
    return chapter(
        view("Signatures"),
        Table([view("Signed as"), view("Name of signer"), view("Signature"), view("Date")], rows, is_form=True),
    )
