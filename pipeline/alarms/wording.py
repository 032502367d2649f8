"""What an alarm or other event says to a person: where, the value, the limit, and what to do."""

from urllib.parse import quote
from zoneinfo import ZoneInfo

from pipeline.model.events import AlarmFacts, Payload
from pipeline.model.language import Translator, translator
from pipeline.model.site import Language

STOP_FILLING = "Stop filling. Inspect the toe and the crest for cracks and heave, and call the designer."
READ_AGAIN = "Hold the next lift and read the instruments again today."
INSPECT = "Check the instrument and the ground around it, and tell the designer."
# rule: title, what to do at warning, what to do at action
RULES = {
    "settlement_rate": ("Settlement rate", READ_AGAIN, STOP_FILLING),
    "lateral_rate": ("Lateral rate", READ_AGAIN, STOP_FILLING),
    "tominaga": ("Tominaga slope", READ_AGAIN, STOP_FILLING),
    "matsuo": ("Matsuo load ratio", READ_AGAIN, STOP_FILLING),
    "lateral_ratio": ("Lateral movement over settlement", READ_AGAIN, STOP_FILLING),
    "failure_load": ("Share of the failure load", READ_AGAIN, STOP_FILLING),
    "pore_pressure_ratio": ("Pore pressure over load", "Hold the next lift until the pressure falls.", STOP_FILLING),
    "factor_of_safety": ("Factor of safety", "Place no more fill until the ground has gained strength.", STOP_FILLING),
    "value_limit": ("Value past its limit", READ_AGAIN, INSPECT),
    "rate_limit": ("Rate past its limit", READ_AGAIN, INSPECT),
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
}
HEADINGS = {
    "alarm.escalated": "Escalated",
    "alarm.confirmed": "Confirmed",
    "alarm.reminder": "Reminder",
    "alarm.cleared": "Cleared",
    "alarm.closed": "Closed",
    "alarm.acknowledged": "Acknowledged",
}
LEVELS = {"warning": "Warning", "action": "Action"}


def figure(value: float | None, unit: str = "") -> str:
    if value is None:
        return "–"
    digits = (
        f"{value:.0f}"
        if abs(value) >= 1000
        else f"{value:.3g}"
        if abs(value) >= 1e-4
        else f"{value:.6f}".rstrip("0").rstrip(".")
    )
    return f"{digits} {unit}".strip()


def place(alarm: AlarmFacts) -> str:
    return " / ".join(filter(None, (alarm.group, alarm.subject, alarm.source)))


def advice(alarm: AlarmFacts, translate: Translator) -> str:
    what_to_do = translate(RULES[alarm.rule][1 + (alarm.level == "action")])
    return (
        f"{translate('Unconfirmed: the reading is flagged as doubtful.')} {what_to_do}"
        if alarm.unconfirmed
        else what_to_do
    )


def describe(alarm: AlarmFacts, translate: Translator) -> str:
    measured = translate("{}, limit {}.", figure(alarm.value, alarm.unit), figure(alarm.limit, alarm.unit))
    facts = f"{translate(RULES[alarm.rule][0])}, {place(alarm)}: {measured}"
    return f"{facts} {advice(alarm, translate)}" if alarm.state == "open" else facts


def compose(kind: str, payload: Payload, language: Language, public_url: str | None = None) -> tuple[str, str]:
    """A message's title and body."""
    translate, project = translator(language), payload.project
    site = f"{project.name} ({translate('simulated')})" if project.simulated else project.name
    if alarm := payload.alarm:
        heading = " · ".join(translate(word) for word in (HEADINGS.get(kind), LEVELS[alarm.level]) if word)
        title = f"[{heading}] {translate(RULES[alarm.rule][0])}, {place(alarm)}"
        when = alarm.observed_at.astimezone(ZoneInfo(project.timezone))
        lines = [describe(alarm, translate), translate("Observed {}.", f"{when:%Y-%m-%d %H:%M}")]
        if kind == "alarm.cleared":
            lines.insert(0, translate("The latest good data are inside the limit again. The alarm was:"))
        if alarm.acknowledged_by:
            lines.append(f"{alarm.acknowledged_by}: {alarm.note}")
    elif kind == "unloading.ready":
        title = translate("{} is ready to unload", payload.subject)
        lines = [
            translate("Every unloading criterion is met. Have the designer confirm before the surcharge comes off.")
        ]
    elif kind == "report":
        title, lines = translate("Monitoring report"), [payload.summary[language]]
    else:
        title, lines = translate("Test message"), [translate("Alarms will arrive this way.")]
    if public_url:
        lines.append(f"{public_url.rstrip('/')}/projects/{quote(project.key)}")
    return f"{title} · {site}", "\n".join(lines)
