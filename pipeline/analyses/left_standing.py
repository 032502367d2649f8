"""Taking evidence away never earns a green: what held a verdict back stands until fresh evidence or a waiver."""

import math
from dataclasses import dataclass, field

from pipeline.analyses.section.coverage import is_covered_by_the_centre
from pipeline.evidence.case import Case
from pipeline.evidence.footing import Loss, footing_of, is_read_since, losses
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.model.conditions import EDGE, MEAN_CRITERIA, PLATE_CRITERIA, Condition, VerdictName
from pipeline.model.held_back import Footing, HeldBack, HeldCondition, InstrumentFooting
from pipeline.model.instrument_kinds import KINDS, Watches

EASED_SHARE = 0.9  # of its shortfall: a smaller change is the passing of time. Judgement
SAME_OFFSET_M = 3.0  # judgement
SAME_TOE_M = 5.0  # further out. Judgement
SAME_PLACE_M = 15.0  # in a zone. Judgement
SAME_DEPTH_M = 1.5  # judgement
# Unknown conditions that still tell against the section, and are no mere lack of readings or settings
TELLING = (*PLATE_CRITERIA, *MEAN_CRITERIA, EDGE, "centre_plate", "clay_under_drains", "load_records_agree")
LIMIT_SETTINGS = ("limits.", "unloading.", "service.allowance_mm", "service.grade_change_percent")
BEARS_ON_THE_FACTOR = Watches.PORE_PRESSURE | Watches.STRENGTH | Watches.DEEP_GROUND | Watches.LOAD


def _has_failed(condition: Condition) -> bool:
    return condition.status == "failed" or condition.alarm_closed


def tells_against(condition: Condition) -> bool:
    """It is no mere lack of readings or settings."""
    return _has_failed(condition) or bool(condition.fault) or (condition.blocks and condition.name in TELLING)


def _why(loss: Loss) -> str:
    name, setting = loss.instrument.name if loss.instrument else "", loss.setting
    if loss.how == "setting":
        return f"This was not met, and then {setting} was emptied. Give it again, or waive this."
    if loss.how == "stage":
        return "This was not met, and then the start of service was moved. Undo that, or waive this."
    if loss.how == "neighbour":
        return f"This was not met, and then {setting} left the line or its service. Undo that, or waive this."
    if loss.how == "edge":
        return f"This was not met, and then {setting} was taken off the zone's edges. Link it again, or waive this."
    if loss.how == "readings":
        return f"This was not met, and then the latest readings of {name} were changed. Read it again, or waive this."
    if loss.how == "gone":
        return (
            f"This was not met, and then {name} was retired, moved or removed. "
            "Read another instrument at that place, or waive this."
        )
    return (
        f"This was not met, and then the position or the zero of {name} was changed. "
        "Undo that, read another instrument at that place, or waive this."
    )


def _is_at_its_toe(other: InstrumentEvidence, lost: InstrumentFooting) -> bool:
    offset_m = other.settings.offset_m
    is_far = offset_m and lost.offset_m and abs(offset_m) > abs(lost.offset_m) + SAME_TOE_M
    return other.watches_toe and other.settings.known_side == lost.side and not is_far


def _is_at_its_place(other: InstrumentEvidence, lost: InstrumentFooting) -> bool:
    watched, settings = KINDS[lost.kind].watches, other.settings
    if watched in Watches.TOE:
        return _is_at_its_toe(other, lost)
    if not other.watches(watched):
        return False
    if other.scope.is_zone:
        here, there = settings.coordinates, lost.coordinates
        if not (here and there and math.dist(here, there) <= SAME_PLACE_M):
            return False
    if watched is Watches.SURFACE:
        is_nearer = abs(settings.offset_m or 0) <= abs(lost.offset_m or 0)
        return is_nearer or abs((settings.offset_m or 0) - (lost.offset_m or 0)) <= SAME_OFFSET_M
    if watched is Watches.STRENGTH:
        return other.is_on_crest or settings.known_side == lost.side
    return abs((settings.depth_m or 0) - (lost.depth_m or 0)) <= SAME_DEPTH_M


