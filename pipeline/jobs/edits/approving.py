"""With approvals on, a change that loosens the watch is undone, and waits for a second person.

Each change is made, and then judged by what it has done, so that every way to it obeys one rule.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.alarms.events import publish
from pipeline.analyses.conditions import within_limit
from pipeline.analyses.instrument.freshness import UNUSABLE
from pipeline.analyses.instrument.unloading_criteria import CRITERIA
from pipeline.analyses.left_standing import EASED_SHARE, tells_against
from pipeline.analyses.registry import ANALYSES
from pipeline.analyses.section.unpermitted import LIFT_LEEWAY_M, unpermitted
from pipeline.evidence.case import Case
from pipeline.jobs.cases import cases_in_batches
from pipeline.jobs.edits import editing
from pipeline.jobs.edits.looser_settings import Became, looser_settings, written_changes
from pipeline.model.approvals import ApprovalFacts, ApprovalStatus, Consequence, Deed, NeedsApprovalError
from pipeline.model.base import Json
from pipeline.model.conditions import Condition
from pipeline.model.errors import ConflictError, ForbiddenError
from pipeline.model.events import News
from pipeline.model.subjects import MODELS
from pipeline.store import alarms, approvals, projects, reading_rows, subjects, waivers, work
from pipeline.store.approvals import NewApproval, StoredApproval
from pipeline.store.database import Connection, Database
from pipeline.store.projects import StoredAudit, StoredProject
from pipeline.store.tokens import Caller

ON_SETTINGS = ("create", "edit", "rename", "delete", "restore", "merge", "withdraw")  # how their actions begin
ON_EVIDENCE = (
    "exclude reading",
    "restore reading",
    "withdraw upload",
    "merge instruments",
    "close alarm",
    "reduce runs again",
)
OF_PLANNING = ("planned_lift_m", "finished_level_m", "description")


@dataclass(frozen=True)
class Granted:
    """An approver's yes, while the request that it is for is made again."""

    approval: StoredApproval
    approver: str
    note: str


def require_a_second_person(requested_by: str, token_id: int, caller: Caller) -> None:
    if caller.id == token_id or caller.name.casefold() == requested_by.casefold():
        raise ForbiddenError("You asked for this yourself. A second person must approve it.")


def _appends_to_the_record(before: Json, after: Json) -> bool:
    """It only plans, or writes down a later load, as a reading would."""
    loads = before.get("loads", [])
    same = [
        {name: value for name, value in one.items() if name not in (*OF_PLANNING, "loads")} for one in (before, after)
    ]
    return same[0] == same[1] and after.get("loads", [])[: len(loads)] == loads


def _may_take_evidence(entry: StoredAudit) -> bool:
    action, detail = entry.action, entry.detail
    if action == "upload":
        return bool(detail["replaced"])
    if action.startswith("edit") and "kind" in detail:
        earlier = {one["name"]: one for one in detail["before"]}
        return not all(_appends_to_the_record(earlier.get(one["name"], one), one) for one in detail["after"])
    return action in ON_EVIDENCE or action.startswith(("delete", "restore")) or bool(detail.get("was_left_behind"))


def _conditions_of(case: Case) -> Iterator[Condition]:
    """Of its verdicts, and one for each alarm."""
    for analysis in (one for one in ANALYSES if case.kind in one.kinds and not one.can_wait):
        if outcome := analysis.run(case):
            raised = [one for one in outcome.signals if one.verdict in ("warning", "action") and one.rule != "silent"]
            yield from (within_limit(one.source or None, one) for one in raised)
            yield from (one for own in outcome.conditions.values() for one in own)


def _against(case: Case) -> dict[tuple[str, str], Condition]:
    """All that holds its verdicts back, or alarms. By name, and by instrument whatever that is now called."""
    keys, found = {one.name: one.gauge.key for one in case.instruments}, dict[tuple[str, str], Condition]()
    for one in _conditions_of(case):
        key = (f"{one.name} {one.fault or ''}", keys.get(one.instrument or "", one.instrument or ""))
        if one.status != "met" and not (key in found and one.left_standing):
            found[key] = one
    return found


def _is_eased(then: Condition, now: Condition | None, is_gone: bool) -> bool:
    if now is None:
        return tells_against(then) or is_gone or then.settled_by == UNUSABLE
    is_nearer = then.shortfall and now.shortfall is not None and now.shortfall < EASED_SHARE * then.shortfall
    return tells_against(then) and bool(
        now.left_standing > then.left_standing or now.severity < then.severity or is_nearer
    )


def _fill_taken_back(then: Case, now: Case) -> Iterator[Consequence]:
    """Less fill on record allows a thicker lift, and may hide work that had no permit."""
    before_m, after_m = (round(case.section.life.height_m, 2) for case in (then, now))
    if after_m < before_m - LIFT_LEEWAY_M or len(unpermitted(now)) < len(unpermitted(then)):
        yield Consequence(kind="setting", subject=then.name, name="fill_height_m", before=before_m, after=after_m)


def _eased(then: Case, now: Case | None) -> Iterator[Consequence]:
    if now and then.kind == "section":
        yield from _fill_taken_back(then, now)
    if not (against := _against(then)):
        return
    if now and now.scope.section and then.kind == "instrument":  # its section's verdicts take over from its own
        against = {key: one for key, one in against.items() if one.status == "failed" and one.name not in CRITERIA}
    later = _against(now) if now else {}
    present = {one.gauge.key for one in now.instruments if not one.settings.retired} if now else set()
    for key, one in against.items():
        if _is_eased(one, later.get(key), bool(one.instrument) and key[1] not in present):
            yield Consequence(kind="condition", subject=then.name, **_facts(one))


