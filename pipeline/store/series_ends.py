"""The ends of series, by which an upload is checked."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.request import StoredValue
from pipeline.model import clock
from pipeline.model.quantities import Mark, Review
from pipeline.store.database import Connection, rows, rows_as
from pipeline.store.packed import State

LATEST_READINGS = 7
MOST_CHECKED = 200_000  # readings of one upload; of a larger one, the latest
NAMED = "FROM series JOIN subjects ON subjects.id = subject_id"
USABLE = f"series_id = series.id AND state = {State.CURRENT} AND review <> {Review.EXCLUDED} AND depth_m = 0"
WANTED = "series.id = ANY(:ids) AND quantity = ANY(:quantities)"


@dataclass(frozen=True)
class End:
    instrument: str
    quantity: str
    row: int  # in the upload's file
    days: NDArray[np.float64]
    values: NDArray[np.float64]


def _ends(connection: Connection, query: str, **parameters: object) -> list[End]:
    return [
        End(row["name"], row["quantity"], row["row"], np.array(row["days"], float), np.array(row["values"]))
        for row in rows(connection, query, **parameters)
    ]


@dataclass(frozen=True)
class Stretch:
    subject_id: int
    quantity: str
    days: list[float]
    values: list[float]
    rows: list[int]  # in the upload's file; 0 for a reading that was stored before it


def around(
    connection: Connection, upload_id: int, series_ids: list[int], quantities: list[str], since: datetime
) -> list[Stretch]:
    """An upload's readings of each series, with the stored ones among them and a few on either side."""
    columns = "time, value, CASE WHEN upload_id = :upload THEN source_row ELSE 0 END AS row"
    query = f"""SELECT subject_id, quantity, days, read AS values, rows FROM series,
                LATERAL (SELECT min(time) AS first, max(time) AS last FROM readings
                         WHERE {USABLE} AND upload_id = :upload AND time >= :since) AS own,
                LATERAL (SELECT array_agg(date_part('epoch', time) / 86400 ORDER BY time) AS days,
                                array_agg(value ORDER BY time) AS read, array_agg(row ORDER BY time) AS rows FROM (
                    (SELECT {columns} FROM readings WHERE {USABLE} AND time <= last ORDER BY time DESC
                     LIMIT :few + (SELECT count(*) FROM (
                         SELECT FROM readings WHERE {USABLE} AND time BETWEEN first AND last LIMIT :most) AS inside))
                    UNION ALL
                    (SELECT {columns} FROM readings WHERE {USABLE} AND time > last ORDER BY time LIMIT :few)
                ) AS near) AS stretch
                WHERE {WANTED} AND last IS NOT NULL ORDER BY series.id"""
    most = max(MOST_CHECKED // max(len(series_ids), 1), LATEST_READINGS)
    given = {"ids": series_ids, "quantities": quantities, "upload": upload_id, "since": since}
    return rows_as(Stretch, connection, query, **given, few=LATEST_READINGS - 1, most=most)


def stored_in_another_zone(connection: Connection, upload_id: int, series_ids: list[int], zone: str) -> tuple[str, int]:
    """Of the other zones in which these series' uploads were read, the one with the most readings that this upload
    repeats some hours apart; and how many different values those are."""
    query = f"""WITH earlier AS (SELECT id, options ->> 'timezone' AS zone FROM uploads WHERE withdrawn_at IS NULL
                    AND project_id = (SELECT project_id FROM uploads WHERE id = :upload)
                    AND options ->> 'timezone' <> :zone AND series_ids && CAST(:ids AS int[]))
                SELECT zone, count(DISTINCT (new.series_id, new.value)) AS count FROM earlier
                JOIN readings AS old ON old.upload_id = earlier.id AND old.series_id = ANY(:ids)
                    AND old.state = {State.CURRENT}
                JOIN readings AS new ON new.upload_id = :upload
                    AND new.time = old.time AT TIME ZONE zone AT TIME ZONE :zone
                    AND (new.series_id, new.depth_m, new.value) = (old.series_id, old.depth_m, old.value)
                GROUP BY zone ORDER BY count DESC LIMIT 1"""
    found = rows(connection, query, upload=upload_id, ids=series_ids, zone=zone)
    return (found[0]["zone"], found[0]["count"]) if found else (zone, 0)


@dataclass(frozen=True)
class Recent:
    subject_id: int
    quantity: str
    depth_m: float
    days: list[float]
    values: list[float]


def recent(connection: Connection, subject_ids: list[int]) -> list[Recent]:
    """The last few readings of all that these instruments gave at their series' last times."""
    query = f"""SELECT subject_id, quantity, last.depth_m,
                       coalesce(days, '{{}}') AS days, coalesce(read, '{{}}') AS values
                FROM series JOIN readings AS last ON series_id = id AND time = last_time AND state = {State.CURRENT},
                LATERAL (SELECT array_agg(date_part('epoch', time) / 86400 ORDER BY time) AS days,
                                array_agg(value ORDER BY time) AS read
                         FROM (SELECT time, value FROM readings WHERE series_id = series.id AND depth_m = last.depth_m
                               AND state = {State.CURRENT} AND review <> {Review.EXCLUDED}
                               ORDER BY time DESC LIMIT :count) AS few) AS ending
                WHERE subject_id = ANY(:ids) ORDER BY id, last.depth_m"""
    return rows_as(Recent, connection, query, ids=subject_ids, count=LATEST_READINGS - 1)


def moved_back(connection: Connection, upload_id: int, series_ids: list[int], quantities: list[str]) -> list[End]:
    """The first reading of each series that other uploads had begun, and that now begins in this one."""
    query = f"""SELECT name, quantity, source_row AS row, ARRAY[date_part('epoch', time) / 86400] AS days,
                       ARRAY[value] AS "values"
                {NAMED} JOIN readings AS first ON {USABLE} AND time = first_time AND upload_id = :upload
                WHERE {WANTED} AND EXISTS (SELECT FROM readings WHERE {USABLE} AND upload_id <> :upload)
                  AND NOT EXISTS (SELECT FROM readings WHERE series_id = series.id AND time = first_time
                                  AND state = {State.SUPERSEDED}) ORDER BY row"""
    return _ends(connection, query, ids=series_ids, quantities=quantities, upload=upload_id)


def up_to(connection: Connection, until_us: dict[int, int]) -> dict[int, dict[str, StoredValue]]:
    """Each instrument's latest value of each quantity, up to a time of its own."""
    query = f"""SELECT subject_id, quantity, time, value
                FROM unnest(CAST(:ids AS int[]), CAST(:times AS timestamptz[])) AS wanted (subject_id, until)
                JOIN series USING (subject_id),
                LATERAL (SELECT time, value FROM readings WHERE {USABLE} AND time <= until
                         ORDER BY time DESC LIMIT 1) AS latest"""
    times = [clock.from_microseconds(time_us) for time_us in until_us.values()]
    found: dict[int, dict[str, StoredValue]] = {}
    for row in rows(connection, query, ids=list(until_us), times=times) if until_us else ():
        stored = StoredValue(clock.to_microseconds(row["time"]), row["value"])
        found.setdefault(row["subject_id"], {})[row["quantity"]] = stored
    return found


def disputed_since(connection: Connection, benchmark_id: int, before_us: int) -> datetime | None:
    """The time of a benchmark's last level before then, if that is marked as disagreeing and is not confirmed."""
    query = f"""SELECT time FROM series, LATERAL (SELECT time, mark, review FROM readings
                    WHERE {USABLE} AND time < :before ORDER BY time DESC LIMIT 1) AS latest
                WHERE subject_id = :id AND quantity = 'level_m'
                  AND mark = {Mark.BENCHMARKS_DISAGREE} AND review <> {Review.CONFIRMED}"""
    found = rows(connection, query, id=benchmark_id, before=clock.from_microseconds(before_us))
    return found[0]["time"] if found else None
