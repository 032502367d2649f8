"""Sections, instruments and the other subjects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Select, and_, exists, func, select

from pipeline.methods.common import Verdict
from pipeline.model.base import Json
from pipeline.model.errors import ConflictError, NotFoundError, RefusalError
from pipeline.model.instrument_kinds import DEFAULT_KIND, Watches, watches
from pipeline.model.records import dumps
from pipeline.model.subjects import PARENT_KINDS, SubjectKind, spelling_key
from pipeline.model.summary import Summary
from pipeline.model.zones import is_a_zone
from pipeline.store.database import Connection, rows, rows_as, run, scalars
from pipeline.store.overview import Ranked
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import series, stale, standings, subjects

parents = subjects.alias("parents")
WITH_PARENT = select(subjects, parents.c.kind.label("parent_kind"), parents.c.name.label("parent_name")).outerjoin_from(
    subjects, parents, subjects.c.parent_id == parents.c.id
)
_AWAITS_ANALYSIS = and_(
    standings.c.kind == "section", exists().where(stale.c.subject_id == standings.c.subject_id).correlate(standings)
).label("awaits_analysis")
WITH_STANDING = WITH_PARENT.join(standings, standings.c.subject_id == subjects.c.id).add_columns(
    standings.c.severity, standings.c.summary, _AWAITS_ANALYSIS
)


@dataclass(frozen=True)
class Subject:
    id: int
    project_id: int
    kind: SubjectKind
    name: str
    parent_id: int | None
    settings: Json
    parent_kind: SubjectKind | None
    parent_name: str | None

    @property
    def document(self) -> Json:
        """As the user writes it, with its own name and its parent's."""
        parent: Json = {self.parent_kind: self.parent_name} if self.parent_kind else {}
        return {"name": self.name, **parent, **self.settings}

    @property
    def own_kind(self) -> str:
        """Of an instrument or a load test."""
        return str(self.settings.get("kind", DEFAULT_KIND))

    def watches(self, what: Watches) -> bool:
        return self.kind == "instrument" and watches(self.own_kind, what)

    @property
    def is_zone(self) -> bool:
        return self.kind == "section" and is_a_zone(self.settings)

    @property
    def chainage_m(self) -> float | None:
        return self.settings.get("chainage_m")


@dataclass(frozen=True)
class Standing:
    """A subject with its status and its few figures."""

    subject: Subject
    status: Verdict
    summary: Summary


@dataclass(frozen=True)
class CountedStanding(Standing):
    readings: int
    last_reading: datetime | None


@dataclass(frozen=True)
class _StandingRow(Subject, Ranked):
    summary: Summary
    awaits_analysis: bool
    readings: int = 0
    last_reading: datetime | None = None

    @property
    def standing(self) -> CountedStanding:
        subject = Subject(*(getattr(self, column.name) for column in fields(Subject)))
        summary = self.summary.without_old_greens() if self.awaits_analysis else self.summary
        status: Verdict = "unknown" if self.awaits_analysis and self.status == "ok" else self.status
        return CountedStanding(subject, status, summary, self.readings, self.last_reading)


def _select(connection: Connection, *conditions: Any) -> list[Subject]:
    return [Subject(**row) for row in rows(connection, WITH_PARENT.where(*conditions).order_by(subjects.c.id))]


def by_ids(connection: Connection, ids: Iterable[int]) -> list[Subject]:
    return _select(connection, subjects.c.id == func.any(list(ids)))


def members(connection: Connection, parent_ids: Iterable[int]) -> list[Subject]:
    return _select(connection, subjects.c.parent_id == func.any(list(parent_ids)))


def of_kind(
    connection: Connection, project_id: int, kind: SubjectKind, names: list[str] | None = None
) -> list[Subject]:
    named = [] if names is None else [subjects.c.name == func.any(names)]
    return _select(connection, subjects.c.project_id == project_id, subjects.c.kind == kind, *named)


def get(connection: Connection, project_id: int, kind: SubjectKind, name: str) -> Subject:
    for subject in of_kind(connection, project_id, kind, [name]):
        return subject
    raise NotFoundError(f"There is no {kind.replace('_', ' ')} {name} in this project.")


def in_no_group(connection: Connection, project_id: int, kinds: Sequence[str]) -> list[Subject]:
    """The instruments of these kinds."""
    loose = (subjects.c.project_id == project_id, subjects.c.kind == "instrument", subjects.c.parent_id.is_(None))
    return _select(connection, *loose, subjects.c.settings["kind"].astext.in_(kinds))


def instruments_spelt(connection: Connection, project_id: int, names: Iterable[str]) -> dict[str, Subject]:
    """The instrument that each name means: itself, or the only one that is spelt like it or has it as an alias."""
    keys = {name: spelling_key(name) for name in names}
    matches: dict[str, list[int]] = {}
    query = "SELECT spelling, subject_id FROM spellings WHERE project_id = :project AND spelling = ANY(:keys)"
    for row in rows(connection, query, project=project_id, keys=list(set(keys.values()))):
        matches.setdefault(row["spelling"], []).append(row["subject_id"])
    by_id = {subject.id: subject for subject in by_ids(connection, {i for ids in matches.values() for i in ids})}
    found = {}
    for name, key in keys.items():
        alike = [by_id[subject_id] for subject_id in matches.get(key, [])]
        exact = [subject for subject in alike if subject.name == name]
        candidates = exact or [subject for subject in alike if name in subject.settings.get("aliases", [])] or alike
        if len(candidates) > 1:
            raise RefusalError(
                f"{name} could mean {' or '.join(s.name for s in candidates)}; add it as an alias of one."
            )
        if candidates:
            found[name] = candidates[0]
    return found


