import time
from datetime import datetime, tzinfo
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Depends, Query, Response

from api.http.access import Engineer, Id, Paged, ProjectCall, Viewer
from api.http.routes.projects import raw_body
from api.http.routes.readings import End, Start
from api.http.schemas import AuditEntry, Page, Reply, download
from api.reports import FORMATS, issuing, render_report
from api.reports.document import Advance
from pipeline.ingest.pictures import read_picture
from pipeline.model.base import Key, Name, Text
from pipeline.model.reports import Period, ReportKind, ReportRequest
from pipeline.model.site import Language, ReportFormat
from pipeline.store import projects, reports
from pipeline.store.database import Connection
from pipeline.store.reports import StationeryName, StoredReport

router = APIRouter(tags=["reports"])
PROGRESS_SECONDS = 0.5
LOGO_PIXELS = 800
FILE_BODY = {"requestBody": {"required": True, "content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}}
Progress = Annotated[
    Key | None, Query(description="A name of your own, under which `report-progress` tells how far it is.")
]


class IssuedReport(Reply):
    id: int
    number: str
    request: ReportRequest
    starts_at: datetime | None
    ends_at: datetime
    upload_ids: list[int]
    """The uploads that it used."""
    actor: str
    issued_at: datetime
    corrections: list[AuditEntry] = []
    """What has changed its readings since. The report itself never changes."""


def _telling(call: ProjectCall, name: str | None) -> Advance:
    told_at, furthest = 0.0, 0.0

    def advance(share: float) -> None:
        nonlocal told_at, furthest
        furthest = max(furthest, share)
        if name and (share >= 1 or time.monotonic() - told_at > PROGRESS_SECONDS):
            told_at = time.monotonic()
            with call.transaction() as connection:
                reports.set_progress(connection, call.project.id, name, furthest)

    return advance


@router.get("/projects/{key}/report", response_class=Response)
def get_report(
    call: Viewer,
    format: ReportFormat = "html",
    language: Language = "en",
    start: Start = None,
    end: End = None,
    period: Period | None = None,
    detail: Literal["summary", "full"] = "summary",
    kind: ReportKind = "monitoring",
    section: Annotated[list[Name] | None, Query(description="For unloading and hand-over. Repeat it for more.")] = None,
    from_m: Annotated[
        Name | None, Query(description="For unloading and hand-over: a chainage, in metres or as K12+050.")
    ] = None,
    to_m: Name | None = None,
    foundation: Name | None = None,
    structure: Name | None = None,
    remarks: Text = "",
    progress: Progress = None,
) -> Response:
    """A draft; by default of the last seven days. A past period is analysed again from the readings up to its end."""
    given = {"kind": kind, "language": language, "period": period, "start": start, "until": end, "detail": detail}
    chosen = {
        "sections": section or [],
        "from_m": from_m,
        "to_m": to_m,
        "foundation": foundation,
        "structure": structure,
    }
    asked, advance = ReportRequest.checked(given | chosen | {"remarks": remarks}), _telling(call, progress)
    try:
        report = render_report(call.database, call.project.key, format, asked, advance)
    finally:
        advance(1.0)
    return download(report.content, report.filename, report.media_type, inline=format == "html")


@router.get("/projects/{key}/report-progress")
def get_progress(call: Viewer, name: Key) -> dict[str, float]:
    """From 0 to 1."""
    with call.transaction() as connection:
        return {"share": reports.progress(connection, call.project.id, name)}


def _with_corrections(connection: Connection, issued: list[StoredReport], zone: tzinfo) -> list[IssuedReport]:
    since = min((one.last_audit_id for one in issued), default=0)
    later = reports.changes_since(connection, issued[0].project_id, since) if issued else []
    found = [IssuedReport.model_validate(one) for one in issued]
    for shown, one in zip(found, issued, strict=True):
        shown.corrections = [AuditEntry.model_validate(entry) for entry in later if issuing.corrects(one, entry, zone)]
    return found


@router.post("/projects/{key}/reports", status_code=201)
def issue_report(
    call: Engineer,
    asked: Annotated[ReportRequest, Body(examples=[{"period": "week", "remarks": "Rain on Tuesday."}])],
    progress: Progress = None,
) -> IssuedReport:
    """Number it, and keep it in all three formats. It cannot be changed or removed."""
    advance = _telling(call, progress)
    try:
        return IssuedReport.model_validate(issuing.issue(call.database, call.project, asked, call.caller.name, advance))
    finally:
        advance(1.0)


@router.get("/projects/{key}/reports")
def list_reports(call: Viewer, paging: Paged) -> Page[IssuedReport]:
    with call.transaction() as connection:
        found = reports.listing(connection, call.project.id, paging)
        return Page(items=_with_corrections(connection, found.items, call.project.zone), next=found.next)


@router.get("/projects/{key}/reports/{report_id}/file", response_class=Response)
def download_report(call: Viewer, report_id: Id, format: ReportFormat = "docx") -> Response:
    with call.transaction() as connection:
        report = reports.get(connection, call.project.id, report_id)
        content = reports.file_of(connection, report, format)
    return download(
        content, f"{call.project.key}-{report.number}.{format}", FORMATS[format][1], inline=format == "html"
    )


def _set_stationery(call: ProjectCall, name: StationeryName, content: bytes | None) -> None:
    with call.transaction() as connection:
        projects.take_turn(connection, call.project.id)
        reports.set_stationery(connection, call.project.id, name, content)
        projects.record(
            connection, call.project.id, call.caller.name, f"{'upload' if content else 'remove'} {name}", {}
        )


@router.put("/projects/{key}/stationery/{name}", status_code=204, openapi_extra=FILE_BODY)
def upload_stationery(call: Engineer, name: StationeryName, content: Annotated[bytes, Depends(raw_body)]) -> None:
    """The `logo` is a JPEG or PNG. The `template` is a Word file whose styles, margins, header and footer are used."""
    from api.reports.word_template import as_template

    _set_stationery(
        call, name, read_picture(content, "The logo", LOGO_PIXELS)[3] if name == "logo" else as_template(content)
    )


@router.delete("/projects/{key}/stationery/{name}", status_code=204)
def remove_stationery(call: Engineer, name: StationeryName) -> None:
    _set_stationery(call, name, None)
