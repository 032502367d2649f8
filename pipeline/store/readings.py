"""Readings in bulk: adding, replacing and withdrawing them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.report import Conflict
from pipeline.model.clock import from_microseconds, to_microseconds
from pipeline.model.quantities import LOADING_QUANTITIES, NewReadings, Readings
from pipeline.store import summaries
from pipeline.store.database import Connection, driver, rows, run, scalars
from pipeline.store.packed import PACKED, POSTGRES_EPOCH_US, State, unpack

COPY_HEADER = b"PGCOPY\n\xff\r\n\x00" + bytes(8)
COPY_TRAILER = b"\xff\xff"
COPIED = {
    "series_id": ">i4",
    "time": ">i8",
    "depth_m": ">f8",
    "upload_id": ">i4",
    "source_row": ">i4",
    "value": ">f8",
    "mark": ">i2",
}
COPY_ROW = np.dtype(
    [("fields", ">i2"), *(part for name, kind in COPIED.items() for part in ((f"{name}_size", ">i4"), (name, kind)))]
)
MAX_CONFLICTS_SHOWN = 20


@dataclass
class Tally:
    added: int = 0
    duplicates: int = 0
    conflicting: int = 0
    conflicts: list[Conflict] = field(default_factory=list)
    series_ids: set[int] = field(default_factory=set)
    changed: set[int] = field(default_factory=set)  # subjects
    earliest_written: datetime | None = None


def recording_load(connection: Connection, subject_ids: list[int]) -> set[int]:
    """Those that have readings of fill or vacuum."""
    query = "SELECT subject_id FROM series WHERE subject_id = ANY(:ids) AND quantity = ANY(:quantities)"
    return set(scalars(connection, query, ids=subject_ids, quantities=list(LOADING_QUANTITIES)))


def _series(connection: Connection, batch: list[tuple[int, NewReadings]]) -> list[tuple[int, Readings | None]]:
    """The series of each entry, created where missing, with the stored readings that the entry overlaps."""
    given = [
        [subject_id for subject_id, _ in batch],
        [new.quantity for _, new in batch],
        [from_microseconds(new.time_us[0]) for _, new in batch],
        [from_microseconds(new.time_us[-1]) for _, new in batch],
    ]
    driver(connection).execute(
        """INSERT INTO series (subject_id, quantity)
           SELECT * FROM unnest(%s::int[], %s::text[]) EXCEPT SELECT subject_id, quantity FROM series
           WHERE subject_id = ANY(%s::int[])""",
        [*given[:2], given[0]],
    )
    cursor = driver(connection).execute(
        f"""SELECT id, CASE WHEN last_time >= first THEN (
                SELECT {PACKED} FROM readings
                WHERE series_id = series.id AND time BETWEEN first AND last AND state = {State.CURRENT}) END
            FROM unnest(%s::int[], %s::text[], %s::timestamptz[], %s::timestamptz[])
                WITH ORDINALITY AS given(subject_id, quantity, first, last, position)
            JOIN series USING (subject_id, quantity) ORDER BY position""",
        given,
        binary=True,
    )
    return [(series_id, unpack(packed) if packed else None) for series_id, packed in cursor]


def _keys(time_us: NDArray[np.int64], depth_m: NDArray[np.float64]) -> NDArray[np.complex128]:
    # Complex numbers sort by real then imaginary part, and a double holds microseconds until the year 2255.
    return np.asarray(time_us.astype(float) + 1j * depth_m, dtype=np.complex128)


def add(
    connection: Connection, upload_id: int, batch: list[tuple[int, NewReadings]], replace: bool, tally: Tally
) -> None:
    """Store what is new. A value that differs from a stored one is counted, and supersedes it if `replace`."""
    parts, superseded, growth = [], [], []
    for (subject_id, new), (series_id, stored) in zip(batch, _series(connection, batch), strict=True):
        tally.series_ids.add(series_id)
        write = np.ones(len(new.value), bool)
        if stored is not None:
            stored_keys, new_keys = _keys(stored["time_us"], stored["depth_m"]), _keys(new.time_us, new.depth_m)
            at = np.minimum(stored_keys.searchsorted(new_keys), len(stored) - 1)
            write = stored_keys[at] != new_keys
            same = np.isclose(new.value, stored["value"][at], rtol=1e-12, atol=1e-6)
            # A file without statuses says nothing about them; one that brings a new status changes the reading.
            differs = ~write & ~(same & ((new.mark == stored["mark"][at]) | (new.mark == 0)))
            tally.duplicates += int((~write & ~differs).sum())
            tally.conflicting += int(differs.sum())
            for index in np.flatnonzero(differs)[: MAX_CONFLICTS_SHOWN - len(tally.conflicts)]:
                tally.conflicts.append(_conflict(new, index, float(stored["value"][at[index]])))
        fresh = int(write.sum())
        tally.added += fresh
        if stored is not None and replace:
            superseded += [
                (series_id, from_microseconds(new.time_us[i]), new.depth_m[i]) for i in np.flatnonzero(differs)
            ]
            write |= differs
        if write.any():
            tally.changed.add(subject_id)
            times = new.time_us[write]
            tally.earliest_written = min(filter(None, (tally.earliest_written, from_microseconds(times[0]))))
            growth.append((series_id, fresh, from_microseconds(times[0]), from_microseconds(times[-1])))
            parts.append(
                (
                    np.full(len(times), series_id),
                    times,
                    new.depth_m[write],
                    new.row[write],
                    new.value[write],
                    new.mark[write],
                )
            )
    if superseded:
        driver(connection).execute(
            f"""UPDATE readings SET state = {State.SUPERSEDED} WHERE state = {State.CURRENT}
                AND (series_id, time, depth_m) IN (SELECT * FROM unnest(%s::int[], %s::timestamptz[], %s::float8[]))""",
            [list(column) for column in zip(*superseded, strict=True)],
        )
    if parts:
        _copy(connection, upload_id, [np.concatenate(column) for column in zip(*parts, strict=True)])
        driver(connection).execute(
            """UPDATE series SET readings = readings + added, received_at = now(),
                   first_time = least(first_time, first), last_time = greatest(last_time, last)
               FROM unnest(%s::int[], %s::int[], %s::timestamptz[], %s::timestamptz[]) AS grown(id, added, first, last)
               WHERE series.id = grown.id""",
            [list(column) for column in zip(*growth, strict=True)],
        )
        first, last = min(grown[2] for grown in growth), max(grown[3] for grown in growth)
        summaries.renew(connection, {subject_id for subject_id, _ in batch}, first, last)


def _conflict(new: NewReadings, index: int, stored: float) -> Conflict:
    return Conflict(
        instrument=new.instrument,
        quantity=new.quantity,
        time=from_microseconds(new.time_us[index]),
        depth_m=new.depth_m[index],
        row=int(new.row[index]),
        stored=stored,
        new=new.value[index],
    )


def _copy(connection: Connection, upload_id: int, columns: list[np.ndarray]) -> None:
    block = np.empty(len(columns[0]), COPY_ROW)
    block["fields"] = len(COPIED)
    for name, kind in COPIED.items():
        block[f"{name}_size"] = np.dtype(kind).itemsize
    for name, column in zip(("series_id", "time", "depth_m", "source_row", "value", "mark"), columns, strict=True):
        block[name] = column - POSTGRES_EPOCH_US if name == "time" else column
    block["upload_id"] = upload_id
    with driver(connection).cursor().copy(f"COPY readings ({', '.join(COPIED)}) FROM STDIN (FORMAT binary)") as copy:
        copy.write(COPY_HEADER)
        copy.write(block.view(np.uint8).data)
        copy.write(COPY_TRAILER)


class Place(NamedTuple):
    series_id: int
    time_us: int
    depth_m: float


class Entry(NamedTuple):
    """What one upload says of a place."""

    upload_id: int
    source_row: int
    value: float
    mark: int


def series_ids(connection: Connection, ids: list[int]) -> dict[tuple[int, str], int]:
    """By subject and quantity."""
    found = rows(connection, "SELECT id, subject_id, quantity FROM series WHERE id = ANY(:ids)", ids=ids)
    return {(row["subject_id"], row["quantity"]): row["id"] for row in found}


def of_upload(
    connection: Connection, upload_id: int, ids: list[int], state: State | None = None
) -> Iterator[tuple[Place, Entry]]:
    query = """SELECT series_id, time, depth_m, upload_id, source_row, value, mark FROM readings
               WHERE series_id = ANY(%s) AND upload_id = %s AND state = coalesce(%s, state)"""
    for series_id, time, depth_m, *entry in driver(connection).execute(query, [ids, upload_id, state]).fetchall():
        yield Place(series_id, to_microseconds(time), depth_m), Entry(*entry)


def places_held(connection: Connection, upload_id: int, ids: list[int]) -> dict[int, set[tuple[int, float]]]:
    """The times and depths at which an upload's value is the current one, by series."""
    found: dict[int, set[tuple[int, float]]] = {}
    for place, _ in of_upload(connection, upload_id, ids, State.CURRENT):
        found.setdefault(place.series_id, set()).add(place[1:])
    return found


