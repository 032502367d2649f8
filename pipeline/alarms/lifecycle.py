"""One alarm per episode, kept in line with its signal: raised, grown worse and ended, with the true reason."""

from dataclasses import dataclass, replace

from pipeline.alarms.events import announce
from pipeline.alarms.run_context import GRACE_DAYS, SAME_MOMENT_DAYS, RunContext
from pipeline.alarms.signals import LEVEL_OF_ALARM, NEARING_RULES, Episode, Signal, shortfall
from pipeline.alarms.wording import figure
from pipeline.methods.rates import ACTION, CLEAR, UNKNOWN, WARNING
from pipeline.model import clock
from pipeline.model.conditions import has_grown
from pipeline.model.events import Ending, TrackedAlarm
from pipeline.model.triggers import NOT_OF_THE_GROUND
from pipeline.store import alarms
from pipeline.store.alarms import AlarmKey, AlarmValues
from pipeline.store.database import Connection

EASED_SHARE = 0.1  # of the limit: this far back, a new passing is news. Judgement
UNSEEN_SHARE = 0.2  # of the limit: an alarm that nobody has answered is told again only well past this. Judgement


def _key(alarm: TrackedAlarm) -> tuple[str, str, bool]:
    return alarm.rule, alarm.source, alarm.level == "watch"


def follow(connection: Connection, run_context: RunContext, signals: list[Signal], stored: list[TrackedAlarm]) -> None:
    """Bring a subject's alarms in line with its signals. The caller holds the subject's lock."""
    book, by_rule = _Book(connection, run_context), {(one.rule, one.source, one.is_watch): one for one in signals}
    for alarm in (alarm for alarm in stored if alarm.state == "open"):
        signal = by_rule.get(_key(alarm))
        if run_context.is_retired or alarm.source in run_context.retired_sources:
            book.end(alarm, "retired", max(run_context.today, clock.to_day(alarm.observed_at)))
        elif signal is None and alarm.level == "watch":
            book.end(alarm, "limit_changed", max(run_context.today, clock.to_day(alarm.observed_at)))
        else:
            paused = signal.is_paused if signal else alarm.source in run_context.paused_sources
            book.change(
                alarm,
                {
                    "assessable": bool(signal and signal.is_assessable),
                    "paused": paused,
                    "stage": run_context.context.stage,
                },
            )
    for key, signal in by_rule.items():
        known = [alarm for alarm in stored if _key(alarm) == key]
        if not signal.is_paused and ((episodes := signal.episodes(run_context.judged_day(signal))) or known):
            _Rule(book, signal, known).follow(episodes)


@dataclass
class _Book:
    """Writes one subject's alarms, and keeps the copies in hand up to date."""

    connection: Connection
    run_context: RunContext

    def change(self, alarm: TrackedAlarm, values: AlarmValues) -> None:
        if any(getattr(alarm, name, ...) != value for name, value in values.items()):
            alarms.take_turn(self.connection)
            alarms.change(self.connection, alarm.id, values)
            vars(alarm).update(values)

    def create(self, signal: Signal, values: AlarmValues) -> int:
        alarms.take_turn(self.connection)
        key = AlarmKey(
            self.run_context.project.id, self.run_context.subject_id, signal.rule, signal.source, signal.unit
        )
        return alarms.create(self.connection, key, values | {"stage": self.run_context.context.stage})

    def tell(self, kind: str, alarm_id: int) -> None:
        context = self.run_context.context if kind in ("alarm.raised", "alarm.escalated", "alarm.worsened") else None
        announce(self.connection, self.run_context.project, kind, alarm_id, context)

    def end(self, alarm: TrackedAlarm, because: Ending, day: float, last_news: str | None = None) -> None:
        """An action that ends by itself still wants a person, and so does what a retired instrument showed."""
        is_unseen = because == "recovered" and alarm.level == "action" and alarm.acknowledged_at is None
        values = AlarmValues(state="cleared", ended_at=clock.from_day(day), ended_because=because, paused=False)
        values["needs_review"] = is_unseen or (because == "retired" and alarm.is_grave)
        if because == "recovered" and alarm.peak_value is not None and alarm.rule not in NOT_OF_THE_GROUND:
            is_past_its_peak = _excess(alarm.rule, alarm.peak_value, alarm.peak_limit) > _excess(
                alarm.rule, alarm.value, alarm.limit
            )
            values |= {"value": alarm.peak_value, "limit": alarm.peak_limit} if is_past_its_peak else {}
        self.change(alarm, values if is_unseen else values | {"unanswered_since": None})
        if last_news:  # it says that it is over, so only programs need the ending too
            self.tell(last_news, alarm.id)
        announce(self.connection, self.run_context.project, "alarm.cleared", alarm.id, programs_only=bool(last_news))


