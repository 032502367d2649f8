"""What an alarm or other event says to a person: where, the value, the limit, and what to do."""

import re
from datetime import tzinfo

from pipeline.alarms.signals import NEARING_RULES
from pipeline.model.conditions import VerdictName, WaiverNote
from pipeline.model.events import AlarmFacts, Answer, Ending
from pipeline.model.language import Translator
from pipeline.model.stages import Stage
from pipeline.model.triggers import AlarmLevel, PlannedResponse

STOP_FILLING = "Stop filling. Inspect the toe and the crest for cracks and heave, and call the designer."
READ_AGAIN = "Hold the next lift and read the instruments again today."
KEEP_WATCH = "Work may go on. Watch it at the next reading."
INSPECT = "Check the instrument and the ground around it, and tell the designer."
TELL_THE_DESIGNER = "This is calculated from the marks. Survey them again, and tell the structural designer."
CHECK_THE_STRUCTURE = "Add no load, look for cracks, and have the structural designer check the raft and the frame."
SURVEY_THE_ROAD = "The allowance is used up. Survey the road's surface, and tell its owner and the designer."
PLAN_FOR_IT = "The allowance is expected to run out. Read more often, and have the designer plan for it."
# In place of advice on filling, in a stage that has none: at warning, and at action
WITH_NO_FILLING = (
    "Read the instruments again today, inspect the toe, and tell the designer.",
    "Keep people and traffic off. Inspect the toe and the crest for cracks and heave, and call the designer.",
)
ON_FILLING = re.compile("Stop filling|Hold the next lift|Place no more fill")
# rule: title, what to do at warning, what to do at action
RULES = {
    "settlement_rate": ("Settlement rate", READ_AGAIN, STOP_FILLING),
    "lateral_rate": ("Lateral rate", READ_AGAIN, STOP_FILLING),
    "tominaga": ("Tominaga slope", READ_AGAIN, STOP_FILLING),
    "matsuo": ("Matsuo load ratio", READ_AGAIN, STOP_FILLING),
    "lateral_ratio": ("Lateral movement over settlement", READ_AGAIN, STOP_FILLING),
    "failure_load": ("Share of the failure load", READ_AGAIN, STOP_FILLING),
    "pore_pressure_ratio": ("Pore pressure over load", "Hold the next lift until the pressure falls.", STOP_FILLING),
    "pore_pressure_response": (
        "Pore pressure raised by the lift",
        *["The pressure rose by more than the lift weighs, so the clay may be yielding. Hold the next lift."] * 2,
    ),
    "pore_pressure_rise": (
        "Pore pressure rising under constant load",
        "Hold the next lift. Check the water table, look for unrecorded fill, and read it every day.",
        STOP_FILLING,
    ),
    "settlement_acceleration": (
        "Settlement speeding up",
        *["Hold the next lift. Check for unrecorded fill, and inspect the toe."] * 2,
    ),
    "lateral_acceleration": (
        "Lateral movement speeding up",
        *["Hold the next lift, inspect the toe, and read it every day."] * 2,
    ),
    "casing_blocked": (
        "Depth that the probe reaches",
        "The casing may be shearing. Hold the next lift and survey it again today.",
        STOP_FILLING,
    ),
    "vacuum_loss": ("Vacuum", *["The vacuum is lost. Check the pumps and the membrane, and place no fill."] * 2),
    "factor_of_safety": ("Factor of safety", "Place no more fill until the ground has gained strength.", STOP_FILLING),
    "service_settlement": ("Settlement since paving", *[SURVEY_THE_ROAD] * 2),
    "service_forecast": ("Settlement expected in the design life", *[PLAN_FOR_IT] * 2),
    "grade_change": ("Change of grade", *[SURVEY_THE_ROAD] * 2),
    "grade_forecast": ("Change of grade expected in the design life", *[PLAN_FOR_IT] * 2),
    "value_limit": ("Value past its limit", READ_AGAIN, INSPECT),
    "rate_limit": ("Rate past its limit", READ_AGAIN, INSPECT),
    "off_prediction": (
        "Distance from the predicted settlement",
        *["Tell the designer that the settlement has left the prediction."] * 2,
    ),
    "silent": ("No recent reading", *["Read the instrument or check its logger. If it is gone, retire it."] * 2),
    "analysis_failing": (
        "Analysis keeps failing",
        *["Do not rely on this subject's results. See the job runs for the error."] * 2,
    ),
    "beta": ("Unusual β", *["Check the three load tests and the replacement ratio before using this β."] * 2),
    "acceptance": ("Acceptance failed", *["Do not accept the foundation. See the remedies in its result."] * 2),
    "tilt": ("Tilt", "Stop loading the structure and survey it again.", INSPECT),
    "tilt_per_day": ("Rate of tilt", "Stop loading the structure and survey it again.", INSPECT),
    "distortion": ("Angular distortion", "Stop loading the structure and survey it again.", INSPECT),
    "differential_mm": ("Differential settlement", "Stop loading the structure and survey it again.", INSPECT),
    "differential_mm_day": (
        "Rate of differential settlement",
        "Stop loading the structure and survey it again.",
        INSPECT,
    ),
    "mean_settlement_mm": ("Mean settlement", "Stop loading the structure and survey it again.", INSPECT),
    "final_tilt": ("Final tilt", TELL_THE_DESIGNER, CHECK_THE_STRUCTURE),
    "final_distortion": ("Final distortion", TELL_THE_DESIGNER, CHECK_THE_STRUCTURE),
    "moment_knm_m": ("Moment in the raft", TELL_THE_DESIGNER, CHECK_THE_STRUCTURE),
    "column_gain_percent": ("Load gained by a column", TELL_THE_DESIGNER, CHECK_THE_STRUCTURE),
}
# The conditions that are no alarm's rule.
CONDITIONS = {
    "fresh_reading": "Fresh reading",
    "in_service": "Not under maintenance",
    "sound_readings": "Instrument follows the ground",
    "load_explains_settlement": "Load explains the settlement",
    "load_explains_pressure": "Load explains the pore pressure",
    "load_record": "Height of the fill is known",
    "load_records_agree": "Load records agree",
    "centre_plate": "Plate under the crest",
    "toe_instrument": "Instrument at the toe",
    "static_pressure": "Static pore pressure is known",
    "factor_with_lift": "Factor of safety with the lift",
    "final_height": "Fill is under its final height",
    "primary_consolidation": "Primary consolidation",
    "residual_mm": "Residual settlement",
    "record_days": "Length of record",
    "rate_mm_month": "Monthly settlement",
    "rate_mm_day": "Daily settlement",
    "mean_primary_consolidation": "Mean consolidation of the plates",
    "mean_residual_mm": "Mean residual settlement",
    "mean_rate_mm_month": "Mean monthly settlement",
    "mean_rate_mm_day": "Mean daily settlement",
    "zone_covered": "Ground that no plate speaks for",
    "zone_plate": "Plate in the zone",
    "edge_section": "Edge section",
    "correlation": "Correlation",
    "clay_under_drains": "Clay under the drains is counted",
    "service_load": "Load reaches the service load",
    "piezometer_consolidation": "Consolidation by pore pressure",
    "stability_alarms": "Open stability alarms",
    "settings_are_plausible": "Settings are plausible",
    "valid_test": "Test is as the code asks",
    "pile_tests": "Number of pile tests",
    "soil_tests": "Number of soil tests",
    "composite_tests": "Number of composite tests",
    "pile_capacity_kn": "Pile capacity",
    "soil_capacity_kpa": "Soil capacity",
    "composite_capacity_kpa": "Composite capacity",
    "design_capacity_kpa": "Design capacity",
    "column_strength_kpa": "Column strength",
}
LISTS: dict[VerdictName, str] = {
    "next_lift": "Conditions for the next lift: {} of {} are met.",
    "unloading": "Conditions for unloading: {} of {} are met.",
    "service": "Conditions in service: {} of {} are met.",
    "acceptance": "Conditions for acceptance: {} of {} are met.",
}
HEADINGS = {
    "alarm.escalated": "Escalated",
    "alarm.worsened": "Worse",
    "alarm.unanswered": "Not acknowledged",
    "alarm.confirmed": "Confirmed",
    "alarm.reminder": "Reminder",
    "alarm.cleared": "Cleared",
    "alarm.closed": "Closed",
    "alarm.acknowledged": "Acknowledged",
}
QUANTITIES = {"lateral": "Lateral movement", "temperature": "Temperature, °C"}
LEVELS = {"watch": "Watch", "warning": "Warning", "action": "Action"}
# Why an alarm ended: in a word, and in a sentence
ENDINGS: dict[Ending, tuple[str, str]] = {
    "recovered": ("Recovered", "The latest good data are inside the limit again."),
    "corrected": ("Reading corrected", "A reading that it rested on was corrected, excluded or withdrawn."),
    "limit_changed": ("Limit changed", "It ended because the limit or its settings were changed, not by a recovery."),
    "retired": ("Instrument retired", "The instrument was retired. That says nothing of the ground."),
    "superseded": ("Replaced by a new alarm", "Its reading is dated in the future, and a new alarm replaces it."),
    "merged": ("Merged", "Its instrument was merged into another, which is judged afresh."),
    "deleted": ("Deleted", "What it was raised on has been deleted. That says nothing of the ground."),
    "closed": ("Closed by hand", "It was closed by hand. New readings can raise it again."),
}


