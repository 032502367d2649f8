"""A report's head, and the period that it covers. Each kind of report adds its own chapters."""

from datetime import datetime, timedelta

from api.reports import foundation, handover, monitoring, structure, trigger_plan, unloading, volumes
from api.reports.document import Advance, Report, Sources
from api.views.blocks import View
from pipeline.model import clock
from pipeline.model.errors import RefusalError
from pipeline.model.language import translator
from pipeline.model.reports import ReportRequest, start_of
from pipeline.store import reports, work
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

WRITERS = {
    "monitoring": monitoring.write,
    "unloading": unloading.write,
    "foundation": foundation.write,
    "structure": structure.write,
    "handover": handover.write,
    "trigger_plan": trigger_plan.write,
    "volumes": volumes.write,
}
TITLES = {
    "monitoring": "Monitoring report",
    "day": "Daily monitoring report",
    "week": "Weekly monitoring report",
    "month": "Monthly monitoring report",
    "unloading": "Assessment for unloading",
    "foundation": "Load test and acceptance report",
    "structure": "Settlement of a structure",
    "handover": "Hand-over record",
    "trigger_plan": "Trigger plan",
    "volumes": "Statement of volumes",
}
PARTIES = ("contract", "client", "designer", "contractor", "supervisor", "monitored_by")


def title_of(asked: ReportRequest) -> str:
    period = asked.period or ("monitoring" if asked.start else "week")
    return TITLES[period if asked.kind == "monitoring" else asked.kind]


def _period(asked: ReportRequest, project: StoredProject, now: datetime) -> tuple[datetime | None, datetime]:
    end = (min(clock.last_moment(asked.until, project.zone), now) if asked.until else now).astimezone(project.zone)
    if asked.kind != "monitoring":
        return None, end
    start = clock.in_zone(asked.start, project.zone) if asked.start else start_of(asked.period or "week", end)
    if start >= end:
        raise RefusalError("The period must start before it ends, and not in the future.")
    return start + timedelta(seconds=(start.hour, start.minute, start.second) == (23, 59, 59)), end


def head_facts(view: View, project: StoredProject) -> list[tuple[str, str]]:
    parties = project.settings.reporting
    named = ((view.label(name), getattr(parties, name)) for name in PARTIES if getattr(parties, name))
    return [(view("Project"), project.settings.name), *named]


def _facts(
    view: View, project: StoredProject, number: str | None, start: datetime | None, end: datetime
) -> list[tuple[str, str]]:
    when = view("{} to {}", view.time(start), view.time(end)) if start else view.time(end)
    return [
        *head_facts(view, project),
        (view("Report number"), number or view("Draft, not issued")),
        (view("Period") if start else view("As of"), f"{when} (UTC{end.isoformat()[-6:]})"),
    ]


def gather(
    connection: Connection,
    project: StoredProject,
    asked: ReportRequest,
    with_workbook: bool,
    advance: Advance,
    number: str | None = None,
) -> Report:
    view, now = View(translator(asked.language), project.zone, project.key), clock.now()
    start, end = _period(asked, project, now)
    report = Report(view, view(title_of(asked)), _facts(view, project, number, start, end), [], start, end)
    report.cautions += [view("Simulated data. Not for decisions.")] * project.settings.simulated
    if end < now:
        report.cautions.append(
            view("The verdicts are worked out again from the readings up to that time, with today's settings.")
        )
    elif work.has_pending(connection, project.id):
        report.cautions.append(view("Some results were still being recomputed when this was written."))
    kept = reports.stationery(connection, project.id)
    report.logo, report.template = kept.get("logo"), kept.get("template")
    report.number, report.project_name = number or view("Draft, not issued"), project.settings.name
    WRITERS[asked.kind](Sources(connection, project, asked, report, end < now, with_workbook, advance))
    report.chapters = [one for one in report.chapters if one.panels]
    return report
