"""A permit's document: one page, issued in both languages when it is granted."""

import html
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from api.reports import rendered
from api.reports.document import Report, chapter, unfolded
from api.reports.gathering import head_facts
from api.views.blocks import Chart, Notes, Table, View
from api.views.conditions import condition_blocks
from api.views.permits import evidence_blocks, permit_status
from pipeline.alarms.permit_messages import permit_title
from pipeline.jobs.edits.permitting import PermitVerdict
from pipeline.model.conditions import Condition
from pipeline.model.errors import ConflictError
from pipeline.model.language import translator
from pipeline.model.permits import VERDICT_OF_KIND, StoredPermit
from pipeline.model.reports import ReportRequest
from pipeline.model.site import Language
from pipeline.store import reports
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.reports import NewReport

SERIES = "P"
MOST_ROWS = 12  # of conditions, that a page has room for
TITLES = {"lift": "Permit to place a lift", "unloading": "Permit to unload"}


def _nearest_to_their_limits(conditions: list[Condition]) -> list[Condition]:
    """The waived ones; then, of each kind that has a figure, the one with the least margin."""
    measured = [one for one in conditions if one.status == "met" and one.shortfall is not None and one.limit]
    by_name = {one.name: one for one in sorted(measured, key=lambda one: -(one.shortfall or 0) / abs(one.limit or 1))}
    return [*(one for one in conditions if one.waiver), *reversed(by_name.values())]


def _document(project: StoredProject, permit: StoredPermit, verdict: PermitVerdict, language: str) -> Report:
    view, granted_at = View(translator(language), project.zone, project.key), permit.decided_at or permit.requested_at
    facts = [
        *head_facts(view, project),
        (view("Permit"), permit_title(permit, view.translate)),
        (view("Valid"), view("{} to {}", view.time(granted_at), view.time(permit.expires_at))),
        (view("Asked for by"), f"{permit.requested_by}, {view.time(permit.requested_at)}. {permit.note[:200]}"),
        (view("Granted by"), f"{permit.decided_by}, {view.time(granted_at)}. {(permit.reason or '')[:200]}"),
    ]
    figures, *blocks = evidence_blocks(view, verdict, permit.kind)
    nearest = _nearest_to_their_limits(verdict.conditions)
    listed = nearest[: max(MOST_ROWS, sum(bool(one.waiver) for one in nearest))]
    tables = unfolded(condition_blocks(view, VERDICT_OF_KIND[permit.kind], listed, waivable=False))
    met = sum(one.status == "met" for one in verdict.conditions)
    notes = [
        view(
            "Conditions met: {} of {}. Of each kind, the one nearest to its limit is listed.",
            met,
            len(verdict.conditions),
        ),
        view("This permit ends at once if its verdict stops being green. Check it before the work starts."),
    ]
    charts = [replace(one, wide=False) for one in blocks if isinstance(one, Chart)]
    report = Report(view, view(TITLES[permit.kind]), facts, [], None, granted_at, project_name=project.settings.name)
    report.cautions += [view("Simulated data. Not for decisions.")] * project.settings.simulated
    report.chapters = [
        chapter(view("Evidence"), figures, *(one for one in tables if isinstance(one, Table)), *charts, Notes(notes))
    ]
    return report


def issuer(connection: Connection, project: StoredProject) -> Callable[[StoredPermit, PermitVerdict], int]:
    def issue(permit: StoredPermit, verdict: PermitVerdict) -> int:
        sequence, case = reports.next_sequence(connection, project.id, SERIES), verdict.case
        number, files = f"{project.settings.reporting.number_prefix}{SERIES}{sequence:03}", {}
        for language in get_args(Language):
            document = _document(project, permit.model_copy(update={"number": number}), verdict, language)
            document.logo = reports.stationery(connection, project.id).get("logo")
            files[f"{language}.html"] = rendered(document, ["html"], lambda _: None)["html"]
        new = NewReport(
            project_id=project.id,
            sequence=sequence,
            number=number,
            request=ReportRequest(sections=[permit.section]),
            starts_at=None,
            ends_at=document.end,
            upload_ids=case.upload_ids,
            subjects=[one.name for one in case.instruments],
            last_audit_id=reports.last_audit_id(connection, project.id),
            actor=permit.decided_by or "",
            series=SERIES,
        )
        return reports.add(connection, new, files)

    return issue


def printed(connection: Connection, project: StoredProject, permit: StoredPermit, language: Language) -> bytes:
    if permit.report_id is None:
        raise ConflictError("Only a permit that was granted has a document.")
    content = reports.file_of(connection, reports.get(connection, project.id, permit.report_id), f"{language}.html")
    if permit.status == "approved":
        return content
    view = View(translator(language), project.zone, project.key)
    ended = view(
        "No longer in force: {}, {}.", permit_status(view, permit).text, view.time(permit.ended_at or permit.expires_at)
    )
    return content.replace(b"<body>", f'<body><p class="void">{html.escape(ended)}</p>'.encode(), 1)