def hide(connection: Connection, upload_id: int, ids: list[int]) -> None:
    query = f"UPDATE readings SET state = {State.WITHDRAWN} WHERE series_id = ANY(:ids) AND upload_id = :upload"
    run(connection, query, ids=ids, upload=upload_id)


def restore(connection: Connection, entries: dict[Place, Entry]) -> None:
    """Make these the current readings of their empty places. An engineer's word on a value goes with that value."""
    given = [
        (place.series_id, from_microseconds(place.time_us), place.depth_m, *entry) for place, entry in entries.items()
    ]
    if not given:
        return
    driver(connection).execute(
        f"""INSERT INTO readings (series_id, time, depth_m, upload_id, source_row, value, mark, review)
            SELECT new.*, coalesce((
                SELECT review FROM readings AS old WHERE old.review <> 0 AND abs(old.value - new.value) <= 1e-6
                AND (old.series_id, old.time, old.depth_m) = (new.series_id, new.time, new.depth_m)
                ORDER BY old.upload_id DESC LIMIT 1), 0)
            FROM unnest(%s::int[], %s::timestamptz[], %s::float8[], %s::int[], %s::int[], %s::float8[], %s::int2[])
                AS new(series_id, time, depth_m, upload_id, source_row, value, mark)
            ON CONFLICT (series_id, time, depth_m, upload_id)
            DO UPDATE SET state = {State.CURRENT}, review = excluded.review""",
        [list(column) for column in zip(*given, strict=True)],
    )


