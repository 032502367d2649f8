"""Readings one by one, with where they came from: for lists, exports and reviews."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Select, select, true, tuple_

from pipeline.model.quantities import Review
from pipeline.store import summaries
from pipeline.store.database import Connection, rows, rows_as, scalar, scalars
from pipeline.store.packed import State
from pipeline.store.tables import readings, series, subjects

KEY = (readings.c.series_id, readings.c.time, readings.c.depth_m, readings.c.upload_id)
Position = tuple[int, datetime, float, int]


@dataclass(frozen=True)
class Selection:
    project_id: int
    subject_id: int | None = None
    quantity: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    with_history: bool = False  # superseded and withdrawn readings too, and those of deleted instruments

    def conditions(self) -> list[Any]:
        return [
            *([readings.c.time >= self.start] if self.start else []),
            *([readings.c.time <= self.end] if self.end else []),
            *([] if self.with_history else [readings.c.state == State.CURRENT]),
        ]

    def series(self) -> Select[Any]:
        query = select(series.c.id, series.c.subject_id, series.c.quantity, subjects.c.name.label("instrument"))
        query = query.join_from(series, subjects).where(subjects.c.project_id == self.project_id)
        if not self.with_history:
            query = query.where(subjects.c.kind != "deleted")
        if self.subject_id:
            query = query.where(series.c.subject_id == self.subject_id)
        return query.where(series.c.quantity == self.quantity) if self.quantity else query


@dataclass(slots=True)
class ReadingRow:
    series_id: int
    time: datetime
    depth_m: float
    upload_id: int
    source_row: int
    value: float
    mark: int
    review: int
    state: int
    subject_id: int
    quantity: str
    instrument: str

    @property
    def position(self) -> Position:
        return self.series_id, self.time, self.depth_m, self.upload_id


def listing(
    connection: Connection, selection: Selection, limit: int, after: Position | None = None
) -> list[ReadingRow]:
    """By series, then time. One series at a time, so that a page never sorts the whole project."""
    found: list[ReadingRow] = []
    remaining = selection.series().where(series.c.id >= (after[0] if after else 0)).order_by(series.c.id)
    for named in rows(connection, remaining):
        query = select(readings).where(readings.c.series_id == named.pop("id"), *selection.conditions())
        if after:
            query = query.where(tuple_(*KEY) > after)
        found += [
            ReadingRow(**row, **named) for row in rows(connection, query.order_by(*KEY).limit(limit - len(found)))
        ]
        if len(found) == limit:
            break
    return found


def review(connection: Connection, selection: Selection, depth_m: float | None, verdict: Review) -> set[str]:
    """Set the engineer's word on the selected readings. Returns the quantities that had any."""
    named = rows(connection, selection.series())
    quantities = {row["id"]: row["quantity"] for row in named}
    statement = readings.update().where(readings.c.series_id.in_(quantities), *selection.conditions())
    if depth_m is not None:
        statement = statement.where(readings.c.depth_m == depth_m)
    touched = rows(connection, statement.values(review=int(verdict)).returning(readings.c.series_id))
    summaries.renew(connection, {row["subject_id"] for row in named}, selection.start, selection.end)
    return {quantities[row["series_id"]] for row in touched}


def count(connection: Connection, subject_ids: list[int]) -> int:
    query = "SELECT coalesce(sum(readings), 0) AS readings FROM series WHERE subject_id = ANY(:ids)"
    return int(scalar(connection, query, ids=subject_ids))


def latest_first(connection: Connection, selection: Selection, limit: int, skip: int = 0) -> list[ReadingRow]:
    """One instrument's readings, all quantities together. Only the end of each series is read."""
    named = selection.series().subquery()
    own = select(readings).where(readings.c.series_id == named.c.id, *selection.conditions())
    ends = own.order_by(readings.c.time.desc()).fetch(limit + skip, with_ties=True).lateral()
    query = select(ends, named.c.subject_id, named.c.quantity, named.c.instrument).join_from(named, ends, true())
    order = (ends.c.time.desc(), ends.c.depth_m, ends.c.series_id, ends.c.upload_id.desc())
    return rows_as(ReadingRow, connection, query.order_by(*order).limit(limit).offset(skip))


def names_with_readings(connection: Connection, project_id: int) -> set[str]:
    """Of the instruments that have any, and of their groups."""
    query = """SELECT DISTINCT unnest(ARRAY[own.name, parent.name]) FROM subjects AS own
               LEFT JOIN subjects AS parent ON parent.id = own.parent_id
               WHERE own.project_id = :project
                 AND EXISTS (SELECT FROM series WHERE subject_id = own.id AND readings > 0)"""
    return set(scalars(connection, query, project=project_id)) - {None}
