"""A subject as a page shows it: from its stored results, or as it stood on an earlier day."""

from dataclasses import dataclass
from typing import TypeVar

from pipeline.analyses.registry import Results, analyse_now
from pipeline.evidence.case import Case
from pipeline.jobs.cases import as_analysed_on, cases_in_batches
from pipeline.model.records import Record, dumps
from pipeline.store import results, subjects
from pipeline.store.database import Connection
from pipeline.store.subjects import Standing, Subject

Stored = TypeVar("Stored", bound=Record)


@dataclass(frozen=True)
class Shown(Standing):
    case: Case
    results: Results
    upload_ids: list[int]


def load_shown(connection: Connection, wanted: list[Subject]) -> list[Shown]:
    ids = [subject.id for subject in wanted]
    latest, standings = results.latest(connection, ids), subjects.standings_of(connection, ids)
    found = []
    for subject, case in zip(wanted, cases_in_batches(connection, wanted), strict=True):
        standing, own = standings[subject.id], latest[subject.id]
        stored = Results.stored(own.by_analysis)
        found.append(Shown(subject, standing.status, standing.summary, case, stored, sorted(own.upload_ids)))
    return found


def replay(connection: Connection, wanted: list[Subject], day: float) -> list[Shown]:
    found = []
    for subject, case in zip(wanted, cases_in_batches(connection, wanted, raw=as_analysed_on(day)), strict=True):
        earlier = case.as_of(day)
        computed, summary, status = analyse_now(earlier)
        # Through JSON, so that it is exactly what would have been stored.
        found.append(Shown(subject, status, _as_stored(summary), earlier, _as_stored(computed), []))
    return found


def _as_stored(record: Stored) -> Stored:
    return type(record).model_validate_json(dumps(record))
