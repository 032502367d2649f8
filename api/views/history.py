"""Changes in words: the audit trail, and what a workbook or work on an instrument would do."""

from datetime import datetime
from typing import NamedTuple

from api.views.blocks import Block, Cell, Notes, Table, View, number
from pipeline.alarms.wording import CONDITIONS, RULES, condition_title
from pipeline.jobs.edits.field_work import BenchmarkEffect, Effect
from pipeline.model import clock
from pipeline.model.approvals import Deed
from pipeline.model.base import Json
from pipeline.model.changes import Change, changes
from pipeline.store.projects import StoredAudit

SHOWN_OF_EACH = 8
CHOSEN = ("kind", "side", "role", "preset", "pattern", "quantity", "on", "direction", "slip_method", "column_type")
NAMING = ("name", "subject", "instrument", "filename")


def value_words(view: View, setting: str, value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return view("Yes") if value else view("No")
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, str) and setting.rpartition(".")[2] in CHOSEN:
        return view.label(value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def change_words(view: View, change: Change) -> str:
    before, after = (value_words(view, change.setting, value) for value in (change.before, change.after))
    return f"{view.setting(change.setting)}: {before} → {after}"


def _few(view: View, lines: list[str]) -> list[str]:
    return lines[:SHOWN_OF_EACH] + [view("And {} more.", len(lines) - SHOWN_OF_EACH)] * (len(lines) > SHOWN_OF_EACH)


def _by_profile_name(project: Json) -> Json:
    return {**project, "profiles": {one["name"].replace(".", " "): one for one in project.get("profiles", [])}}


def _edits(view: View, detail: Json) -> tuple[list[str], list[str]]:
    """The names of what was edited, and what changed."""
    before, after = detail["before"], detail["after"]
    if isinstance(after, str):
        return [after], [f"{before} → {after}"]
    if isinstance(after, dict):
        found = changes(_by_profile_name(before), _by_profile_name(after))
        return [detail["name"]] if "name" in detail else [], [change_words(view, one) for one in found]
    old = {one["name"]: one for one in before}
    edited = [(one["name"], changes(old[one["name"]], one)) for one in after if one["name"] in old]
    lines = [f"{name}: " * (len(after) > 1) + change_words(view, one) for name, own in edited for one in own]
    return [one["name"] for one in after], lines


def _replaced_value(view: View, one: Json) -> str:
    when = view.time(datetime.fromisoformat(one["time"])) if one.get("time") else ""
    return f"{one['instrument']}, {view.label(one['quantity'])} {when}: {one['stored']:.10g} → {one['new']:.10g}"


def _remarks(view: View, detail: Json) -> list[str]:
    lines = []
    if "was" in detail:
        lines.append(
            f"{view.time(datetime.fromisoformat(detail['time']))}: {detail['was']:.10g} → {detail['value']:.10g}"
        )
    if "start" in detail:
        times = dict.fromkeys(filter(None, (detail["start"], detail.get("end"))))
        lines.append(" – ".join(view.time(datetime.fromisoformat(one)) for one in times))
    if detail.get("named") and not detail.get("replaced_values"):
        lines.append(", ".join(_few(view, detail["named"])))
    lines += [_replaced_value(view, one) for one in detail.get("replaced_values", ())]
    if str(detail.get("condition")).partition(" ")[0] in (*CONDITIONS, *RULES):
        lines.append(condition_title(detail["condition"], view.translate))
    if detail.get("rule") in RULES:
        lines.append(", ".join(filter(None, (view(RULES[detail["rule"]][0]), detail.get("source")))))
    lines += [view("Into {}", detail["into"])] if "into" in detail else []
    lines += [view("Readings kept: {}", detail["readings"])] if detail.get("readings") else []
    lines += [view.label(detail["role"])] if detail.get("role") else []
    return lines + [str(detail[name]) for name in ("reason", "note") if detail.get(name)]


def _what_was_done(view: View, detail: Json) -> Cell:
    names = [str(detail[name]) for name in NAMING if detail.get(name)]
    names, lines = _edits(view, detail) if "after" in detail else (names, _remarks(view, detail))
    return Cell(", ".join(_few(view, names)), detail="\n".join(_few(view, lines)) or None)


def audit_table(view: View, entries: list[StoredAudit]) -> Table:
    rows = [
        [view.time(one.time), one.actor, view(one.action.capitalize()), _what_was_done(view, one.detail)]
        for one in entries
    ]
    return Table([view("Time"), view("By"), view("Operation"), view("Details")], rows)


def deed_notes(view: View, deeds: list[Deed]) -> Notes:
    """As lines, which a phone can show whole."""
    done = [(view(one.action.capitalize()), _what_was_done(view, one.detail)) for one in deeds]
    return Notes([line for verb, what in done for line in (f"{verb} {what.text}", *(what.detail or "").splitlines())])


def effect_blocks(view: View, effect: Effect) -> list[Block]:
    rows = [[view.time(row.time), number(row.before_mm, 1), number(row.after_mm, 1)] for row in effect.rows]
    quantity = view.label(effect.quantity)
    is_same = all(row.before_mm == row.after_mm for row in effect.rows)
    return [
        Table([view("Time"), f"{quantity}, {view('as it is')}", f"{quantity}, {view('as it would be')}"], rows),
        Notes([view("No stored value changes. It applies to the readings that are still to come.")] * is_same),
    ]


def correction_blocks(view: View, effect: BenchmarkEffect) -> list[Block]:
    rows = [
        [one.instrument, number(one.readings), view.time(one.time), number(one.before_m, 4), number(one.after_m, 4)]
        for one in effect.corrections
    ]
    levels = [f"{view.label('level_m')}, {view(words)}" for words in ("as it is", "as it would be")]
    return [
        Table([view("Instrument"), view("Readings corrected"), view("The latest"), *levels], rows),
        Notes([view("No stored value changes. It applies to the readings that are still to come.")] * (not rows)),
    ]


class RecordedWork(NamedTuple):
    time: datetime
    setting: str
    words: str


def recorded_work(view: View, settings: Json) -> list[RecordedWork]:
    """On one instrument, the latest first."""
    titles = {
        "rod_extensions": "The rod was extended",
        "baselines": "It was replaced or reset",
        "levels": "Its level was checked",
    }
    found = []
    for setting, title in titles.items():
        for entry in settings.get(setting, []):
            figures = [
                f"{view.label(name)} {value:.10g}" for name, value in entry.items() if isinstance(value, int | float)
            ]
            words = " · ".join(filter(None, (view(title), *figures, entry.get("note"))))
            found.append(RecordedWork(clock.in_zone(datetime.fromisoformat(entry["time"]), view.zone), setting, words))
    return sorted(found, reverse=True)
