"""The panels of any subject, and the tables that list subjects and alarms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from api.views import foundations, instrument, section
from api.views.blocks import Cell, Chart, Panel, Table, View, date_cell, number
from api.views.plate import consolidation_cell, final_cell
from api.views.raft import raft_panels
from api.views.shown import Shown
from api.views.stability import stability_blocks
from pipeline.alarms import wording
from pipeline.analyses.section.stability import StabilityResult
from pipeline.model.events import StoredAlarm
from pipeline.model.quantities import Measure
from pipeline.store.diary import Note
from pipeline.store.subjects import Standing, Subject


def panels(view: View, shown: Shown, members: list[Shown], detailed: bool = True) -> list[Panel]:
    match shown.subject.kind:
        case "instrument":
            found = instrument.panels(view, shown.case, shown.results, detailed)
            if isinstance(shown.results.stability, StabilityResult):
                found.append(Panel(view("Stability"), stability_blocks(view, shown.results.stability), "stability"))
            return found
        case "section":
            return section.panels(view, shown, members)
        case "load_test":
            return foundations.load_test_panels(view, shown.results)
        case "foundation":
            return foundations.foundation_panels(view, shown.results)
        case "structure":
            return [*foundations.structure_panels(view, shown.results), *raft_panels(view, shown.results)]
    return foundations.beta_panels(view, shown.results)


def with_notes(view: View, panel: Panel, notes: list[Note], subject: Subject | None = None) -> Panel:
    """With the diary drawn on its time charts. Given a subject, only the notes that concern it."""
    names = (None, subject.name, subject.parent_name) if subject else ()
    marks = [(view.axis([note.time])[0], note.text) for note in notes if not subject or note.subject in names]
    return replace(
        panel,
        blocks=[
            replace(one, marks=marks) if isinstance(one, Chart) and one.x_scale == "time" else one
            for one in panel.blocks
        ],
    )


def _own_cells(view: View, standing: Standing) -> list[Cell]:
    subject, facts = standing.subject, standing.summary
    match subject.kind:
        case "instrument":
            name = next((name for name in get_args(Measure) if name in facts.latest), "")
            unit = subject.settings.get("unit")
            return [
                Cell(view.label(subject.own_kind)),
                Cell(subject.parent_name or "–"),
                number(facts.latest.get(name), 2 if unit else 1, detail=unit or (view.label(name) if name else None)),
                number(facts.rate_mm_day, 2),
                final_cell(view, facts.headline),
                consolidation_cell(view, facts.headline),
                date_cell(view, facts.read_at),
            ]
        case "load_test":
            value = number(
                facts.characteristic, 0, facts.unit, detail=view("Lower bound") if facts.lower_bound else None
            )
            return [Cell(view.label(subject.own_kind)), value, Cell(view(facts.rule or ""))]
    return [number(facts.beta, 3) if subject.kind == "foundation" else number(facts.tilt, 4)]


def member_table(view: View, kind: str, standings: Sequence[Standing]) -> Table:
    rows = []
    for standing in standings:
        href = view.link(kind, standing.subject.name)
        status = view.status(standing.status, "No recent reading" if standing.summary.overdue else None, href)
        if standing.summary.under_maintenance:
            status = view.status("maintenance", None, href)
        rows.append([Cell(standing.subject.name, href=href), status, *_own_cells(view, standing)])
    extra = {
        "instrument": [
            view("Kind"),
            view("Section"),
            view("Latest"),
            view.label("rate_mm_day"),
            view.label("final_mm"),
            "U (%)",
            view("Last read"),
        ],
        "load_test": [view("Kind"), view("Characteristic"), view("Rule")],
        "foundation": [view("Mean β")],
        "structure": [view("Tilt")],
    }
    return Table([view("Name"), view("Status"), *extra[kind]], rows)


def level_cell(view: View, alarm: StoredAlarm) -> Cell:
    return replace(view.status(alarm.level), text=wording.level_name(alarm, view.translate))


def alarm_table(view: View, alarms: list[StoredAlarm]) -> Table:
    rows = []
    for alarm in alarms:
        where = Cell(wording.place(alarm, view.translate), href=view.link(alarm.subject_kind, alarm.subject))
        value = Cell(wording.figure(alarm.value, alarm.unit), detail=view("Unconfirmed") if alarm.unconfirmed else None)
        taken = Cell(alarm.acknowledged_by or "–", detail=alarm.note)
        if len(alarm.acknowledgements) > bool(alarm.acknowledged_by):
            each = (wording.answer_words(one, view.translate, view.zone) for one in alarm.acknowledgements)
            taken = replace(taken, detail="\n".join(each))
        ended = view.time(alarm.ended_at) if alarm.ended_at else view("Open")
        because = view(wording.ENDINGS[alarm.ended_because][0]) if alarm.ended_because else None
        rows.append(
            [
                view.status("void") if alarm.ended_because == "corrected" else level_cell(view, alarm),
                Cell(view(wording.RULES[alarm.rule][0])),
                where,
                value,
                Cell(wording.figure(alarm.limit, alarm.unit)),
                Cell(view.time(alarm.started_at)),
                Cell(ended, detail=because),
                taken,
            ]
        )
    return Table(
        [view(name) for name in ("Alarm", "Rule", "Where", "Value", "Limit", "From", "To", "Acknowledged")], rows
    )
