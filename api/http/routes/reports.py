from fastapi import APIRouter, Response

from api.http.access import Viewer
from api.http.routes.readings import End, Start
from api.http.schemas import download
from api.reports import render_report
from pipeline.model.site import Language, ReportFormat

router = APIRouter(tags=["reports"])


@router.get("/projects/{key}/report", response_class=Response)
def get_report(
    call: Viewer, format: ReportFormat = "html", language: Language = "en", start: Start = None, end: End = None
) -> Response:
    """By default the last seven days. A past period is analysed again from the readings up to its end."""
    report = render_report(call.database, call.project.key, format, language, start, end)
    return download(report.content, report.filename, report.media_type, inline=format == "html")