def figure(value: float | None, unit: str = "") -> str:
    """Three significant digits, and never an exponent."""
    if value is None:
        return "–"
    if abs(value) >= 100:
        return f"{value:.0f} {unit}".strip()
    digits = f"{value:.3g}" if abs(value) >= 1e-4 else f"{value:.6f}".rstrip("0").rstrip(".")
    return f"{digits} {unit}".strip()


def quantity_words(source: str, translate: Translator) -> str:
    """Of a threshold's source, such as "vacuum_kpa (low)"."""
    stem = re.sub(r"_(mm|m|kpa|c)\b| \(low\)", "", source)
    return translate(QUANTITIES.get(stem) or stem.replace("_", " ").capitalize())


def place(alarm: AlarmFacts, translate: Translator, for_programs: bool = False) -> str:
    source = alarm.source
    if alarm.rule.endswith("_limit"):
        source = quantity_words(source, translate)
    elif alarm.rule.startswith("grade_") and source == "bridge":
        source = translate("Bridge")
    elif alarm.rule == "acceptance" and not for_programs:
        source = translate(CONDITIONS.get(source, source))
    return " / ".join(filter(None, (alarm.group, alarm.subject, source)))


def what_to_do(rule: str, is_action: bool, stage: Stage | None = None) -> str:
    usual = RULES[rule][1 + is_action]
    return WITH_NO_FILLING[is_action] if stage in ("holding", "service") and ON_FILLING.search(usual) else usual


