"""The panels of any subject, from its stored results or as it stood on an earlier day."""

from dataclasses import dataclass
from typing import get_args

import orjson

from api.http.schemas import VERDICTS
from api.views import foundations, instrument, section
from api.views.blocks import Cell, Panel, Table, View, number
from api.views.stability import stability_panel
from pipeline.alarms import wording
from pipeline.analyses.backtest import as_of
from pipeline.analyses.case import Case
from pipeline.analyses.registry import analyse_now
from pipeline.jobs.cases import cases_in_batches
from pipeline.model.base import Json
from pipeline.model.quantities import Measure
from pipeline.store import overview, results
from pipeline.store.database import Connection, dumps
from pipeline.store.subjects import Subject

MEASURE_ORDER = get_args(Measure)


@dataclass(frozen=True)
class Shown:
    subject: Subject
    case: Case
    results: dict[str, Json]
    summary: Json
    status: str
    upload_ids: list[int]


def load_shown(connection: Connection, wanted: list[Subject], on_day: float | None = None) -> list[Shown]:
    ids = [subject.id for subject in wanted]
    stored, standings = (
        (results.latest(connection, ids), overview.standings(connection, ids)) if on_day is None else ({}, {})
    )
    found = []
    for subject, case in zip(wanted, cases_in_batches(connection, wanted), strict=True):
        if on_day is None:
            own, standing = stored[subject.id], standings[subject.id]
            documents, summary, status = (
                {name: row["result"] for name, row in own.items()},
                standing["summary"],
                VERDICTS[standing["severity"]],
            )
            upload_ids = sorted({at for row in own.values() for at in row["uploads"]})
        else:
            case, upload_ids = as_of(case, on_day), []
            documents, summary, status = orjson.loads(dumps(analyse_now(case)))
        found.append(Shown(subject, case, documents, summary, status, upload_ids))
    return found


def panels(_: View, shown: Shown, members: list[Shown], detailed: bool = True) -> list[Panel]:
    match shown.subject.kind:
        case "instrument":
            own = (
                [stability_panel(_, shown.results["stability"], [])]
                if "toes" in shown.results.get("stability", {})
                else []
            )
            return instrument.panels(_, shown.case, shown.results, detailed) + own
        case "section":
            return section.panels(
                _, shown.results, shown.summary, [(member.case, member.results) for member in members]
            )
        case "load_test":
            return foundations.load_test_panels(_, shown.results)
        case "foundation":
            return foundations.foundation_panels(_, shown.results)
        case "structure":
            return foundations.structure_panels(_, shown.results)
    return [foundations.beta_panel(_, shown.results["beta"])] if "beta" in shown.results else []


def member_table(_: View, kind: str, entries: list[Json]) -> Table:
    """`entries` have name, status, summary and their settings."""
    rows = []
    for entry in entries:
        facts, href = entry["summary"], _.link(kind, entry["name"])
        row = [
            Cell(entry["name"], href=href),
            _.status(entry["status"], "No recent reading" if facts.get("overdue") else None, href),
        ]
        if kind == "instrument":
            name, value = next(
                iter(sorted(facts.get("latest", {}).items(), key=lambda item: MEASURE_ORDER.index(item[0]))),
                (None, None),
            )
            row += [
                Cell(_.label(entry.get("kind", "plate"))),
                Cell(entry.get("section") or entry.get("structure") or "–"),
                number(value, 1, detail=name and _.label(name)),
            ]
            row += [
                number(facts.get("rate_mm_day"), 2),
                number(facts.get("final_mm")),
                number(facts.get("consolidation"), scale=100),
            ]
        elif kind == "load_test":
            row += [
                Cell(_.label(entry["kind"])),
                number(
                    facts.get("characteristic"),
                    0,
                    facts.get("unit", ""),
                    detail=_("Lower bound") if facts.get("lower_bound") else None,
                ),
                Cell(_(facts.get("rule") or "")),
            ]
        else:
            row.append(number(facts.get("beta"), 3) if kind == "foundation" else number(facts.get("tilt"), 4))
        rows.append(row)
    extra = {
        "instrument": [_("Kind"), _("Section"), _("Latest"), _.label("rate_mm_day"), _.label("final_mm"), "U (%)"],
        "load_test": [_("Kind"), _("Characteristic"), _("Rule")],
        "foundation": [_("Mean β")],
        "structure": [_("Tilt")],
    }
    return Table([_("Name"), _("Status"), *extra[kind]], rows)


def as_entry(shown: Shown) -> Json:
    return {"chainage_m": None, **shown.subject.document, "status": shown.status, "summary": shown.summary}


def alarm_table(_: View, alarms: list[Json]) -> Table:
    rows = []
    for alarm in alarms:
        where = Cell(wording.place(alarm), href=_.link(alarm["subject_kind"], alarm["subject"]))
        value = Cell(
            wording.figure(alarm["value"], alarm["unit"]), detail=_("Unconfirmed") if alarm["unconfirmed"] else None
        )
        taken = Cell(alarm["acknowledged_by"] or "–", detail=alarm["note"])
        ended = _.time(alarm["ended_at"]) if alarm["ended_at"] else _("Open")
        rows.append(
            [
                _.status(alarm["level"]),
                Cell(_(wording.RULES[alarm["rule"]][0])),
                where,
                value,
                Cell(wording.figure(alarm["limit"], alarm["unit"])),
                Cell(_.time(alarm["started_at"])),
                Cell(ended),
                taken,
            ]
        )
    return Table([_(name) for name in ("Alarm", "Rule", "Where", "Value", "Limit", "From", "To", "Acknowledged")], rows)
