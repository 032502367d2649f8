"""What a report says: verdicts first, then charts, tables, alarms and methods."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from api.overview import section_standing
from api.views.blocks import Block, Cell, Chart, Figures, Notes, Panel, Table, View, WaiverForms
from api.views.conditions import waiver_table
from api.views.line import along_blocks
from api.views.plate import unloading_cell
from api.views.section import verdict_table
from api.views.shown import Shown, load_shown, replay
from api.views.subjects import alarm_table, member_table, panels
from pipeline.analyses.conditions import is_in_force
from pipeline.jobs.cases import cases_in_batches
from pipeline.methods.common import SEVERITY
from pipeline.model import clock
from pipeline.model.conditions import StoredWaiver
from pipeline.model.errors import RefusalError, TooLargeError
from pipeline.model.events import StoredAlarm
from pipeline.model.language import translator
from pipeline.model.subjects import MODELS, SubjectKind
from pipeline.store import alarms, projects, reading_rows, subjects, waivers, work
from pipeline.store.database import Connection
from pipeline.store.paging import Paging
from pipeline.store.projects import StoredProject
from pipeline.store.reading_rows import ReadingRow, Selection
from pipeline.store.subjects import Standing

SUBJECTS_CHARTED, ALARMS_LISTED, MAX_REPLAYED, MAX_READINGS = 20, 1000, 1000, 200_000
METHOD_NOTES = (
    "Settlement is positive downward, and lateral movement positive away from the fill. "
    "Unknown means that a check lacked the data to run; it does not mean safe.",
    "The final settlement and U come from the forecast, which uses the whole record and the load history. "
    "U is the settlement over its primary settlement, and ranges are 90 % intervals.",
    "Asaoka's and the hyperbolic method stand beside it, and are fitted under constant load only.",
    "Stability is judged by the rates of movement, Tominaga-Hashimoto, Matsuo-Kawamura and pore pressure over load. "
    "Factors of safety come from circular slips by Lin's and Bishop's methods.",
    "The limits are this project's settings. Check them against the contract's code.",
)


@dataclass(frozen=True)
class Chapter:
    title: str
    panels: list[Panel]
    is_detail: bool = False  # one subject's charts

    @property
    def starts_a_page(self) -> bool:
        return len(self.panels) > 2


@dataclass(frozen=True)
class Report:
    view: View
    title: str
    lines: list[str]
    end: datetime
    chapters: list[Chapter]
    readings: list[ReadingRow]


def _for_print(found: list[Panel]) -> list[Panel]:
    def is_printed(block: Block) -> bool:
        if isinstance(block, Table):
            return bool(block.rows) and not block.folded_as
        if isinstance(block, Chart):
            return block.in_reports
        return bool(block.lines) if isinstance(block, Notes) else not isinstance(block, WaiverForms)

    return [
        Panel(panel.title, blocks)
        for panel in found
        if (blocks := [block for block in panel.blocks if is_printed(block)])
    ]


def _entries(
    connection: Connection, project: StoredProject, day: float | None
) -> tuple[dict[SubjectKind, list[Standing]], dict[int, Shown]]:
    """Every subject's standing by kind, worst first; and for a past day, the subjects analysed anew."""
    if day is None:
        return {kind: subjects.worst_first(connection, project.id, kind) for kind in MODELS}, {}
    listed = [subject for kind in MODELS for subject in subjects.of_kind(connection, project.id, kind)]
    if len(listed) > MAX_REPLAYED:
        raise TooLargeError(f"A report on a past period is limited to projects of {MAX_REPLAYED} subjects.")
    replayed = sorted(replay(connection, listed, day), key=lambda shown: -SEVERITY[shown.status])
    by_kind: dict[SubjectKind, list[Standing]] = {
        kind: [one for one in replayed if one.subject.kind == kind] for kind in MODELS
    }
    return by_kind, {shown.subject.id: shown for shown in replayed}


def _verdicts(view: View, entries: dict[SubjectKind, list[Standing]], lasting: list[StoredAlarm]) -> list[Block]:
    counts = {
        level: sum(alarm.level == level and alarm.rule != "silent" for alarm in lasting)
        for level in ("action", "warning")
    }
    overdue = sum(entry.summary.overdue for entry in entries["instrument"])
    figures = [
        (view("Action alarms"), counts["action"], "action"),
        (view("Warnings"), counts["warning"], "warning"),
        (view("Instruments not read lately"), overdue, "unknown"),
    ]
    blocks: list[Block] = [
        Figures([(name, Cell(str(count), status if count else None, number=count)) for name, count, status in figures])
    ]
    sections = [section_standing(entry) for entry in entries["section"]]
    blocks.append(verdict_table(view, sections))
    loose = [entry for entry in entries["instrument"] if entry.summary.unloading and not entry.subject.parent_id][
        :SUBJECTS_CHARTED
    ]
    blocks.append(
        Table(
            [view("Plate"), view("Status"), view("Unloading")],
            [
                [entry.subject.name, view.status(entry.status), unloading_cell(view, entry.summary.unloading)]
                for entry in loose
            ],
        )
    )
    blocks += [
        member_table(view, "foundation", entries["foundation"]),
        member_table(view, "structure", entries["structure"]),
    ]
    return blocks + along_blocks(view, entries["section"])[:1]