def level_name(alarm: AlarmFacts, translate: Translator) -> str:
    return (alarm.trigger and alarm.trigger.name) or translate(LEVELS[alarm.level])


def interval_words(hours: float, translate: Translator) -> str:
    return translate("{} hours", f"{hours:g}") if hours < 48 else translate("{} days", f"{hours / 24:.3g}")


def as_a_sentence(text: str) -> str:
    return text + ("." if text.isascii() else "。") * text[-1].isalnum()


def planned_action(
    rule: str, level: AlarmLevel, planned: PlannedResponse | None, translate: Translator, stage: Stage | None = None
) -> str:
    """The project's own words are never translated."""
    usual = KEEP_WATCH if level == "watch" else what_to_do(rule, level == "action", stage)
    return as_a_sentence(planned.what_to_do) if planned and planned.what_to_do else translate(usual)


def instructions(alarm: AlarmFacts, translate: Translator) -> list[str]:
    planned = alarm.trigger or PlannedResponse()
    lines = [planned_action(alarm.rule, alarm.level, planned, translate, alarm.stage)]
    lines += [translate("Who: {}.", planned.who)] if planned.who else []
    if planned.read_every_hours:
        lines.append(translate("Read every {} until it clears.", interval_words(planned.read_every_hours, translate)))
    return lines


def answer_words(answer: Answer, translate: Translator, zone: tzinfo) -> str:
    who = translate("{} for {}", answer.by, answer.on_behalf_of) if answer.on_behalf_of else answer.by
    when = f"{answer.time.astimezone(zone):%Y-%m-%d %H:%M}"
    return f"{translate('Acknowledged by {} on {}.', who, when)} {answer.note}".strip()


def advice(alarm: AlarmFacts, translate: Translator) -> str:
    unconfirmed = "Unconfirmed: the reading is flagged as doubtful." if alarm.unconfirmed else None
    is_nearing = alarm.level != "watch" and alarm.rule in NEARING_RULES and (alarm.value or 0) < (alarm.limit or 0)
    sentences = (
        unconfirmed,
        "It is nearing its limit." * is_nearing,
        alarm.detail,
    )
    return " ".join([*(translate(sentence) for sentence in sentences if sentence), *instructions(alarm, translate)])


def condition_title(name: str, translate: Translator) -> str:
    rule, _, quantity = name.partition(" ")
    return " · ".join(
        filter(
            None, (translate(CONDITIONS.get(rule) or RULES[rule][0]), quantity and quantity_words(quantity, translate))
        )
    )


def waiver_words(waiver: WaiverNote, translate: Translator, zone: tzinfo) -> str:
    if waiver.until is None:
        return translate("Waived by {} until the load changes: {}", waiver.actor, waiver.reason)
    return translate(
        "Waived by {} until {}: {}", waiver.actor, f"{waiver.until.astimezone(zone):%Y-%m-%d}", waiver.reason
    )


def measured(alarm: AlarmFacts, translate: Translator) -> str:
    return translate("{}, limit {}.", figure(alarm.value, alarm.unit), figure(alarm.limit, alarm.unit))


def headline(alarm: AlarmFacts, translate: Translator, for_programs: bool = False) -> str:
    return f"{translate(RULES[alarm.rule][0])}, {place(alarm, translate, for_programs)}"


def why_it_ended(alarm: AlarmFacts, translate: Translator) -> str:
    """Empty for an alarm from before the reason was kept."""
    if alarm.ended_because is None:
        return ""
    new_limit = alarm.detail if alarm.ended_because == "limit_changed" else None
    return " ".join(translate(sentence) for sentence in (ENDINGS[alarm.ended_because][1], new_limit) if sentence)


def describe(alarm: AlarmFacts, translate: Translator, for_programs: bool = False) -> str:
    """The API's message names a failed check as the result does."""
    sequel = advice(alarm, translate) if alarm.state == "open" else why_it_ended(alarm, translate)
    return f"{headline(alarm, translate, for_programs)}: {measured(alarm, translate)} {sequel}".strip()
