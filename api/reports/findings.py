"""The monitoring report's conclusion, in sentences."""

from collections import Counter

from api.reports.document import listed, site_work_lines
from api.reports.instruments import ReportedInstrument
from api.reports.period import Period
from api.reports.permit_list import not_permitted, permits_of
from api.views.blocks import View
from api.views.conditions import VERDICT_TITLES
from pipeline.alarms import wording
from pipeline.model.events import StoredAlarm
from pipeline.model.stages import STAGE_TITLES
from pipeline.model.summary import Summary

ALARMS_TOLD = 4
WAIVERS_TOLD = 3
NOTE_LETTERS = 160


def _brief(text: str) -> str:
    return text if len(text) <= NOTE_LETTERS else f"{text[: NOTE_LETTERS - 1]}…"


def what_was_done(view: View, alarm: StoredAlarm) -> str:
    if len(alarm.acknowledgements) > 1 and alarm.acknowledged_by:
        return " ".join(
            _brief(wording.answer_words(one, view.translate, view.zone)) for one in alarm.acknowledgements[-3:]
        )
    if not alarm.acknowledged_by:
        return view("Nobody has acknowledged it.")
    who = view("Acknowledged by {} on {}.", alarm.acknowledged_by, view.date(alarm.acknowledged_at))
    return f"{who} {_brief(alarm.note or '')}".strip()


def _permits(period: Period) -> list[str]:
    view, counts = period.sources.view, Counter(one.status for one in permits_of(period.sources, period.sections))
    each = [view("{}: {}.", view.status(f"permit_{status}").text, count) for status, count in counts.items()]
    return [
        *[" ".join([view("Permits in this period."), *each])] * bool(each),
        *not_permitted(period.sources, period.sections)[:ALARMS_TOLD],
    ]


def _alarm(period: Period, alarm: StoredAlarm) -> str:
    view = period.sources.view
    what = f"{wording.headline(alarm, view.translate)}: {wording.measured(alarm, view.translate)}"
    if period.is_lasting(alarm):
        planned = wording.instructions(alarm, view.translate) if alarm.trigger else []
        state = " ".join([view("Open since {}.", view.date(alarm.started_at)), *planned])
    else:
        because = view(wording.ENDINGS[alarm.ended_because or "recovered"][0])
        state = view("Ended on {} ({}).", view.date(alarm.ended_at), because)
    return f"[{wording.level_name(alarm, view.translate)}] {what} {state} {what_was_done(view, alarm)}"


def _alarms(period: Period) -> list[str]:
    view, real = period.sources.view, period.real_alarms
    if not real:
        return [view("No limit was passed in this period.")]
    levels, lasting = Counter(one.level for one in real), sum(map(period.is_lasting, real))
    count = view(
        "Action alarms in this period: {}. Warnings: {}. Open at its end: {}.",
        levels["action"],
        levels["warning"],
        lasting,
    )
    rest = [view("The others are in the table of alarms.")] * (len(real) > ALARMS_TOLD)
    return [count, *(_alarm(period, alarm) for alarm in real[:ALARMS_TOLD]), *rest]


def _stages(period: Period) -> list[str]:
    view, counts = period.sources.view, Counter(one.summary.stage for one in period.sections)
    each = [view("{}: {}.", view(title), counts[stage]) for stage, title in STAGE_TITLES.items() if counts[stage]]
    return [" ".join([view("Sections by stage."), *each])] if each else []


def _in_service(period: Period) -> list[str]:
    view, by_status = period.sources.view, dict[str, list[str]]()
    for section in period.sections:
        if service := section.summary.service:
            by_status.setdefault(service.status, []).append(section.subject.name)
    return service_sentences(view, by_status)


def service_sentences(view: View, by_status: dict[str, list[str]]) -> list[str]:
    texts = {
        "action": view("In service, these have used up an allowance: {}.", "{}"),
        "warning": view("In service, these are expected to use up an allowance: {}.", "{}"),
        "unknown": view("In service, these cannot be judged: {}.", "{}"),
        "ok": view("In service, these are within their allowances: {}.", "{}"),
    }
    return [text.format(listed(view, by_status[status])) for status, text in texts.items() if status in by_status]


def _fills_with_no_edge(facts: Summary) -> bool:
    return bool(facts.next_lift and facts.next_lift.applies and facts.next_lift.no_edge_watched)


