"""A project as it stood at the end of a report's period, and what happened in it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property

from api.earthworks.volumes import Earthworks, earthworks
from api.earthworks.zones import zones_on
from api.line import along_the_line
from api.reports.document import Sources
from api.views.shown import Shown, load_shown, replay
from pipeline.analyses.conditions import is_in_force
from pipeline.analyses.section.zone import ZoneResult
from pipeline.jobs.cases import cases_in_batches
from pipeline.methods.common import SEVERITY
from pipeline.model import clock
from pipeline.model.conditions import StoredWaiver
from pipeline.model.errors import TooLargeError
from pipeline.model.events import StoredAlarm
from pipeline.model.subjects import MODELS, SubjectKind
from pipeline.store import alarms, diary, subjects, waivers
from pipeline.store.diary import Note
from pipeline.store.paging import Listing, Paging
from pipeline.store.subjects import Standing, Subject

MAX_REPLAYED = 3000
REPLAYED_AT_ONCE = 50
ALARMS_READ = 5000


def as_it_stood(sources: Sources, alarm: StoredAlarm) -> StoredAlarm:
    """Without what came after a past period. One that a correction has voided stays void."""
    end, later = sources.report.end, dict[str, object]()
    if sources.is_past:
        later["acknowledgements"] = [one for one in alarm.acknowledgements if one.time <= end]
    if sources.is_past and alarm.acknowledged_at and alarm.acknowledged_at > end:
        later |= dict.fromkeys(("acknowledged_at", "acknowledged_by", "note"))
    if sources.is_past and alarm.ended_at and alarm.ended_at > end and alarm.ended_because != "corrected":
        later |= {"state": "open", "ended_at": None, "ended_because": None}
    return alarm.model_copy(update=later)


@dataclass
class Period:
    sources: Sources

    @property
    def start_day(self) -> float:
        return clock.to_day(self.sources.report.start or self.sources.report.end)

    @property
    def end_day(self) -> float:
        return clock.to_day(self.sources.report.end)

    @cached_property
    def _replayed(self) -> dict[int, Shown]:
        """For a past period every subject is analysed again, from the readings up to its end."""
        connection, project = self.sources.connection, self.sources.project
        dated = [kind for kind in MODELS if kind not in ("load_test", "foundation")]  # a test has no date
        wanted = [subject for kind in dated for subject in subjects.of_kind(connection, project.id, kind)]
        if len(wanted) > MAX_REPLAYED:
            raise TooLargeError(f"A report on a past period is limited to projects of {MAX_REPLAYED} subjects.")
        found: dict[int, Shown] = {}
        for at in range(0, len(wanted), REPLAYED_AT_ONCE):
            found |= {
                one.subject.id: one for one in replay(connection, wanted[at : at + REPLAYED_AT_ONCE], self.end_day)
            }
            self.sources.advance(0.9 * at / len(wanted))
        return found

    @cached_property
    def standings(self) -> dict[SubjectKind, list[Standing]]:
        """The worst first."""
        if not self.sources.is_past:
            return {
                kind: subjects.worst_first(self.sources.connection, self.sources.project.id, kind) for kind in MODELS
            }
        ranked = sorted(self._replayed.values(), key=lambda shown: -SEVERITY[shown.status])
        return {kind: [one for one in ranked if one.subject.kind == kind] for kind in MODELS}

    @cached_property
    def sections(self) -> list[Standing]:
        return along_the_line(self.standings["section"])

    @cached_property
    def zones(self) -> list[ZoneResult]:
        if not self.sources.is_past:
            return zones_on(self.sources.connection, [one.subject for one in self.sections])
        replayed = (self._replayed[one.subject.id].results.zone for one in self.sections)
        return [zone for zone in replayed if isinstance(zone, ZoneResult)]

    @cached_property
    def earthworks(self) -> Earthworks:
        return earthworks(self.sources.project.settings, self.sections, self.standings["instrument"], self.zones)

    def shown(self, subject: Subject) -> list[Shown]:
        """It, and a section's members."""
        connection = self.sources.connection
        group = [subject, *(subjects.members(connection, [subject.id]) if subject.kind == "section" else [])]
        if self.sources.is_past and subject.id in self._replayed:
            return [self._replayed[one.id] for one in group]
        return load_shown(connection, group)

    @cached_property
    def episodes(self) -> Listing[StoredAlarm]:
        report = self.sources.report
        # Today's report also has an alarm whose reading is dated ahead.
        during = (report.start or report.end, report.end if self.sources.is_past else datetime.max.replace(tzinfo=UTC))
        found = alarms.listing(self.sources.connection, self.sources.project.id, Paging(ALARMS_READ), during=during)
        return Listing([as_it_stood(self.sources, alarm) for alarm in found.items], found.next)

    @cached_property
    def real_alarms(self) -> list[StoredAlarm]:
        """Of the ground, the gravest first; without silences, and those that a correction has voided."""
        real = [one for one in self.episodes.items if one.ended_because != "corrected" and one.rule != "silent"]
        return sorted(real, key=lambda one: (one.level != "action", not self.is_lasting(one), one.started_at))

    @cached_property
    def alarmed_names(self) -> set[str]:
        return {name for alarm in self.real_alarms for name in (alarm.subject, alarm.source)}

    def is_lasting(self, alarm: StoredAlarm) -> bool:
        return alarm.ended_at is None or alarm.ended_at > self.sources.report.end

    @cached_property
    def waivers(self) -> list[StoredWaiver]:
        """Those given in the period, and older ones that were still in force at its start."""
        connection, end = self.sources.connection, self.sources.report.end
        listed = waivers.listing(connection, self.sources.project.id, Paging(100_000)).items
        given = [one for one in reversed(listed) if one.created_at <= end and one.subject_kind != "deleted"]
        older = [one for one in given if clock.to_day(one.created_at) < self.start_day]
        owners = subjects.by_ids(connection, {one.subject_id for one in older}) if older else []
        cases = zip(owners, cases_in_batches(connection, owners), strict=True)
        then = {owner.id: case.as_of(self.start_day) for owner, case in cases}
        return [one for one in given if one not in older or is_in_force(one, then[one.subject_id])]

    @cached_property
    def notes(self) -> list[Note]:
        written = diary.list_notes(self.sources.connection, self.sources.project.id, Paging(100_000)).items
        own = (note for note in written if self.start_day <= clock.to_day(note.time) <= self.end_day)
        return sorted(own, key=lambda note: note.time)