def of_others_at(connection: Connection, upload_id: int, series_id: int, new: NewReadings) -> dict[int, float]:
    """The current values that have replaced an upload's own, by time."""
    query = f"""SELECT time, later.value FROM readings AS own JOIN readings AS later USING (series_id, time, depth_m)
                WHERE series_id = :series AND own.upload_id = :upload AND later.upload_id > :upload
                  AND later.state = {State.CURRENT} AND time BETWEEN :first AND :last"""
    first, last = map(from_microseconds, new.time_us[[0, -1]])
    found = rows(connection, query, series=series_id, upload=upload_id, first=first, last=last)
    return {to_microseconds(row["time"]): row["value"] for row in found}


def corrections_of(connection: Connection, upload_id: int, ids: list[int]) -> list[int]:
    """The later uploads whose values stand in place of this one's."""
    query = f"""SELECT DISTINCT later.upload_id FROM readings AS own
                JOIN readings AS later USING (series_id, time, depth_m)
                WHERE series_id = ANY(:ids) AND own.upload_id = :upload AND own.state = {State.SUPERSEDED}
                  AND later.upload_id > :upload AND later.state = {State.CURRENT} ORDER BY 1"""
    return scalars(connection, query, ids=ids, upload=upload_id)


def set_values(connection: Connection, upload_id: int, series_id: int, new: NewReadings) -> set[int]:
    """For values that were worked out from others. Returns the series' subject, if any changed."""
    query = """UPDATE readings SET value = new.value, mark = new.mark
               FROM unnest(%s::timestamptz[], %s::float8[], %s::float8[], %s::int2[])
                    AS new(time, depth_m, value, mark), series
               WHERE series.id = %s AND series_id = series.id AND upload_id = %s
                 AND (readings.value, readings.mark) <> (new.value, new.mark)
                 AND (readings.time, readings.depth_m) = (new.time, new.depth_m) RETURNING subject_id"""
    given = [list(map(from_microseconds, new.time_us)), new.depth_m.tolist(), new.value.tolist(), new.mark.tolist()]
    changed = {subject_id for (subject_id,) in driver(connection).execute(query, [*given, series_id, upload_id])}
    summaries.renew(connection, changed, *map(from_microseconds, new.time_us[[0, -1]]))
    return changed


def recount(connection: Connection, ids: list[int]) -> set[int]:
    """Returns the subjects of these series."""
    query = f"""UPDATE series SET (readings, first_time, last_time) = (
                    SELECT count(*), min(time), max(time) FROM readings
                    WHERE series_id = series.id AND state = {State.CURRENT})
                WHERE id = ANY(:ids) RETURNING subject_id"""
    subject_ids = set(scalars(connection, query, ids=ids))
    summaries.renew(connection, subject_ids)
    return subject_ids


def levels_of(connection: Connection, subject_ids: list[int]) -> dict[tuple[int, datetime], float]:
    """By instrument and time, in order of time."""
    query = f"""SELECT subject_id, time, value FROM series JOIN readings ON series_id = id
                WHERE subject_id = ANY(:ids) AND quantity = 'level_m' AND state = {State.CURRENT} ORDER BY time"""
    return {(row["subject_id"], row["time"]): row["value"] for row in rows(connection, query, ids=subject_ids)}