def _filling(period: Period) -> list[str]:
    view, by_status = period.sources.view, dict[str, list[str]]()
    for section in period.sections:
        lift = section.summary.next_lift
        if lift is None or lift.applies:
            by_status.setdefault(lift.status if lift else "unknown", []).append(section.subject.name)
    if not by_status:
        return []
    stopped, unknown, allowed = (by_status.get(status, []) for status in ("no", "unknown", "yes"))
    lines = [view("These sections must not be filled: {}.", listed(view, stopped, 30))] if stopped else []
    if unknown:
        lines.append(view("For these the evidence is lacking, so filling is not cleared: {}.", listed(view, unknown)))
    if unwatched := [one.subject.name for one in period.sections if _fills_with_no_edge(one.summary)]:
        lines.append(
            view("No edge of these zones is watched, so nothing judges their slopes: {}.", listed(view, unwatched))
        )
    return [
        *lines,
        view("Sections that may take the next lift: {} of {}.", len(allowed), sum(map(len, by_status.values()))),
    ]


def _unloading(period: Period) -> list[str]:
    view, loose = period.sources.view, [one for one in period.standings["instrument"] if not one.subject.parent_id]
    judged = [
        (one.subject.name, own) for one in (*period.sections, *loose) if (own := one.summary.unloading) and own.applies
    ]
    ready = [name + f" ({view('by waiver')})" * own.by_waiver for name, own in judged if own.status == "ready"]
    if ready:
        return [view("These may be unloaded, once the designer confirms: {}.", listed(view, ready, 20))]
    return [view("Nothing may be unloaded yet.")] if judged else []


def _unread(view: View, entries: list[ReportedInstrument]) -> list[str]:
    def names(chosen: list[ReportedInstrument]) -> list[str]:
        return list(dict.fromkeys(entry.standing.subject.name for entry in chosen))

    serviced = names([entry for entry in entries if entry.standing.summary.under_maintenance])
    missed = [name for name in names([entry for entry in entries if entry.is_missed]) if name not in serviced]
    lines = [view("Not read in this period ({} of {}): {}.", len(missed), len(names(entries)), listed(view, missed))]
    if not missed:
        lines = [view("Every instrument that was due was read in this period.")] if entries else []
    return lines + ([view("Under maintenance: {}.", listed(view, serviced))] if serviced else [])


def _fastest(view: View, entries: list[ReportedInstrument]) -> list[str]:
    """Either way: a toe that is drawn in has moved too."""
    lines = []
    for quantity, text in (
        ("settlement_mm", view("The largest settlement was {} mm, at {}, from {} to {}.", *["{}"] * 4)),
        ("lateral_mm", view("The largest lateral movement was {} mm, at {}, from {} to {}.", *["{}"] * 4)),
    ):
        moved = [
            (round(now.value, 1) - round(before.value, 1), one, before.day, now.day)
            for one in entries
            if one.quantity == quantity and (now := one.current) and (before := one.previous)
        ]
        if moved:
            change_mm, entry, *days = max(moved, key=lambda own: abs(own[0]))
            said = text.format(f"{change_mm:.1f}", entry.standing.subject.name, *map(view.date, days))
            lines.append(
                f"{said} {view('Unconfirmed: the reading is flagged as doubtful.')}" if entry.is_flagged else said
            )
    return lines


def _site_work(period: Period) -> list[str]:
    instruments = (one.subject for one in period.standings["instrument"])
    view, end = period.sources.view, period.end_day
    return [line for one in instruments for line in site_work_lines(view, one, period.start_day, end)]


def _waived(period: Period) -> list[str]:
    view, lines = period.sources.view, []
    for one in period.waivers[:WAIVERS_TOLD]:
        what = ", ".join(filter(None, (wording.condition_title(one.condition, view.translate), one.instrument)))
        verdict = view(VERDICT_TITLES[one.verdict])
        lines.append(
            view("At {}, {} waived a condition ({}: {}): {}", one.subject, one.actor, verdict, what, _brief(one.reason))
        )
    rest = [view("The others are in the table of waivers.")] * (len(period.waivers) > WAIVERS_TOLD)
    return lines + rest or [view("No condition was waived.")]


def sentences(period: Period, entries: list[ReportedInstrument]) -> list[str]:
    view = period.sources.view
    decisions = [*_stages(period), *_filling(period), *_unloading(period), *_in_service(period), *_permits(period)]
    readings = [*_fastest(view, entries), *_unread(view, entries), *_site_work(period)]
    return [*decisions, *_alarms(period), *readings, *_waived(period)]
