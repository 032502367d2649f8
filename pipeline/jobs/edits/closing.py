"""Closing an alarm by hand: by an engineer where no reading can clear it, and by an approver at any time."""

from pipeline.alarms import answers
from pipeline.jobs.cases import load_case
from pipeline.model.errors import ConflictError
from pipeline.model.held_back import Closure
from pipeline.store import alarms, removal, subjects
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject


def closure_of(connection: Connection, project: StoredProject, alarm_id: int, note: str, may_close: bool) -> Closure:
    """`may_close` is the right to close one that can still be judged. No worker judges its subject until the
    transaction ends."""
    alarm = alarms.get(connection, project.id, alarm_id)
    removal.wait_for_workers(connection, [alarm.subject_id])
    if not answers.can_no_longer_clear(alarm):
        if alarm.state != "open":
            raise ConflictError("This alarm has ended already.")
        if not may_close:
            raise ConflictError(
                "Only an approver can close an alarm that can still be judged. Others clear on good data."
            )
        if not note.strip():
            raise ConflictError("Give the reason for closing it, as the note.")
    case = load_case(connection, subjects.by_ids(connection, [alarm.subject_id])[0])
    name = alarm.subject if alarm.subject_kind == "instrument" else alarm.source
    gauges = [gauge for gauge in case.gauges if gauge.name == name] or case.gauges
    last_day = max((float(gauge.reading_days.max(initial=0)) for gauge in gauges), default=0.0)
    return Closure(day=last_day, upload_id=max(case.upload_ids, default=0))
