"""The words of messages on permits and approvals."""

from datetime import tzinfo
from zoneinfo import ZoneInfo

from pipeline.alarms.wording import condition_title
from pipeline.model.approvals import ApprovalFacts, Consequence
from pipeline.model.events import Payload
from pipeline.model.language import Translator
from pipeline.model.permits import PermitFacts

EFFECTS_LISTED = 10


def permit_title(permit: PermitFacts, translate: Translator) -> str:
    if permit.kind == "unloading":
        what = translate("unloading")
    else:
        what = (
            translate("a lift of up to {} m", f"{permit.lift_m:.2f}") if permit.lift_m else translate("the next lift")
        )
    return f"{permit.number or ''} {permit.section}, {what}".strip()


def _of_a_permit(kind: str, permit: PermitFacts, translate: Translator, zone: tzinfo) -> tuple[str, list[str]]:
    title, remark = permit_title(permit, translate), [permit.reason] if permit.reason else []
    if kind == "permit.requested":
        return translate("Permit asked for: {}", title), [
            translate("Asked for by {}.", permit.requested_by),
            *filter(None, [permit.note]),
        ]
    if kind == "permit.approved":
        until = f"{permit.expires_at.astimezone(zone):%Y-%m-%d %H:%M}"
        return translate("Permit granted: {}", title), [
            translate("Granted by {}, until {}.", permit.decided_by, until),
            *remark,
        ]
    if kind == "permit.refused":
        return translate("Permit refused: {}", title), [translate("Refused by {}.", permit.decided_by), *remark]
    if kind == "permit.expired":
        return translate("Permit expired: {}", title), [translate("Ask for a new one before the work goes on.")]
    stop = translate("Stop the work. This permit no longer holds, and a new one is needed.")
    return translate("Permit suspended: {}", title), [stop, *map(translate, remark)]


def effect_words(effect: Consequence, translate: Translator) -> str:
    if effect.kind == "setting":
        before, after = ("–" if value is None else str(value) for value in (effect.before, effect.after))
        return f"{effect.subject}: {effect.name} {before} → {after}"
    what = ", ".join(filter(None, (effect.subject, condition_title(effect.name, translate), effect.instrument)))
    if effect.kind == "waiver":
        return " ".join(filter(None, (translate("It waives a condition: {}.", what), effect.reason)))
    if effect.kind == "alarm":
        return translate("It closes an alarm: {}.", what)
    return translate("It takes away evidence that holds a verdict back: {}.", what)


def _of_an_approval(approval: ApprovalFacts, translate: Translator) -> tuple[str, list[str]]:
    lines = [effect_words(one, translate) for one in approval.effects if one.loosens][:EFFECTS_LISTED]
    if approval.status == "waiting":
        return translate("A change by {} waits for approval", approval.requested_by), lines
    if approval.status == "approved":
        return translate("{} approved a change by {}", approval.decided_by, approval.requested_by), lines
    return translate("{} refused a change by {}", approval.decided_by, approval.requested_by), [
        *filter(None, [approval.note]),
        *lines,
    ]


def title_and_lines(kind: str, payload: Payload, translate: Translator) -> tuple[str, list[str]] | None:
    """None for other news."""
    if payload.permit:
        return _of_a_permit(kind, payload.permit, translate, ZoneInfo(payload.project.timezone))
    if payload.unpermitted:
        return translate("Work at {} is not covered by a permit", payload.subject), [
            translate(one.text) for one in payload.unpermitted
        ]
    return _of_an_approval(payload.approval, translate) if payload.approval else None
