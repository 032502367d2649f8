"""Queue each project's scheduled report once, whichever worker sees it first."""

from datetime import datetime, timedelta
from typing import get_args

from pipeline.alarms.events import publish
from pipeline.model import clock
from pipeline.model.events import News
from pipeline.model.language import translator
from pipeline.model.reports import start_of
from pipeline.model.site import Language, ReportSchedule
from pipeline.store import alarms, outbox, projects
from pipeline.store.database import Connection
from pipeline.store.paging import Paging


def last_due(schedule: ReportSchedule, local_now: datetime) -> datetime:
    if schedule.every == "month":
        first = local_now.replace(day=1, hour=schedule.hour, minute=0, second=0, microsecond=0)
        return first if first <= local_now else start_of("month", first)
    due = local_now.replace(hour=schedule.hour, minute=0, second=0, microsecond=0)
    if schedule.every == "week":
        due -= timedelta(days=(due.isoweekday() - schedule.weekday) % 7)
    return due if due <= local_now else start_of(schedule.every, due)


def queue_due_reports(connection: Connection, now: datetime | None = None) -> None:
    for project in projects.listing(connection, None, Paging(100_000)).items:
        if (schedule := project.settings.report) is None or project.settings.archived:
            continue
        due = last_due(schedule, (now or clock.now()).astimezone(project.zone))
        if outbox.claim_report(connection, project.id, due):
            counts = alarms.count_open(connection, project.id)
            text = "Open alarms: {} action, {} warning. Silent instruments: {}."
            summary = {
                language: translator(language)(text, counts.action, counts.warning, counts.silent)
                for language in get_args(Language)
            }
            publish(
                connection,
                project,
                "report",
                News(
                    start=start_of(schedule.every, due), period=schedule.every, format=schedule.format, summary=summary
                ),
            )
