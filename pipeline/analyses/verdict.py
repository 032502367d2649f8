"""A section's verdict: today's conditions, those left standing, and the waivers of both."""

from pipeline.analyses.conditions import Decision, decide, is_in_force
from pipeline.analyses.left_standing import Memory
from pipeline.evidence.case import Case
from pipeline.model.conditions import Condition, VerdictName
from pipeline.model.held_back import HeldBack
from pipeline.model.stages import Stage

NOT_ASKED: dict[tuple[VerdictName, Stage], str] = {
    ("next_lift", "holding"): "The fill is complete and is being held, so no lift is due.",
    ("next_lift", "service"): "The road is in service, so no lift is due.",
    ("unloading", "filling"): "The section is still being filled, so unloading is not judged yet.",
    ("unloading", "unloaded"): "The surcharge is off.",
    ("unloading", "service"): "The road is in service, and has no surcharge.",
}


def why_not_asked(case: Case, verdict: VerdictName) -> str | None:
    life = case.section.life
    return None if life.now is None or verdict in life.asked else NOT_ASKED[verdict, life.now.stage]


def kept_while_not_asked(case: Case, verdict: VerdictName) -> list[HeldBack]:
    """A change of stage must be no way round it. What the evidence gave under an earlier load is over."""
    rest_day = case.section.load.rest_day if case.section.load else -float("inf")
    return [one for one in case.held_back.get(verdict, []) if one.is_left_standing or one.footing.day >= rest_day]


def decide_and_remember(case: Case, verdict: VerdictName, live: list[Condition]) -> tuple[Decision, list[HeldBack]]:
    ended = (waiver for waiver in case.waivers if not waiver.until and not waiver.revoked_at)
    memory = Memory(case, verdict, live)
    standing = memory.left_standing({waiver.id for waiver in ended if not is_in_force(waiver, case)})
    left = []
    for record, shown in standing:
        for held, decided in zip(record.conditions, decide(case, verdict, shown).conditions, strict=True):
            held.waiver_id = decided.waiver.id if decided.waiver else None
            left.append(decided)
    named = {(one.name, one.instrument) for one in left}
    today = [one for one in live if one.blocks or (one.name, one.instrument) not in named]
    decision = Decision([*decide(case, verdict, today).conditions, *left])
    return decision, [*(record for record, _ in standing), *memory.to_remember()]
