"""A permit after it is granted: it is used, suspended, or expires."""

from pipeline.alarms.events import publish, take_back
from pipeline.analyses.conditions import Decision
from pipeline.analyses.section.safety import AWAITED
from pipeline.analyses.section.unpermitted import leeway_kpa
from pipeline.evidence.case import Case
from pipeline.jobs.subject_run import FAILED, SubjectRun
from pipeline.model import clock
from pipeline.model.events import News
from pipeline.model.permits import VERDICT_OF_KIND, PermitFacts, PermitStatus, StoredPermit
from pipeline.store import alarms, permits, projects
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

OF_A_FURTHER_LIFT = ("factor_with_lift", "final_height")


def news_of(permit: StoredPermit) -> News:
    return News(permit=PermitFacts(**{name: getattr(permit, name) for name in PermitFacts.model_fields}))


def _end(
    connection: Connection,
    project: StoredProject,
    permit: StoredPermit,
    status: PermitStatus,
    reason: str | None = None,
    context: News | None = None,
) -> None:
    alarms.take_turn(connection)
    if (permit := permits.get(connection, project.id, permit.id)).status not in permits.LIVE:
        return  # another worker was first
    permits.change(
        connection, permit.id, {"status": status, "ended_at": clock.now(), "reason": reason or permit.reason}
    )
    news = news_of(permits.get(connection, project.id, permit.id)).merged(context or News())
    if status == "suspended":
        take_back(connection, project, "permit.suspended", news)
    elif status == "expired" and permit.status == "approved":
        publish(connection, project, "permit.expired", news)


def _added_kpa(case: Case | None, permit: StoredPermit) -> float:
    if case is None or case.section.load is None or permit.evidence is None:
        return 0.0
    return case.section.load.fill_now_kpa - permit.evidence.height_m * case.scope.fill_weight_kn_m3


def _is_used(case: Case, permit: StoredPermit) -> bool:
    """A lift is, once over half of it is on."""
    if permit.kind == "lift":
        return _added_kpa(case, permit) > max(leeway_kpa(case), (permit.lift_m or 0) / 2 * case.scope.fill_weight_kn_m3)
    return _added_kpa(case, permit) < -2 * leeway_kpa(case) or case.section.life.is_in("unloaded")


def _why_not_green(found: SubjectRun, permit: StoredPermit) -> str | None:
    verdict, lift = VERDICT_OF_KIND[permit.kind], found.summary.next_lift
    if found.failures:
        return FAILED
    if permit.kind == "lift" and found.case and _added_kpa(found.case, permit) > leeway_kpa(found.case):
        # It is being placed. The verdict is now on a further lift, so only a failed rule stops this one.
        against = (one for one in found.conditions.get(verdict, []) if one.status == "failed")
        return Decision([one for one in against if one.name not in OF_A_FURTHER_LIFT]).reason
    if verdict not in found.conditions:
        return "Its verdict no longer applies to the section."
    if reason := Decision([one for one in found.conditions[verdict] if one.settled_by != AWAITED]).reason:
        return reason
    is_too_thick = (
        permit.lift_m
        and lift
        and lift.allowable_m is not None
        and permit.lift_m > max(lift.allowable_m, lift.permitted_m or 0)
    )
    return "The factor of safety no longer allows so thick a lift." if is_too_thick else None


def follow(connection: Connection, project: StoredProject, found: SubjectRun, granted: list[StoredPermit]) -> None:
    """After a section's run, with its permits that are in force."""
    for permit in granted:
        if found.case and not found.failures and _is_used(found.case, permit):
            _end(connection, project, permit, "used")
        elif reason := _why_not_green(found, permit):
            _end(connection, project, permit, "suspended", reason, found.news_of(VERDICT_OF_KIND[permit.kind]))
    if new := [one for one in found.unpermitted if str(one.time) not in found.before.memory.told_unpermitted]:
        news = News(subject=found.subject.name, subject_kind="section", unpermitted=new)
        publish(connection, project, "permit.exceeded", news)


def end_all(connection: Connection, project: StoredProject, subject_id: int, reason: str) -> None:
    for permit in permits.of_sections(connection, [subject_id]):
        _end(connection, project, permit, "suspended" if permit.status == "approved" else "expired", reason)


def expire(connection: Connection) -> None:
    overdue = permits.overdue(connection)
    owners = projects.by_ids(connection, {permit.project_id for permit in overdue}) if overdue else {}
    for permit in overdue:
        _end(connection, owners[permit.project_id], permit, "expired")
