from typing import Literal

from fastapi import APIRouter

from api.http.access import Engineer, Id, Paged, ProjectCall, Viewer
from api.http.schemas import Alarm, Page
from pipeline.alarms import answers
from pipeline.alarms.wording import describe
from pipeline.jobs.edits.closing import closure_of
from pipeline.model.base import Model, Name, Text
from pipeline.model.events import StoredAlarm
from pipeline.model.language import translator
from pipeline.model.site import Language
from pipeline.model.triggers import AlarmLevel
from pipeline.store import alarms, projects

router = APIRouter(tags=["alarms"])


class Acknowledgement(Model):
    name: Name | None = None
    """On whose behalf. It is recorded under the token's name all the same."""
    note: Text = ""
    seen_level: AlarmLevel | None = None
    """With these two, an alarm that has since grown worse is not acknowledged."""
    seen_value: float | None = None


def _with_message(alarm: StoredAlarm, language: str = "en") -> Alarm:
    return Alarm(**alarm.given(), message=describe(alarm, translator(language), for_programs=True))


@router.get("/projects/{key}/alarms")
def list_alarms(
    call: Viewer,
    paging: Paged,
    state: Literal["open", "cleared"] | None = None,
    subject: Name | None = None,
    language: Language = "en",
) -> Page[Alarm]:
    """An acknowledged alarm stays open until good data clear it."""
    with call.transaction() as connection:
        found = alarms.listing(connection, call.project.id, paging, state, subject)
    return Page(items=[_with_message(alarm, language) for alarm in found.items], next=found.next)


def _acknowledge(call: ProjectCall, alarm_id: int, given: Acknowledgement, close: bool) -> Alarm:
    project, caller = call.project, call.caller
    with call.transaction() as connection:
        before = alarms.get(connection, project.id, alarm_id)
        is_an_approver = caller.is_at_least("approver")
        may_close = is_an_approver or project.settings.approvals  # it then waits for one
        closure = closure_of(connection, project, alarm_id, given.note, may_close) if close else None
        answers.require_as_seen(connection, project, alarm_id, given.seen_level, given.seen_value)
        answers.acknowledge(connection, project, alarm_id, caller.name, given.note, closure, given.name)
        detail = {"alarm": alarm_id, **given.written(), **before.model_dump(include={"subject", "rule", "source"})}
        detail["needs_an_approver"] = close and not (is_an_approver or answers.can_no_longer_clear(before))
        detail["was_left_behind"] = before.needs_review and before.ended_because == "retired"
        projects.record(connection, project.id, caller.name, "close alarm" if close else "acknowledge alarm", detail)
        return _with_message(alarms.get(connection, project.id, alarm_id))


@router.post("/projects/{key}/alarms/{alarm_id}/acknowledge")
def acknowledge_alarm(call: Engineer, alarm_id: Id, acknowledgement: Acknowledgement) -> Alarm:
    """Stops the reminders, until the alarm escalates or grows much worse."""
    return _acknowledge(call, alarm_id, acknowledgement, close=False)


@router.post("/projects/{key}/alarms/{alarm_id}/close")
def close_alarm(call: Engineer, alarm_id: Id, acknowledgement: Acknowledgement) -> Alarm:
    """An engineer can close one that is no longer `assessable`, or `needs_review`. An approver can close any, with
    the reason as its note; new readings can then raise it again."""
    return _acknowledge(call, alarm_id, acknowledgement, close=True)
