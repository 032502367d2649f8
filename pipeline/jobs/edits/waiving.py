"""An engineer sets one condition of a verdict aside, for a reason and for a time."""

from datetime import datetime, time, timedelta
from typing import Annotated

from pydantic import Field

from pipeline.analyses.registry import conditions_now
from pipeline.evidence.case import Case
from pipeline.jobs.cases import load_case
from pipeline.model import clock
from pipeline.model.base import Json, Model, Moment, Name, Number, Reason
from pipeline.model.changes import changes
from pipeline.model.conditions import Condition, StoredWaiver, VerdictName, has_grown
from pipeline.model.errors import ConflictError, NotFoundError, RefusalError, StaleError
from pipeline.model.subjects import SubjectKind
from pipeline.store import projects, subjects, waivers, work
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.subjects import Subject
from pipeline.store.waivers import NewWaiver

DECIDED_FOR: dict[VerdictName, tuple[SubjectKind, ...]] = {
    "next_lift": ("section",),
    "unloading": ("section", "instrument"),
    "acceptance": ("foundation",),
    "service": ("section",),
}


class WaiverRequest(Model):
    subject: Name = Field(examples=["K1+200"])
    """A section, a foundation, or a plate in no section."""
    verdict: VerdictName
    condition: Name = Field(examples=["fresh_reading"])
    """Its `name` in the verdict's list."""
    instrument: Name | None = None
    """Its `instrument` there, if it has one."""
    fault: Name | None = None
    """Its `fault` there. Not set: every fault that the condition has now."""
    reason: Reason
    until: Moment | None = None
    """A date means the end of that day. Not set: until the load next changes."""
    seen_severity: Annotated[int, Field(ge=0, le=3)] | None = None
    """1 for unknown, 2 for failed, 3 for an action. With these two, a condition that has grown worse is not waived."""
    seen_value: Number | None = None


def _subject(connection: Connection, project: StoredProject, request: WaiverRequest) -> Subject:
    for kind in DECIDED_FOR[request.verdict]:
        for subject in subjects.of_kind(connection, project.id, kind, [request.subject]):
            if subject.parent_name:
                raise RefusalError(f"{subject.name} is judged with {subject.parent_name}. Waive the condition there.")
            return subject
    raise NotFoundError(f"There is no {DECIDED_FOR[request.verdict][0]} {request.subject} in this project.")


def _end(project: StoredProject, request: WaiverRequest, now: datetime) -> datetime | None:
    if request.until is None:
        if request.verdict == "acceptance":
            raise RefusalError("A foundation has no load change to end a waiver. Give the date until which it holds.")
        return None
    is_a_date = request.until.tzinfo is None and request.until.time() == time.min
    until = clock.in_zone(request.until + timedelta(days=1, seconds=-1) * is_a_date, project.zone)
    if until <= now:
        raise RefusalError("A waiver must end in the future.")
    return until


def _for_the_trail(waiver: StoredWaiver) -> Json:
    facts = waiver.model_dump(include={"verdict", "condition", "instrument", "reason", "until"}, exclude_none=True)
    return {"waiver": waiver.id, "name": waiver.subject, **facts} | ({"faults": waiver.faults} if waiver.faults else {})


def _named(condition: Condition) -> str:
    name = f"{condition.name} of {condition.instrument}" if condition.instrument else condition.name
    return f"{name} ({condition.fault})" if condition.fault else name


def _asked_for(case: Case, request: WaiverRequest) -> list[Condition]:
    unmet = [one for one in conditions_now(case, request.verdict) if one.status != "met"]
    named = [one for one in unmet if (one.name, one.instrument) == (request.condition, request.instrument)]
    if found := [one for one in named if request.fault in (None, one.fault)]:
        return found
    listed = "; ".join(dict.fromkeys(map(_named, unmet))) or "none"
    raise ConflictError(f"Only a condition that is not met can be waived. Those are now: {listed}.")


def _require_as_seen(request: WaiverRequest, now: Condition) -> None:
    seen = now.model_copy(update={"value": request.seen_value})
    is_further = (
        now.status == "failed"
        and seen.shortfall is not None
        and has_grown(seen.shortfall, now.shortfall or 0, now.limit)
    )
    if is_further or now.severity > (request.seen_severity or now.severity):
        found = changes({"value": request.seen_value}, {"value": now.value and round(now.value, 3)})
        raise StaleError(
            "This condition has grown worse since you saw it. Reload the page, and look again.", None, found
        )


def waive(connection: Connection, project: StoredProject, request: WaiverRequest, actor: str) -> StoredWaiver:
    """It covers the condition as it stands now, and not once that grows worse."""
    subject, now = _subject(connection, project, request), clock.now()
    until, case = _end(project, request, now), load_case(connection, subject)
    asked_for = _asked_for(case, request)
    waived = max(asked_for, key=lambda one: one.severity)
    _require_as_seen(request, waived)
    read = [one.gauge.reading_days for one in case.instruments if request.instrument in (None, one.name)]
    last_day = max((float(days[-1]) for days in read if len(days)), default=None) if not waived.left_standing else None
    instrument_id = next((one.gauge.subject_id for one in case.instruments if one.name == request.instrument), None)
    new = NewWaiver(
        project_id=project.id,
        subject_id=subject.id,
        verdict=request.verdict,
        condition=request.condition,
        instrument_id=instrument_id,
        lost_instrument=None if instrument_id else request.instrument,
        severity=waived.severity,
        shortfall=waived.shortfall,
        load_kpa=case.section.load.now_kpa if case.section.load else None,
        reason=request.reason,
        actor=actor,
        created_at=now,
        until=until,
        faults=[one.fault for one in asked_for if one.fault],
        read_until=None if last_day is None else clock.from_day(last_day),
    )
    waiver = waivers.get(connection, project.id, waivers.create(connection, new))
    projects.record(
        connection,
        project.id,
        actor,
        "waive condition",
        _for_the_trail(waiver) | {"seen": waived.model_dump(include={"value", "limit", "unit"})},
    )
    work.mark_stale(connection, [subject.id])
    return waiver


def revoke(connection: Connection, project: StoredProject, waiver_id: int, reason: str, actor: str) -> StoredWaiver:
    waiver = waivers.get(connection, project.id, waiver_id)
    if waiver.revoked_at:
        raise ConflictError(f"Waiver {waiver_id} is already revoked.")
    waivers.revoke(connection, waiver_id, actor, clock.now())
    projects.record(connection, project.id, actor, "revoke waiver", {**_for_the_trail(waiver), "reason": reason})
    work.mark_stale(connection, [waiver.subject_id])
    return waivers.get(connection, project.id, waiver_id)
