"""An event, or a storm of them, as one message."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, tzinfo
from itertools import groupby
from urllib.parse import quote
from zoneinfo import ZoneInfo

from pipeline.alarms import permit_messages, wording
from pipeline.alarms.channels.base import Notice
from pipeline.alarms.events import ENDINGS
from pipeline.alarms.signals import NEARING_RULES
from pipeline.alarms.wording import HEADINGS, LEVELS, LISTS, RULES, condition_title, figure, waiver_words
from pipeline.model.base import Json
from pipeline.model.conditions import Condition
from pipeline.model.events import AlarmFacts, Payload
from pipeline.model.language import Translator, translator
from pipeline.model.site import Language
from pipeline.model.stages import QUESTIONS, STAGE_TITLES
from pipeline.store.queues import QueuedMessage

MARKS = {"met": "✓", "failed": "✗", "unknown": "?"}
CONDITIONS_LISTED = 20
NAMES_IN_A_LINE = 12
FAULTS = {
    "destination": ("Messages do not reach {}", "Whoever relies on it hears of no alarm. Tell them another way."),
    "file": ("The file {} keeps being refused", "Its readings are not stored, so they can raise no alarm."),
    "backup": ("The daily backup to {} failed", "Until it works, recent readings exist only once."),
}


def _condition_line(condition: Condition, translate: Translator, zone: tzinfo) -> str:
    title = ", ".join(filter(None, (condition_title(condition.name, translate), condition.instrument)))
    parts = [f"{MARKS[condition.status]} {title}."]
    if condition.value is not None and condition.limit is not None:
        values = (figure(value, translate(condition.unit)) for value in (condition.value, condition.limit))
        parts.append(translate("{}, limit {}.", *values))
    if condition.waiver:
        parts.append(waiver_words(condition.waiver, translate, zone))
    elif condition.settled_by:
        parts.append(translate(condition.settled_by))
    return " ".join(parts)


def _condition_lines(payload: Payload, translate: Translator) -> list[str]:
    """With an alarm, only those that are not met."""
    if payload.verdict is None:
        return []
    met = [one for one in payload.conditions if one.status == "met"]
    listed = sorted((one for one in payload.conditions if one.status != "met"), key=lambda one: -one.severity)
    listed += [] if payload.alarm or any(one.blocks for one in listed) else met
    zone = ZoneInfo(payload.project.timezone)
    lines = [_condition_line(one, translate, zone) for one in listed[:CONDITIONS_LISTED]]
    more = [translate("And {} more.", len(listed) - len(lines))] if len(listed) > len(lines) else []
    return [translate(LISTS[payload.verdict], len(met), len(payload.conditions)), *lines, *more]


def _stage_lines(payload: Payload, translate: Translator) -> list[str]:
    stage = payload.stage or (payload.alarm.stage if payload.alarm else None)
    return [translate("{}: {}", translate(STAGE_TITLES[stage]), translate(QUESTIONS[stage]))] if stage else []


def _when(time: datetime, payload: Payload) -> str:
    return f"{time.astimezone(ZoneInfo(payload.project.timezone)):%Y-%m-%d %H:%M}"


def _heading(kind: str, alarm: AlarmFacts, translate: Translator) -> str:
    is_over = alarm.ended_at is not None and kind not in ENDINGS
    heading = HEADINGS.get(kind)
    if kind == "alarm.cleared" and alarm.ended_because not in (None, "recovered"):  # the ground has cleared nothing
        heading = wording.ENDINGS[alarm.ended_because or "recovered"][0]
    words = (heading and translate(heading), wording.level_name(alarm, translate), is_over and translate("Now over"))
    return " · ".join(word for word in words if word)


def _about_an_alarm(message: QueuedMessage, alarm: AlarmFacts, translate: Translator) -> list[str]:
    facts = f"{wording.headline(alarm, translate)}: {wording.measured(alarm, translate)}"
    observed = translate("Observed {}.", _when(alarm.observed_at, message.payload))
    if message.kind in ENDINGS:
        lines = [f"{wording.why_it_ended(alarm, translate)} {translate('The alarm was:')}".strip(), facts, observed]
    elif alarm.ended_at:
        over = "It was back inside the limit by {}. Find the cause, and acknowledge the alarm."
        lines = [facts, observed, translate(over, _when(alarm.ended_at, message.payload))]
        lines += [translate("Unconfirmed: the reading is flagged as doubtful.")] * alarm.unconfirmed
    else:
        lines = [wording.describe(alarm, translate), observed]
    if message.kind == "alarm.unanswered":
        lines.insert(0, translate("Nobody has acknowledged this alarm. Call the site."))
    if message.is_open_again:
        lines.insert(0, translate("A newer alarm on the same thing is still open."))
    return lines + (
        [f"{translate('Acknowledged by {}.', alarm.acknowledged_by)} {alarm.note}".strip()]
        if alarm.acknowledged_by
        else []
    )


def _single(message: QueuedMessage, language: Language) -> tuple[str, list[str]]:
    payload, translate = message.payload, translator(language)
    if alarm := payload.alarm:
        again = f" · {translate('Open again')}" * message.is_open_again
        title = f"[{_heading(message.kind, alarm, translate)}{again}] {wording.headline(alarm, translate)}"
        return title, _about_an_alarm(message, alarm, translate)
    if found := permit_messages.title_and_lines(message.kind, payload, translate):
        return found
    if message.kind == "unloading.withdrawn":
        return translate("{} is no longer ready to unload", payload.subject), [translate("Keep the surcharge on.")]
    if fault := payload.fault:
        title, consequence = FAULTS[fault.kind]
        return translate(title, fault.name), [translate(fault.cause), translate(consequence)]
    if message.kind == "unloading.ready" and any(condition.waiver for condition in payload.conditions):
        advice = translate("A condition is waived. Have the designer confirm before the surcharge comes off.")
        return translate("{} is ready to unload, by waiver", payload.subject), [advice]
    if message.kind == "unloading.ready":
        advice = translate(
            "Every unloading criterion is met. Have the designer confirm before the surcharge comes off."
        )
        return translate("{} is ready to unload", payload.subject), [advice]
    if message.kind == "report":
        return translate("Monitoring report"), [payload.summary[language]]
    return translate("Test message"), [translate("Alarms will arrive this way.")]


def _section_of(alarm: AlarmFacts) -> str:
    return alarm.group or ("" if alarm.subject_kind == "instrument" else alarm.subject)


def _mildness(alarm: AlarmFacts) -> tuple[bool, float]:
    """Actions sort first, and then those furthest past their limit. Silences keep their order."""
    if alarm.value is None or not alarm.limit or alarm.rule == "silent":
        return alarm.level != "action", 0.0
    past_limit = alarm.value / alarm.limit - 1
    return alarm.level != "action", -past_limit if alarm.rule in NEARING_RULES else -abs(past_limit)


def _digest_line(message: QueuedMessage, alarm: AlarmFacts, translate: Translator) -> str:
    notes = [HEADINGS.get(message.kind), "Unconfirmed" if alarm.unconfirmed else None]
    if message.kind in ENDINGS:
        notes = [alarm.ended_because and wording.ENDINGS[alarm.ended_because][0]]
    elif alarm.ended_at:
        notes.append("Now over")
    notes.append("Open again" if message.is_open_again else None)
    remark = ", ".join(translate(note) for note in notes if note)
    line = f"{wording.headline(alarm, translate)}: {wording.measured(alarm, translate)}"
    line += f" {_when(alarm.observed_at, message.payload)[5:]}"
    return f"{line} ({remark})" if remark else line


def _silent_lines(told: list[AlarmFacts]) -> list[str]:
    lines = []
    for section, members in groupby(told, _section_of):
        names = list(dict.fromkeys(alarm.subject for alarm in members))
        for start in range(0, len(names), NAMES_IN_A_LINE):
            lines.append(": ".join(filter(None, (section, ", ".join(names[start : start + NAMES_IN_A_LINE])))))
    return lines


def _digest(messages: list[QueuedMessage], language: Language) -> tuple[str, list[str]]:
    """By section, the gravest first, after what to do about them."""
    translate = translator(language)
    told = [(message, alarm) for message in messages if (alarm := message.payload.alarm)]
    singles = [_single(message, language) for message in messages if not message.payload.alarm]
    others = [f"{heading}: {' '.join(lines)}" for heading, lines in singles]
    if not told:
        return f"{singles[0][0]}. {translate('And {} more.', len(singles) - 1)}", others
    gravest: dict[str, tuple[bool, float]] = {}
    for _, alarm in told:
        gravest[_section_of(alarm)] = min(gravest.get(_section_of(alarm), _mildness(alarm)), _mildness(alarm))
    told.sort(key=lambda one: (gravest[_section_of(one[1])], _section_of(one[1]), _mildness(one[1])))
    alarms = [alarm for _, alarm in told]
    title, advice = _digest_heading(messages, alarms, translate)
    if all(alarm.rule == "silent" and alarm.ended_because in (None, "recovered") for alarm in alarms):
        return title, [*advice, *_silent_lines(alarms)]
    return title, [*others, *advice, *(_digest_line(message, alarm, translate) for message, alarm in told)]


def _digest_heading(
    messages: list[QueuedMessage], alarms: list[AlarmFacts], translate: Translator
) -> tuple[str, list[str]]:
    """The title, and what to do about the two commonest rules."""
    kinds = {message.kind for message in messages if message.payload.alarm}
    has_ended, count = kinds <= set(ENDINGS), len({alarm.id for alarm in alarms})
    gravest = max(alarms, key=lambda alarm: list(LEVELS).index(alarm.level))
    shared = HEADINGS.get(next(iter(kinds))) if len(kinds) == 1 else None
    heading = " · ".join(filter(None, (shared and translate(shared), wording.level_name(gravest, translate))))
    if has_ended:
        heading = translate("Cleared" if {alarm.ended_because for alarm in alarms} <= {None, "recovered"} else "Ended")
    rules = [rule for rule, _ in Counter(alarm.rule for alarm in alarms).most_common()]
    what = ", ".join(translate(RULES[rule][0]) for rule in rules[:2]) + " …" * (len(rules) > 2)
    in_order = sorted((one for one in alarms if one.level == gravest.level), key=lambda one: rules.index(one.rule))
    advice = (
        [] if has_ended else list(dict.fromkeys(" ".join(wording.instructions(one, translate)) for one in in_order))
    )
    return f"[{heading}] {translate('{} alarms', count)}: {what}", advice[:2]


def _facts(message: QueuedMessage) -> Json:
    return {"id": message.event_id, "event": message.kind, "time": message.created_at, **message.payload.given()}


def notice_of(messages: list[QueuedMessage], language: Language, public_url: str | None) -> Notice:
    first, translate = messages[0], translator(language)
    project, alarm, facts = first.payload.project, first.payload.alarm, _facts(first)
    if len(messages) == 1:
        title, lines = _single(first, language)
        lines = [*_stage_lines(first.payload, translate), *lines, *_condition_lines(first.payload, translate)]
    else:
        title, lines = _digest(messages, language)
        brief = [replace(one, payload=one.payload.model_copy(update={"conditions": []})) for one in messages]
        latest = max(messages, key=lambda message: message.id)
        facts = {"id": latest.event_id, "event": "digest", "time": latest.created_at, "project": project}
        facts["events"] = list(map(_facts, brief))
    page = "/permits" if first.payload.permit or first.payload.approval else ""
    site = f"{project.name} ({translate('simulated')})" if project.simulated else project.name
    return Notice(
        title=f"{title} · {site}",
        lines=lines,
        link=public_url and f"{public_url.rstrip('/')}/projects/{quote(project.key)}{page}",
        more=translate("And {} more lines.", "{}"),
        is_action=first.kind == "permit.suspended"
        or bool(alarm and alarm.level == "action" and first.kind not in ENDINGS),
        delivery_id=max(message.id for message in messages),  # a digest that has grown is a new delivery
        facts=facts,
    )
