"""Asking for a permit, and granting or refusing it."""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

from pipeline.alarms.events import publish, take_back
from pipeline.analyses.registry import Results, analyse_now
from pipeline.analyses.section.safety import NoFactorResult, SafetyResult
from pipeline.analyses.section.unloading import UnloadingResult
from pipeline.evidence.case import Case
from pipeline.evidence.checksums import CaseChecksums
from pipeline.jobs.cases import load_case
from pipeline.jobs.edits.approving import require_a_second_person
from pipeline.jobs.edits.versions import version_of
from pipeline.jobs.permit_life import news_of
from pipeline.model import clock
from pipeline.model.conditions import Condition
from pipeline.model.errors import ConflictError, RefusalError, StaleError
from pipeline.model.permits import PermitEvidence, PermitKind, StoredPermit
from pipeline.model.summary import Summary
from pipeline.store import alarms, permits, projects, removal, subjects
from pipeline.store.database import Connection
from pipeline.store.permits import NewPermit, PermitValues
from pipeline.store.projects import StoredProject
from pipeline.store.subjects import Subject
from pipeline.store.tokens import Caller

REQUEST_LIFE = timedelta(days=7)


class PermitVerdict(NamedTuple):
    """The one that a permit rests on, from the readings as they are now."""

    case: Case
    results: Results
    summary: Summary
    is_green: bool
    reason: str
    conditions: list[Condition]

    @property
    def lift_m(self) -> float:
        return (self.summary.next_lift and self.summary.next_lift.permitted_m) or 0.0


def seen_version(case: Case) -> str:
    """Changes with every reading, setting and waiver that the section's verdicts rest on."""
    settings = [case.scope.section, case.scope.limits, case.scope.unloading, *(one.settings for one in case.gauges)]
    readings = CaseChecksums(case).basis(case.scope.today + 10_000).readings
    waivers = [[one.id, bool(one.revoked_at)] for one in case.waivers]
    edges = map(seen_version, case.edges.values())
    return version_of([[one.written() for one in settings if one], readings, waivers, *edges])


def case_of(connection: Connection, permit: StoredPermit) -> Case:
    return load_case(connection, subjects.by_ids(connection, [permit.subject_id])[0])


def verdict_for(case: Case, kind: PermitKind) -> PermitVerdict:
    results, summary, _ = analyse_now(case)
    if kind == "lift" and isinstance(results.safety, SafetyResult | NoFactorResult):
        lift = results.safety.next_lift
        return PermitVerdict(case, results, summary, lift.status == "yes", lift.reason, lift.conditions)
    if kind == "unloading" and isinstance(unloading := results.unloading, UnloadingResult):
        return PermitVerdict(
            case, results, summary, unloading.status == "ready", unloading.reason or "", unloading.conditions
        )
    return PermitVerdict(case, results, summary, False, "The section has no plate.", [])


def _record(connection: Connection, project: StoredProject, permit_id: int, actor: str, deed: str) -> StoredPermit:
    permit = permits.get(connection, project.id, permit_id)
    detail = {
        "permit": permit.id,
        "name": f"{permit.number or ''} {permit.section}".strip(),
        "note": permit.reason or permit.note,
    }
    projects.record(connection, project.id, actor, f"{deed} permit", detail)
    tell = take_back if permit.status == "suspended" else publish
    tell(connection, project, f"permit.{permit.status}", news_of(permit))
    return permit


def ask(
    connection: Connection,
    project: StoredProject,
    section: Subject,
    kind: PermitKind,
    lift_m: float | None,
    note: str,
    caller: Caller,
) -> StoredPermit:
    if lift_m and kind != "lift":
        raise RefusalError("Only a permit for a lift has a thickness.")
    new = NewPermit(project.id, section.id, kind, lift_m, note, caller.name, caller.id, clock.now() + REQUEST_LIFE)
    return _record(connection, project, permits.create(connection, new), caller.name, "request")


def _held_still(connection: Connection, project: StoredProject, permit_id: int, *statuses: str) -> StoredPermit:
    """No reading arrives, and no worker judges its section, until the transaction ends."""
    projects.take_turn(connection, project.id)
    removal.wait_for_workers(connection, [permits.get(connection, project.id, permit_id).subject_id])
    permit = permits.get(connection, project.id, permit_id)
    if permit.status not in statuses or permit.expires_at <= clock.now():
        raise ConflictError("This permit has been decided, or has ended. Reload the page.")
    return permit


def _evidence(verdict: PermitVerdict) -> PermitEvidence:
    section = verdict.case.section
    return PermitEvidence(
        height_m=round(section.life.height_m, 3),
        load_kpa=section.load.now_kpa if section.load else 0.0,
        read_at=verdict.summary.read_at,
        factor_of_safety=verdict.summary.factor_of_safety,
        by_waiver=any(one.waiver for one in verdict.conditions),
        conditions=verdict.conditions,
        uploads=verdict.case.upload_ids,
    )


def grant(
    connection: Connection,
    project: StoredProject,
    permit_id: int,
    caller: Caller,
    note: str,
    seen: str | None,
    issue: Callable[[StoredPermit, PermitVerdict], int],
) -> StoredPermit:
    """`issue` numbers and keeps its document."""
    permit = _held_still(connection, project, permit_id, "requested")
    if project.settings.approvals:
        require_a_second_person(permit.requested_by, permit.token_id, caller)
    verdict = verdict_for(case_of(connection, permit), permit.kind)
    if not verdict.is_green:
        raise ConflictError(f"A permit needs a green verdict. {verdict.reason}")
    if seen and seen != seen_version(verdict.case):
        raise StaleError("Its readings or settings have changed since you looked. Reload the page, and look again.")
    if (permit.lift_m or 0) > verdict.lift_m + 1e-6:
        raise ConflictError(f"Today's lift is {verdict.lift_m:.2f} m at most. Ask for that, or plan a thicker one.")
    terms, now = project.settings.permits, clock.now()
    values = PermitValues(status="approved", decided_by=caller.name, decided_at=now, reason=note or None)
    values["lift_m"] = permit.lift_m or verdict.lift_m if permit.kind == "lift" else None
    values["expires_at"] = now + timedelta(hours=terms.lift_hours if permit.kind == "lift" else terms.unloading_hours)
    values["evidence"] = _evidence(verdict)
    values["report_id"] = issue(permit.model_copy(update=values), verdict)
    alarms.take_turn(connection)
    permits.change(connection, permit.id, values)
    return _record(connection, project, permit.id, caller.name, "grant")


def refuse(connection: Connection, project: StoredProject, permit_id: int, caller: Caller, reason: str) -> StoredPermit:
    """One that was granted is suspended."""
    permit, now = _held_still(connection, project, permit_id, *permits.LIVE), clock.now()
    alarms.take_turn(connection)
    if permit.status == "approved":
        permits.change(
            connection, permit.id, {"status": "suspended", "ended_at": now, "reason": f"{caller.name}: {reason}"}
        )
        return _record(connection, project, permit.id, caller.name, "suspend")
    refused = PermitValues(status="refused", decided_by=caller.name, decided_at=now, ended_at=now, reason=reason)
    permits.change(connection, permit.id, refused)
    return _record(connection, project, permit.id, caller.name, "refuse")
