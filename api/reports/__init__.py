"""Reports as a self-contained page, a Word document or a workbook."""

from collections.abc import Sequence
from importlib import import_module

from api.reports.document import Advance, Report
from api.reports.gathering import gather
from pipeline.alarms.channels.base import Attachment
from pipeline.alarms.delivery import ReportRenderer
from pipeline.jobs.right_of_way import give_way, turn_for_a_report
from pipeline.model.events import Payload
from pipeline.model.reports import ReportRequest
from pipeline.model.site import Language
from pipeline.store import projects
from pipeline.store.database import Database

# format: its module, which is imported only when needed, and its media type
FORMATS = {
    "html": ("page", "text/html; charset=utf-8"),
    "docx": ("word", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
    "xlsx": ("workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
GATHERING_SHARE = 0.35  # of the time; the rest goes on the charts


def while_gathering(advance: Advance) -> Advance:
    return lambda share: advance(GATHERING_SHARE * share)


def rendered(report: Report, formats: Sequence[str], advance: Advance) -> dict[str, bytes]:
    from api.reports.figures import Pictures

    def after_a_chart(share: float) -> None:
        give_way()
        advance(GATHERING_SHARE + (0.98 - GATHERING_SHARE) * share)

    pictures = Pictures(report, formats, after_a_chart)
    return {name: import_module(f"api.reports.{FORMATS[name][0]}").render(report, pictures) for name in formats}


@turn_for_a_report()
def render_report(
    database: Database, key: str, format_name: str, asked: ReportRequest, advance: Advance = lambda _: None
) -> Attachment:
    with database.snapshot() as connection:
        report = gather(
            connection, projects.get(connection, key), asked, format_name == "xlsx", while_gathering(advance)
        )
    name = key if asked.kind == "monitoring" else f"{key}-{asked.kind}"
    content = rendered(report, [format_name], advance)[format_name]
    return Attachment(f"{name}-{report.end:%Y-%m-%d}.{format_name}", FORMATS[format_name][1], content)


def scheduled_renderer(database: Database) -> ReportRenderer:
    def render(event: Payload, language: Language) -> Attachment:
        asked = ReportRequest(language=language, start=event.start, period=event.period)
        return render_report(database, event.project.key, event.format, asked)

    return render
