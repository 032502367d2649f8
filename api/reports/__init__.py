"""A period's report as a self-contained page, a Word document or a workbook."""

from datetime import datetime
from importlib import import_module

from api.reports.content import gather
from pipeline.alarms.channels.base import Attachment
from pipeline.alarms.delivery import ReportRenderer
from pipeline.model.events import Payload
from pipeline.store.database import Database

# format: its module, which is imported only when needed, and its media type
FORMATS = {
    "html": ("page", "text/html; charset=utf-8"),
    "docx": ("word", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
    "xlsx": ("workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}


def render_report(
    database: Database, key: str, format_name: str, language: str, start: datetime | None, end: datetime | None
) -> Attachment:
    module, media_type = FORMATS[format_name]
    with database.transaction() as connection:
        report = gather(connection, key, language, start, end, with_readings=format_name == "xlsx")
    return Attachment(
        f"{key}-{report.end:%Y-%m-%d}.{format_name}", media_type, import_module(f"api.reports.{module}").render(report)
    )


def scheduled_renderer(database: Database) -> ReportRenderer:
    def render(event: Payload, language: str) -> Attachment:
        return render_report(database, event.project.key, event.format, language, event.start, None)

    return render