def _eased_conditions(
    before: Connection, after: Connection, project_id: int, gone_ids: list[int]
) -> Iterator[Consequence]:
    ids = subjects.standing_ids(before, project_id) & {*work.marked_here(after, project_id), *gone_ids}
    earlier = [one for one in subjects.by_ids(before, ids) if one.kind != "site" and one.parent_kind != "section"]
    for subject, case in zip(earlier, cases_in_batches(before, earlier), strict=True):
        still = [
            one
            for one in subjects.by_ids(after, [subject.id])
            if one.id not in gone_ids and not one.settings.get("retired")
        ]
        yield from _eased(case, next(iter(cases_in_batches(after, still)), None))


def _facts(one: Condition) -> Json:
    return one.model_dump(include={"name", "instrument", "value", "limit", "unit"}) | {"severity": one.severity}


def _answers(connection: Connection, project_id: int, entry: StoredAudit) -> list[Consequence]:
    """A waiver, the closing of an alarm, or a looser order of levelling."""
    if entry.action == "upload" and "order" in entry.detail:
        return [Consequence(kind="setting", subject=entry.detail["filename"], name="order", **entry.detail["order"])]
    if entry.action == "waive condition":
        waiver = waivers.get(connection, project_id, entry.detail["waiver"])
        facts = entry.detail["seen"] | {"severity": waiver.severity, "after": ", ".join(waiver.faults or [])}
        facts["reason"] = entry.detail.get("reason")
        return [
            Consequence(
                kind="waiver", subject=waiver.subject, name=waiver.condition, instrument=waiver.instrument, **facts
            )
        ]
    if entry.action != "close alarm":
        return []
    alarm = alarms.get(connection, project_id, entry.detail["alarm"])
    if alarm.level != "action" and not entry.detail.get("needs_an_approver"):
        return []
    facts = alarm.model_dump(include={"subject", "value", "limit", "unit"}) | {
        "severity": 2 + (alarm.level == "action")
    }
    return [Consequence(kind="alarm", name=alarm.rule, instrument=alarm.source or None, **facts)]


def _became(entries: list[StoredAudit]) -> Became:
    found: Became = {}
    for action, detail in ((entry.action, entry.detail) for entry in entries):
        if action.startswith("rename "):
            found[action.removeprefix("rename ").replace(" ", "_"), detail["before"]] = detail["after"]
        elif action == "merge instruments":
            found["instrument", detail["name"]] = detail["into"]
        found |= {(kind, name): None for kind in MODELS for name in detail.get("removed", ())}
    return found


def _consequences(
    database: Database, connection: Connection, project: StoredProject, entries: list[StoredAudit]
) -> list[Consequence]:
    found = [one for entry in entries for one in _answers(connection, project.id, entry)]
    takes_evidence = not found and any(map(_may_take_evidence, entries))
    if not (takes_evidence or any(entry.action.startswith(ON_SETTINGS) for entry in entries)):
        return found
    with database.snapshot() as committed:
        before, after = (editing.export_site(own, projects.get(own, project.key)) for own in (committed, connection))
        found += looser_settings(
            before, after, reading_rows.names_with_readings(committed, project.id), _became(entries)
        )
        if takes_evidence:
            gone_ids = list(
                subjects.standing_ids(committed, project.id) - subjects.standing_ids(connection, project.id)
            )
            found += _eased_conditions(committed, connection, project.id, gone_ids)
    return [*found, *written_changes(before, after)] if found else []


def require_approval(
    database: Database, connection: Connection, project: StoredProject, granted: Granted | None = None
) -> None:
    """Call it last in a transaction that may have changed the project, as that stood when the transaction began."""
    entries = projects.own_entries(connection, project.id) if project.settings.approvals or granted else []
    found = _consequences(database, connection, project, entries) if entries else []
    if granted is None:
        if found:
            raise NeedsApprovalError(found, [Deed(action=one.action, detail=one.detail) for one in entries])
    elif not all(any(seen.covers(one) for seen in granted.approval.effects) for one in found):
        raise ConflictError("Things have changed since this was asked for. Refuse it, and have it asked for again.")
    elif entries and not (
        found == [] and approvals.get(connection, project.id, granted.approval.id).status == "approved"
    ):
        decide(connection, project, granted.approval.id, "approved", granted.approver, granted.note)


def _tell(connection: Connection, project: StoredProject, approval_id: int, kind: str) -> StoredApproval:
    approval = approvals.get(connection, project.id, approval_id)
    facts = ApprovalFacts(**{name: getattr(approval, name) for name in ApprovalFacts.model_fields})
    publish(connection, project, kind, News(approval=facts))
    return approval


def ask(connection: Connection, project: StoredProject, new: NewApproval) -> StoredApproval:
    approval_id = approvals.create(connection, new)
    detail = {"approval": approval_id, "name": new.effects[0].subject}
    projects.record(connection, project.id, new.requested_by, "request approval", detail)
    return _tell(connection, project, approval_id, "approval.requested")


def decide(
    connection: Connection, project: StoredProject, approval_id: int, status: ApprovalStatus, actor: str, note: str
) -> StoredApproval:
    approval = approvals.get(connection, project.id, approval_id)
    if not approvals.decide(connection, approval_id, status, actor, note):
        raise ConflictError("This request has been decided already.")
    detail = {"approval": approval_id, "name": approval.effects[0].subject, "note": note}
    projects.record(
        connection, project.id, actor, "approve change" if status == "approved" else "refuse change", detail
    )
    return _tell(connection, project, approval_id, "approval.decided")