def _has_stayed_and_been_read(then: InstrumentFooting, other: InstrumentEvidence) -> bool:
    """One that is only said to have moved there is no reading of that place."""
    return _is_at_its_place(other, then) and is_read_since(then, other)


@dataclass
class Memory:
    """One verdict's, in one run."""

    case: Case
    verdict: VerdictName
    live: list[Condition]  # as the evidence gives them today
    members: dict[str, InstrumentEvidence] = field(init=False)

    def __post_init__(self) -> None:
        self.members = {member.gauge.key: member for member in active(self.case.section.members)}

    def _renamed(self, held: HeldCondition) -> Condition:
        own = self.members.get(held.rests_on[0]) if held.condition.instrument and held.rests_on else None
        return held.condition.model_copy(update={"instrument": own.name}) if own else held.condition

    def _today(self, then: Condition) -> list[Condition]:
        return [one for one in self.live if (one.name, one.instrument) == (then.name, then.instrument)]

    def _has_eased(self, then: Condition) -> bool:
        same = [one for one in self._today(then) if one.fault == then.fault and one.severity >= then.severity]
        return not any(one.shortfall is None or one.shortfall >= EASED_SHARE * (then.shortfall or 0) for one in same)

    def _has_a_successor(self, lost: InstrumentFooting, footing: Footing) -> bool:
        """Another at its place, which has been read since, and against which nothing stands."""
        known, doubted = (
            {one.key: one for one in footing.instruments},
            {one.instrument for one in self.live if one.blocks},
        )
        for key, other in self.members.items():
            if key != lost.key and other.name not in doubted and _is_at_its_place(other, lost):
                is_read = len(other.gauge.reading_days) and is_read_since(lost, other)
                if is_read and (key not in known or _has_stayed_and_been_read(known[key], other)):
                    return True
        return False

    def _is_within_the_old_limit(self, then: Condition) -> bool:
        if then.value is None or then.limit is None:
            return False
        is_upper, limit = then.value > then.limit, then.limit
        return any(one.value is not None and (one.value <= limit) == is_upper for one in self._today(then))

    def _is_made_good(self, loss: Loss, then: Condition, footing: Footing) -> bool:
        if loss.how == "setting" and loss.setting.startswith(LIMIT_SETTINGS):
            return self._is_within_the_old_limit(then)
        if loss.instrument is None:
            return False
        own = self.members.get(loss.instrument.key)
        if loss.how == "moved" and not _has_failed(then):  # a position that was wrong has been put right
            return True
        if loss.how == "zero" and then.fault and own and is_read_since(loss.instrument, own):
            return True
        return self._has_a_successor(loss.instrument, footing)

    def _bears_on(self, loss: Loss, held: HeldCondition) -> bool:
        if loss.is_of_service and self.verdict != "service":
            return False
        if loss.how == "edge" or held.condition.name == EDGE:
            return loss.how == "edge" and held.condition.name == EDGE and loss.setting == held.condition.instrument
        if loss.how == "neighbour" and not held.condition.name.startswith("grade_"):
            return False
        return loss.instrument is None or loss.instrument.key in held.rests_on

    def _open_loss(self, held: HeldCondition, record: HeldBack, lost: list[Loss]) -> Loss | None:
        then, before = self._renamed(held), {one.key: one for one in record.footing.instruments}
        own_key = held.rests_on[0] if then.instrument and held.rests_on else None
        own = [loss for loss in lost if loss.instrument and loss.instrument.key == own_key]
        is_intact = own_key in self.members and not own and not record.is_left_standing
        if own_key and is_intact and is_read_since(before[own_key], self.members[own_key]):
            return None  # new readings eased it, whatever else was done
        others = [loss for loss in lost if self._bears_on(loss, held)]
        return next((loss for loss in own or others if not self._is_made_good(loss, then, record.footing)), None)

    def left_standing(self, has_lapsed: set[int]) -> list[tuple[HeldBack, list[Condition]]]:
        """What is still to be remembered, with its conditions as they are shown. A waiver that has run its course,
        and whose id is in `has_lapsed`, settles its condition for good."""
        found = []
        for record in self.case.held_back.get(self.verdict, []):
            lost, kept, shown = losses(record.footing, self.case), [], []
            for held in record.conditions if lost else ():
                then = self._renamed(held)
                is_due = record.is_left_standing or (self._has_eased(then) and not self._is_awaited(then))
                if is_due and held.waiver_id not in has_lapsed and (loss := self._open_loss(held, record, lost)):
                    kept.append(held.model_copy())
                    shown.append(then.model_copy(update={"settled_by": _why(loss), "left_standing": True}))
            found += [(HeldBack(footing=record.footing, conditions=kept, is_left_standing=True), shown)] * bool(kept)
        return found

    def _is_awaited(self, then: Condition) -> bool:
        """A hurried run has no factor of safety, and so cannot say that it has eased."""
        return self.case.is_hurried and then.name.startswith(("factor_", EDGE))

    def _rests_on_in_a_zone(self, condition: Condition, own: InstrumentEvidence | None) -> list[str] | None:
        """No plate speaks for another there."""
        if own is None:
            plates_and_loads = active(self.case.section.members, Watches.SURFACE | Watches.LOAD)
            return None if condition.instrument else [one.gauge.key for one in plates_and_loads]
        source = own.load.source if own.load else None
        loads = [key for key, one in self.members.items() if one.watches(Watches.LOAD) or one.name == source]
        return [own.gauge.key, *loads]

    def _rests_on(self, condition: Condition) -> list[str] | None:
        """None if the loss of its instrument would hide nothing."""
        if condition.name == EDGE:
            return []
        centre, members = self.case.section.centre, self.members.items()
        own = next((one for _, one in members if one.name == condition.instrument), None)
        if self.case.scope.is_zone and not condition.name.startswith("factor_"):
            return self._rests_on_in_a_zone(condition, own)
        if own and condition.name in PLATE_CRITERIA and is_covered_by_the_centre(own, centre):
            return None
        shared = [key for key, one in members if one is centre or len(one.fill_gauge.load) or one.watches(Watches.LOAD)]
        if condition.name.startswith("factor_"):
            shared += [key for key, one in members if one.watches(BEARS_ON_THE_FACTOR)]
        return [own.gauge.key, *shared] if own else None if condition.instrument else shared

    def to_remember(self) -> list[HeldBack]:
        """Today's conditions that tell against the section."""
        telling = filter(tells_against, self.live)
        held = [
            HeldCondition(condition=one.model_copy(update={"settled_by": None}), rests_on=rests_on)
            for one in telling
            if (rests_on := self._rests_on(one)) is not None
        ]
        records = [HeldBack(footing=footing_of(self.case), conditions=held)] if held else []
        for earlier in self.case.held_back.get(self.verdict, []):
            if not earlier.is_left_standing and (
                awaited := [one for one in earlier.conditions if self._is_awaited(one.condition)]
            ):
                records.append(HeldBack(footing=earlier.footing, conditions=awaited))
        return records


def lost_alarms(case: Case) -> list[Condition]:
    """For stability: the failed conditions of instruments that are gone, with none read in their place."""
    found = []
    for verdict in case.held_back:
        for _, shown in Memory(case, verdict, []).left_standing(set()):
            present = {member.name for member in active(case.section.members)}
            is_gone = (one for one in shown if one.instrument and one.instrument not in present)
            found += [one for one in is_gone if _has_failed(one) and one.name not in (*PLATE_CRITERIA, EDGE)]
    return found