def _split(connection: Connection, project_id: int, documents: list[Json]) -> list[Json]:
    """Rows for the table: name, parent and the remaining settings."""
    parent_ids: dict[tuple[str, str], int] = {}
    for kind in PARENT_KINDS:
        if names := list({document[kind] for document in documents if document.get(kind)}):
            parent_ids |= {(kind, parent.name): parent.id for parent in of_kind(connection, project_id, kind, names)}
            for missing in (name for name in names if (kind, name) not in parent_ids):
                raise RefusalError(f"There is no {kind} {missing} in this project; create it first.")
    return [
        {
            "name": document["name"],
            "parent_id": next((parent_ids[kind, document[kind]] for kind in PARENT_KINDS if document.get(kind)), None),
            "settings": {key: value for key, value in document.items() if key not in ("name", *PARENT_KINDS)},
        }
        for document in documents
    ]


def save(connection: Connection, project_id: int, kind: SubjectKind, documents: list[Json]) -> dict[str, int]:
    """Create or replace subjects by name. Returns the ids of those that are new or changed."""
    if not documents:
        return {}
    changed = rows(
        connection,
        """WITH saved AS (
               INSERT INTO subjects (project_id, kind, name, parent_id, settings)
               SELECT :project, :kind, name, parent_id, settings
               FROM jsonb_to_recordset(CAST(:rows AS jsonb)) AS given(name text, parent_id int, settings jsonb)
               ON CONFLICT (project_id, kind, name) DO UPDATE
               SET parent_id = excluded.parent_id, settings = excluded.settings
               WHERE (subjects.parent_id, subjects.settings) IS DISTINCT FROM (excluded.parent_id, excluded.settings)
               RETURNING id, name, xmax = 0 AS created
           ), standing AS (
               INSERT INTO standings (subject_id, project_id, kind) SELECT id, :project, :kind FROM saved WHERE created
           ) SELECT id, name FROM saved""",
        project=project_id,
        kind=kind,
        rows=dumps(_split(connection, project_id, documents)).decode(),
    )
    ids = {row["name"]: row["id"] for row in changed}
    if kind == "instrument" and ids:
        spelt = {
            (ids[document["name"]], spelling_key(name))
            for document in documents
            if document["name"] in ids
            for name in (document["name"], *document.get("aliases", []))
        }
        run(connection, "DELETE FROM spellings WHERE subject_id = ANY(:ids)", ids=list(ids.values()))
        run(
            connection,
            """INSERT INTO spellings (project_id, subject_id, spelling)
               SELECT :project, * FROM unnest(CAST(:ids AS int[]), CAST(:keys AS text[]))""",
            project=project_id,
            ids=[subject_id for subject_id, _ in spelt],
            keys=[key for _, key in spelt],
        )
    return ids


def instrument_names(connection: Connection, project_id: int) -> list[str]:
    query = "SELECT name FROM subjects WHERE project_id = :project AND kind = 'instrument'"
    return [row["name"] for row in rows(connection, query, project=project_id)]


def require_free(connection: Connection, project_id: int, kind: SubjectKind, name: str) -> None:
    if of_kind(connection, project_id, kind, [name]):
        raise ConflictError(f"This project already has the {kind.replace('_', ' ')} {name}.")


def rename(connection: Connection, subject: Subject, name: str) -> None:
    require_free(connection, subject.project_id, subject.kind, name)
    run(connection, subjects.update().where(subjects.c.id == subject.id).values(name=name))


def _described() -> Select[Any]:
    of_subject = series.c.subject_id == subjects.c.id
    return WITH_STANDING.add_columns(
        select(func.coalesce(func.max(series.c.readings), 0)).where(of_subject).scalar_subquery().label("readings"),
        select(func.max(series.c.last_time)).where(of_subject).scalar_subquery().label("last_reading"),
    )


def describe(connection: Connection, subject_id: int) -> CountedStanding:
    return rows_as(_StandingRow, connection, _described().where(subjects.c.id == subject_id))[0].standing


def standings_of(connection: Connection, subject_ids: list[int]) -> dict[int, Standing]:
    found = rows_as(_StandingRow, connection, WITH_STANDING.where(subjects.c.id == func.any(subject_ids)))
    return {row.id: row.standing for row in found}


def worst_first(connection: Connection, project_id: int, kind: SubjectKind, limit: int | None = None) -> list[Standing]:
    query = WITH_STANDING.where(standings.c.project_id == project_id, standings.c.kind == kind)
    query = query.order_by(standings.c.severity.desc(), standings.c.subject_id.desc()).limit(limit)
    found = sorted(rows_as(_StandingRow, connection, query), key=lambda row: (-row.severity, row.id))
    return [row.standing for row in found]


def listing(
    connection: Connection,
    project_id: int,
    kind: SubjectKind,
    paging: Paging,
    parent: str | None = None,
    search: str | None = None,
) -> Listing[CountedStanding]:
    query = _described().where(subjects.c.project_id == project_id, subjects.c.kind == kind)
    if parent:
        query = query.where(parents.c.name == parent)
    if search:
        query = query.where(subjects.c.name.icontains(search, autoescape=True))
    found = page(_StandingRow, connection, query, subjects.c.id, paging, newest_first=False)
    return Listing([row.standing for row in found.items], found.next)


def standing_ids(connection: Connection, project_id: int) -> set[int]:
    """Of all that are not deleted."""
    return set(scalars(connection, "SELECT subject_id FROM standings WHERE project_id = :project", project=project_id))
