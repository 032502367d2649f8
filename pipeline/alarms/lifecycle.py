"""One alarm per episode: raised, escalated, acknowledged, reminded of and cleared."""

from datetime import datetime

from pipeline.alarms.events import announce
from pipeline.alarms.signals import Episode, Signal
from pipeline.methods.rates import CLEAR, UNKNOWN
from pipeline.model import clock
from pipeline.model.errors import ConflictError
from pipeline.model.events import News, StoredAlarm
from pipeline.model.site import Project
from pipeline.store import alarms, projects, work
from pipeline.store.alarms import AlarmKey, AlarmValues
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

WARNING_REMINDER_MULTIPLE = 6
SAME_MOMENT_DAYS = 1e-7


def follow(
    connection: Connection,
    project: StoredProject,
    subject_id: int,
    signals: list[Signal],
    stored: list[StoredAlarm],
    context: News,
) -> None:
    """Bring a subject's alarms in line with its signals. The caller holds the subject's lock.

    `context` goes into the message of an alarm that is raised or grows worse.
    """
    by_rule = {(signal.rule, signal.source): signal for signal in signals}
    for alarm in stored:
        signal = by_rule.get((alarm.rule, alarm.source))
        assessable = signal is not None and bool(len(signal.levels)) and bool(signal.trusted_levels[-1] != UNKNOWN)
        if alarm.state == "open" and alarm.assessable != assessable:
            _change(connection, project, alarm.id, {"assessable": assessable})
    for key, signal in by_rule.items():
        known = [alarm for alarm in stored if (alarm.rule, alarm.source) == key]
        if (episodes := signal.episodes()) or known:
            _follow_rule(connection, project, subject_id, signal, episodes, known, context)


def _follow_rule(
    connection: Connection,
    project: StoredProject,
    subject_id: int,
    signal: Signal,
    episodes: list[Episode],
    known: list[StoredAlarm],
    context: News,
) -> None:
    lasting = episodes.pop() if episodes and episodes[-1].end_day is None else None
    current = next((alarm for alarm in known if alarm.state == "open"), None)
    if current:
        seen_day = clock.to_day(current.observed_at) + SAME_MOMENT_DAYS
        clear_days = signal.days[(signal.trusted_levels == CLEAR) & (signal.days > seen_day)]
        if lasting and not (clear_days < lasting.start_day).any():
            _continue(connection, project, current, lasting, context)
            lasting = None
        elif len(clear_days) or signal.is_clear:
            # With no later reading, it cleared because its readings were excluded or its limit changed.
            current.ended_at = clock.from_day(clear_days[0]) if len(clear_days) else current.observed_at
            _change(
                connection, project, current.id, {"state": "cleared", "ended_at": current.ended_at}, "alarm.cleared"
            )
    key = AlarmKey(project.id, subject_id, signal.rule, signal.source, signal.unit)
    for episode in episodes:
        if not any(_overlaps(alarm, episode) for alarm in known):
            alarms.take_turn(connection)
            past = AlarmValues(
                state="cleared",
                historical=True,
                started_at=clock.from_day(episode.start_day),
                ended_at=clock.from_day(episode.end_day or 0),
            )
            alarms.create(connection, key, _facts(episode) | past)
    closed_by_hand = lasting and any(
        not alarm.assessable
        and alarm.state == "cleared"
        and clock.to_day(alarm.observed_at) >= lasting.observed_day - SAME_MOMENT_DAYS
        for alarm in known
    )
    if lasting and not (closed_by_hand and signal.trusted_levels[-1] == UNKNOWN):
        alarms.take_turn(connection)
        opened = AlarmValues(
            state="open",
            historical=False,
            started_at=clock.from_day(lasting.start_day),
            notified_at=clock.now(),
            assessable=bool(signal.trusted_levels[-1] != UNKNOWN),
        )
        announce(connection, project, "alarm.raised", alarms.create(connection, key, _facts(lasting) | opened), context)


def _facts(episode: Episode) -> AlarmValues:
    observed_at = clock.from_day(episode.observed_day)
    return {
        "level": episode.level,
        "observed_at": observed_at,
        "value": episode.value,
        "limit": episode.limit,
        "unconfirmed": episode.unconfirmed,
        "detail": episode.detail,
    }


def _overlaps(alarm: StoredAlarm, episode: Episode) -> bool:
    ended: datetime = alarm.ended_at or alarm.observed_at
    return (
        clock.to_day(alarm.started_at) <= (episode.end_day or 0)
        and episode.start_day <= clock.to_day(ended) + SAME_MOMENT_DAYS
    )


def _continue(
    connection: Connection, project: StoredProject, alarm: StoredAlarm, episode: Episode, context: News
) -> None:
    facts = _facts(episode)
    if (alarm.level, episode.level) == ("warning", "action"):
        # Whoever accepted the warning has not seen this.
        fresh: AlarmValues = {
            "acknowledged_at": None,
            "acknowledged_by": None,
            "note": None,
            "notified_at": clock.now(),
        }
        _change(connection, project, alarm.id, facts | fresh)
        announce(connection, project, "alarm.escalated", alarm.id, context)
    elif alarm.level == episode.level and any(getattr(alarm, name) != value for name, value in facts.items()):
        confirmed = alarm.unconfirmed and not episode.unconfirmed
        _change(connection, project, alarm.id, facts, "alarm.confirmed" if confirmed else None)


def _change(
    connection: Connection, project: StoredProject, alarm_id: int, values: AlarmValues, event: str | None = None
) -> None:
    alarms.take_turn(connection)
    alarms.change(connection, alarm_id, values)
    if event:
        announce(connection, project, event, alarm_id)


def acknowledge(
    connection: Connection, project: StoredProject, alarm_id: int, name: str, note: str, close: bool = False
) -> None:
    """Stop the reminders. `close` also ends an alarm that no data can clear any more."""
    alarms.take_turn(connection)
    alarm = alarms.get(connection, project.id, alarm_id)
    if close and (alarm.state != "open" or alarm.assessable):
        raise ConflictError(
            "Only an open alarm whose rule can no longer be judged can be closed; others clear on good data."
        )
    values: AlarmValues = {"acknowledged_at": clock.now(), "acknowledged_by": name, "note": note}
    if close:
        values |= {"state": "cleared", "ended_at": max(clock.now(), alarm.observed_at)}
        work.mark_stale(connection, [alarm.subject_id])  # it may have held a verdict back
    _change(connection, project, alarm.id, values, "alarm.closed" if close else "alarm.acknowledged")


def close_for_good(connection: Connection, project: StoredProject, alarm: StoredAlarm, name: str, note: str) -> None:
    """Its subject is about to go, and whoever was alarmed is told."""
    _change(connection, project, alarm.id, {"assessable": False})
    acknowledge(connection, project, alarm.id, name, note, close=True)


def remind(connection: Connection) -> None:
    default_hours = Project.model_fields["reminder_hours"].default
    if not alarms.due_for_reminder(connection, default_hours, WARNING_REMINDER_MULTIPLE):
        return
    alarms.take_turn(connection)
    due = alarms.due_for_reminder(
        connection, default_hours, WARNING_REMINDER_MULTIPLE
    )  # another worker may have been first
    owners = projects.by_ids(connection, {alarm.project_id for alarm in due})
    for alarm in due:
        _change(connection, owners[alarm.project_id], alarm.id, {"notified_at": clock.now()}, "alarm.reminder")