def _waivers(connection: Connection, project: StoredProject, start: datetime, end: datetime) -> list[StoredWaiver]:
    """Those given in the period, and older ones that were still in force at its start."""
    given = [one for one in waivers.listing(connection, project.id, Paging(100_000)).items if one.created_at <= end]
    older = [one for one in given if one.created_at < start]
    owners = subjects.by_ids(connection, {one.subject_id for one in older}) if older else []
    then = {
        owner.id: case.as_of(clock.to_day(start))
        for owner, case in zip(owners, cases_in_batches(connection, owners), strict=True)
    }
    return [one for one in reversed(given) if one.created_at >= start or is_in_force(one, then[one.subject_id])]


def gather(
    connection: Connection, key: str, language: str, start: datetime | None, end: datetime | None, with_readings: bool
) -> Report:
    project, now = projects.get(connection, key), clock.now()
    view = View(translator(language), project.zone, key)
    if end is not None and end.time() == datetime.min.time():
        end += timedelta(days=1, seconds=-1)  # a bare date means the whole of that day
    end = min(clock.in_zone(end, project.zone), now) if end else now
    start = clock.in_zone(start, project.zone) if start else end - timedelta(days=7)
    if start >= end:
        raise RefusalError("The period must start before it ends, and not in the future.")
    entries, replayed = _entries(connection, project, clock.to_day(end) if end < now else None)
    episodes = alarms.listing(connection, project.id, Paging(ALARMS_LISTED), during=(start, end))
    real = [alarm for alarm in episodes.items if alarm.ended_because != "corrected"]
    lasting = [alarm for alarm in real if alarm.ended_at is None or alarm.ended_at > end]
    lines = [
        view("{} to {}, {}.", view.time(start), view.time(end), project.settings.timezone),
        *filter(None, [project.settings.description]),
    ]
    lines += [view("Simulated data. Not for decisions.")] * project.settings.simulated
    lines += [view("Some results were still being recomputed when this was written.")] * (
        not replayed and work.has_pending(connection, project.id)
    )
    lines += [view("Only the latest {} alarms are counted and listed.", ALARMS_LISTED)] * bool(episodes.next)
    chapters = [Chapter(view("Verdicts"), _for_print([Panel("", _verdicts(view, entries, lasting))]))]
    if waived := _waivers(connection, project, start, end):
        chapters[0].panels.append(Panel(view("Waivers"), [waiver_table(view, waived)]))

    charted = [
        entry
        for kind in MODELS
        for entry in entries[kind]
        if entry.subject.parent_id is None or (kind == "load_test" and entry.summary.rule != "given as interpreted")
    ]
    charted.sort(key=lambda entry: -SEVERITY[entry.status])
    lines += [
        view("Charts are given for the {} subjects with the worst status; the tables cover all.", SUBJECTS_CHARTED)
    ] * (len(charted) > SUBJECTS_CHARTED)
    site = subjects.get(connection, project.id, "site", key)
    for subject in (site, *(entry.subject for entry in charted[:SUBJECTS_CHARTED])):
        group = [subject, *(subjects.members(connection, [subject.id]) if subject.kind == "section" else [])]
        shown = [replayed[one.id] for one in group] if subject.id in replayed else load_shown(connection, group)
        if printed := _for_print(panels(view, shown[0], shown[1:], detailed=False)):
            chapters.append(
                Chapter(
                    view("All foundations") if subject is site else f"{view.label(subject.kind)} {subject.name}",
                    printed,
                    True,
                )
            )

    listed: dict[SubjectKind, str] = {"instrument": view("Instruments"), "load_test": view("Load tests")}
    for kind, title in listed.items():
        chapters += [Chapter(title, [Panel("", [member_table(view, kind, entries[kind])])])] * bool(entries[kind])
    chapters.append(
        Chapter(
            view("Alarms"),
            [
                Panel(
                    "",
                    [
                        alarm_table(view, episodes.items)
                        if episodes.items
                        else Notes([view("No alarm in this period.")])
                    ],
                )
            ],
        )
    )
    chapters.append(Chapter(view("Methods"), [Panel("", [Notes([view(note) for note in METHOD_NOTES])])]))
    readings = (
        reading_rows.listing(connection, Selection(project.id, start=start, end=end), MAX_READINGS)
        if with_readings
        else []
    )
    lines += [view("The readings are cut off at {} rows; export the rest as CSV.", MAX_READINGS)] * (
        len(readings) == MAX_READINGS
    )
    return Report(
        view, f"{project.settings.name} · {view('Monitoring report')}", lines, view.local(end), chapters, readings
    )