def _excess(rule: str, value: float | None, limit: float | None) -> float:
    """How far past its limit. A rate that only nears it is short of it."""
    return (value or 0) - (limit or 0) if rule in NEARING_RULES else shortfall(value, limit)


def _unseen(episode: Episode) -> AlarmValues:
    """Nobody has seen this yet, whatever they acknowledged before."""
    now = clock.now()
    return {
        "acknowledged_at": None,
        "acknowledged_by": None,
        "acknowledged_value": None,
        "told_value": episode.value,
        "note": None,
        "notified_at": now,
        "unanswered_since": now if episode.level == "action" else None,
    }


def _covers(alarm: TrackedAlarm, episode: Episode) -> bool:
    ran_its_course = alarm.ended_at and alarm.ended_because in (None, "recovered")
    until = alarm.ended_at if ran_its_course and alarm.ended_at else alarm.observed_at
    return (
        LEVEL_OF_ALARM[alarm.level] >= LEVEL_OF_ALARM[episode.level]
        and clock.to_day(alarm.started_at) <= episode.last_raised_day + SAME_MOMENT_DAYS
        and episode.start_day <= clock.to_day(until) + SAME_MOMENT_DAYS
    )


class _Rule:
    """One rule on one source, with all the alarms that it has had."""

    def __init__(self, book: _Book, signal: Signal, known: list[TrackedAlarm]) -> None:
        self.book, self.run_context, self.signal, self.known = book, book.run_context, signal, known

    def follow(self, episodes: list[Episode]) -> None:
        for alarm in self.known:
            if alarm.state == "cleared":
                self._review(alarm, episodes)
            elif own := self._follow_open(alarm, episodes):
                episodes.remove(own)
        lasting = episodes.pop() if episodes and episodes[-1].end_day is None else None
        if lasting and self.run_context.is_retired:
            self._leave_behind(lasting)
        elif lasting and self._is_to_be_raised(lasting):
            self._raise(lasting)
        self._file(episodes, lasting)

    def _facts(self, episode: Episode) -> AlarmValues:
        return {
            "level": episode.level,
            "observed_at": clock.from_day(episode.observed_day),
            "value": episode.value,
            "limit": episode.limit,
            "unconfirmed": episode.unconfirmed,
            "detail": episode.detail,
            "basis": self.run_context.basis(episode.observed_day),
        }

    def _still_shows(self, alarm: TrackedAlarm) -> bool | None:
        """Whether the alarm's own observation is as grave as it was. None if the rule keeps no history."""
        days, day = self.signal.days, clock.to_day(alarm.observed_at)
        if len(days) < 2:
            return None
        own = abs(days - day) <= SAME_MOMENT_DAYS * 10
        return bool((self.signal.levels[own] >= LEVEL_OF_ALARM[alarm.level]).any())

    def _what_changed(self, alarm: TrackedAlarm) -> Ending | None:
        """A change of its readings or limits, by which the alarm no longer stands as it was."""
        checksums, shows = self.run_context.checksums, self._still_shows(alarm)
        has_new_limit = self.signal.limit_at(-1, alarm.level) != alarm.limit
        if checksums is None or alarm.basis is None:
            return None
        if not shows and alarm.rule not in NOT_OF_THE_GROUND and checksums.readings_differ(alarm.basis):
            return "corrected"
        return "limit_changed" if (has_new_limit or shows is False) and checksums.limits_differ(alarm.basis) else None

    def _review(self, alarm: TrackedAlarm, episodes: list[Episode]) -> None:
        """A typo may be corrected long after its alarm has ended."""
        if alarm.ended_because == "retired" and alarm.needs_review and not self.run_context.is_retired:
            self.book.change(alarm, {"needs_review": False})  # back in service, and judged afresh
        is_in_doubt = alarm.ended_because in ("recovered", "retired") and self._still_shows(alarm) is False
        if is_in_doubt and self._what_changed(alarm) == "corrected":
            left = next((one for one in episodes if one.level == alarm.level and _covers(alarm, one)), None)
            void = AlarmValues(ended_because="corrected", needs_review=False, unanswered_since=None)
            self.book.change(alarm, self._facts(left) if left else void)

    def _own_episode(self, alarm: TrackedAlarm, episodes: list[Episode], clear_day: float | None) -> Episode | None:
        seen_day = clock.to_day(alarm.observed_at) + SAME_MOMENT_DAYS
        unended = (episode for episode in episodes if episode.end_day is None or episode.end_day > seen_day)
        return next((episode for episode in unended if clear_day is None or episode.start_day < clear_day), None)

    def _has_real_successor(self, alarm: TrackedAlarm, own: Episode) -> bool:
        """The alarm rests on a date in the future, and now a present reading has passed the limit."""
        days, horizon = self.signal.days, self.run_context.today + GRACE_DAYS
        is_new = (days > self.run_context.judged_day(self.signal)) & (days >= own.start_day) & (days <= horizon)
        seen_day = clock.to_day(alarm.observed_at) - SAME_MOMENT_DAYS
        is_set_aside = seen_day > max(self.run_context.today, days[-1]) and own.end_day is None
        return bool(is_set_aside or (seen_day > horizon and (self.signal.levels[is_new] >= WARNING).any()))

    def _follow_open(self, alarm: TrackedAlarm, episodes: list[Episode]) -> Episode | None:
        """Returns the episode that the alarm stands for."""
        signal, seen_day = self.signal, clock.to_day(alarm.observed_at)
        clear_days = signal.days[(signal.trusted_levels == CLEAR) & (signal.days > seen_day + SAME_MOMENT_DAYS)]
        clear_day = float(clear_days[0]) if len(clear_days) else None
        own, changed = self._own_episode(alarm, episodes, clear_day), self._what_changed(alarm)
        if own and self._has_real_successor(alarm, own):
            self.book.end(alarm, "superseded", seen_day)
            return None
        is_lower = own is None or LEVEL_OF_ALARM[own.level] < LEVEL_OF_ALARM[alarm.level]
        if changed and is_lower and (signal.is_assessable or signal.is_clear):
            self._end(alarm, changed, clear_day or seen_day)
            return None
        if own:
            self._continue(alarm, own, changed)
        elif clear_day or signal.is_clear:
            self._end(alarm, "recovered", clear_day or seen_day)
        return own

    def _end(self, alarm: TrackedAlarm, because: Ending, day: float) -> None:
        if because == "limit_changed":
            limit = self.signal.limit_at(-1, alarm.level)
            now = f"The limit is now {figure(limit, alarm.unit)}." if limit not in (None, alarm.limit) else None
            self.book.change(alarm, {"detail": now})
        self.book.end(alarm, because, day)

    def _eased_between(self, alarm: TrackedAlarm, episode: Episode) -> bool:
        """It came well back from the action limit, and has passed it anew."""
        signal, limit = self.signal, episode.limit or 0
        between = (signal.days > clock.to_day(alarm.observed_at)) & (signal.days < episode.observed_day)
        is_lower = (signal.trusted_levels > UNKNOWN) & (signal.levels < ACTION)
        is_well_back = abs(signal.values - limit) > EASED_SHARE * abs(limit)
        return alarm.level == "action" and bool((between & is_lower & is_well_back).any())

    def _news_of(self, alarm: TrackedAlarm, episode: Episode) -> str | None:
        if episode.level != alarm.level:
            return "alarm.escalated" if episode.level == "action" else None
        is_later = episode.observed_day > clock.to_day(alarm.observed_at) + SAME_MOMENT_DAYS
        if alarm.acknowledged_at and is_later and alarm.rule not in NOT_OF_THE_GROUND:
            seen, now = shortfall(alarm.acknowledged_value, episode.limit), shortfall(episode.value, episode.limit)
            is_confirmed = alarm.unconfirmed and not episode.unconfirmed
            if has_grown(seen, now, episode.limit) or is_confirmed or self._eased_between(alarm, episode):
                return "alarm.worsened"
        elif is_later and alarm.told_value is not None and alarm.rule not in NOT_OF_THE_GROUND:
            told, now = (_excess(alarm.rule, value, episode.limit) for value in (alarm.told_value, episode.value))
            if has_grown(max(told, UNSEEN_SHARE * abs(episode.limit or 0)), now, episode.limit):
                return "alarm.worsened"
        return "alarm.confirmed" if alarm.unconfirmed and not episode.unconfirmed else None

    def _continue(self, alarm: TrackedAlarm, episode: Episode, changed: Ending | None) -> None:
        news = self._news_of(alarm, episode)
        if episode.end_day and changed == "limit_changed" and not news:
            self._end(alarm, changed, episode.end_day)
            return
        facts = self._facts(episode)
        if LEVEL_OF_ALARM[episode.level] < LEVEL_OF_ALARM[alarm.level] or (
            not news and episode.end_day is None and not self._has_more(alarm, episode)
        ):  # it keeps the highest that it reached
            facts = {"basis": self.run_context.basis(clock.to_day(alarm.observed_at))}
        if news in ("alarm.escalated", "alarm.worsened"):
            facts |= _unseen(episode)
        facts |= self._peak(alarm, episode, changed)
        self.book.change(alarm, facts)
        if episode.end_day:
            self.book.end(alarm, "recovered", episode.end_day, None if news == "alarm.confirmed" else news)
        elif news:
            self.book.tell(news, alarm.id)

    def _peak(self, alarm: TrackedAlarm, episode: Episode, changed: Ending | None) -> AlarmValues:
        """Of a rule that keeps no history. The others find their own peak again."""
        if len(self.signal.days) > 1 or changed:
            return {"peak_value": None, "peak_limit": None}
        seen = [(alarm.value, alarm.limit), (episode.value, episode.limit), (alarm.peak_value, alarm.peak_limit)]
        value, limit = max(seen, key=lambda one: shortfall(*one))
        return {"peak_value": value, "peak_limit": limit}

    def _has_more(self, alarm: TrackedAlarm, episode: Episode) -> bool:
        """A run with nothing new leaves the alarm's figures as people were told them."""
        is_unjudged = episode.observed_day > self.run_context.judged_day(self.signal)
        is_same = abs(episode.observed_day - clock.to_day(alarm.observed_at)) <= SAME_MOMENT_DAYS
        return is_unjudged or is_same or not self._still_shows(alarm) or episode.limit != alarm.limit

    def _is_to_be_raised(self, lasting: Episode) -> bool:
        """Not if it was closed by hand, and no good reading has come since."""
        was_closed = any(
            not alarm.assessable
            and alarm.ended_because in (None, "closed")
            and clock.to_day(alarm.ended_at or alarm.observed_at) >= lasting.observed_day - SAME_MOMENT_DAYS
            for alarm in self.known
        )
        return self.signal.is_assessable or not was_closed

    def _started(self, episode: Episode) -> AlarmValues:
        return self._facts(episode) | {"started_at": clock.from_day(episode.start_day), "historical": False}

    def _raise(self, episode: Episode) -> None:
        opened = AlarmValues(state="open", assessable=self.signal.is_assessable)
        self.book.tell(
            "alarm.raised", self.book.create(self.signal, self._started(episode) | opened | _unseen(episode))
        )

    def _leave_behind(self, episode: Episode) -> None:
        """Nobody is called out by a retired instrument, but what it shows must be reviewed."""
        if not self.signal.is_watch and not any(
            _covers(alarm, replace(episode, level="warning")) for alarm in self.known
        ):
            ended_at = clock.from_day(max(self.run_context.today, episode.observed_day))
            ended = AlarmValues(state="cleared", ended_at=ended_at, ended_because="retired", needs_review=True)
            self.book.create(self.signal, self._started(episode) | ended)

    def _stands_for(self, alarm: TrackedAlarm, episode: Episode) -> bool:
        """Not where a late file shows that it was much worse than anyone was told."""
        told, now = shortfall(alarm.value, episode.limit), episode.gravity[1]
        is_worse = alarm.basis and alarm.level == episode.level and has_grown(told, now, episode.limit)
        return _covers(alarm, episode) and not (is_worse and self.run_context.is_news(self.signal, episode))

    def _file(self, over: list[Episode], lasting: Episode | None) -> None:
        """Episodes that were over before they were seen. The gravest of the new ones is told."""
        real = [alarm for alarm in self.known if alarm.ended_because != "corrected"]
        unfiled = [episode for episode in over if not any(self._stands_for(alarm, episode) for alarm in real)]
        new = [
            episode
            for episode in unfiled
            if self.run_context.is_news(self.signal, episode)
            and not self.run_context.is_retired
            and not any(self._stands_for(alarm, episode) for alarm in self.known)
        ]
        gravest = max(new, key=lambda episode: episode.gravity, default=None)
        if gravest and lasting and lasting.gravity >= gravest.gravity:
            gravest = None
        for episode in unfiled:
            ended = AlarmValues(
                state="cleared", ended_at=clock.from_day(episode.end_day or 0), ended_because="recovered"
            )
            values = self._started(episode) | ended | {"historical": episode not in new}
            if episode is gravest:
                values |= _unseen(episode) | {"needs_review": episode.level == "action"}
            alarm_id = self.book.create(self.signal, values)
            if episode is gravest:
                self.book.tell("alarm.raised", alarm_id)
