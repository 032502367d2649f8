"""Summaries of loggers' old readings. Whatever changes a reading renews its block, in the same transaction."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from pipeline.model import clock
from pipeline.model.averaging import BLOCK_DAYS, day_numbers, summarised
from pipeline.model.quantities import Readings
from pipeline.store.database import Connection, driver, rows, rows_as, run
from pipeline.store.packed import PACKED, State, pack, unpack

FEWEST_READINGS = 2000  # in one series. A shorter record is quick enough whole
RAW_DAYS = 16  # the latest are never summarised: a fortnight of tides, and the longest usual window of a rate
BLOCKS_AT_ONCE = 16
UPLOADS_NAMED = 4  # for each block, the latest
DAY_NUMBER = np.dtype(">i4")  # upload ids are stored so too


@dataclass(frozen=True)
class Extent:
    """Of one instrument's record."""

    subject_id: int
    series_ids: list[int]
    first_times: list[datetime]
    last_time: datetime | None
    most_readings: int
    last_block: int | None  # that has a summary

    @property
    def first_days(self) -> list[int]:
        return [int(clock.to_day(time) // 1) for time in self.first_times]

    @property
    def blocks(self) -> range:
        """Those that should have one."""
        if self.last_time is None or self.most_readings <= FEWEST_READINGS:
            return range(0)
        raw_since_day = clock.to_day(min(self.last_time, clock.now())) - RAW_DAYS
        return range(min(self.first_days) // BLOCK_DAYS, int(raw_since_day // BLOCK_DAYS))


def _extents(connection: Connection, subject_ids: list[int]) -> list[Extent]:
    query = """SELECT subject_id, array_agg(id) AS series_ids, array_remove(array_agg(first_time), NULL) AS first_times,
                      max(last_time) AS last_time, max(readings) AS most_readings, max(last_block) AS last_block
               FROM series, LATERAL (SELECT max(block) AS last_block FROM summaries WHERE series_id = id) AS done
               WHERE subject_id = ANY(:ids) GROUP BY subject_id
               HAVING max(readings) > :fewest OR max(last_block) IS NOT NULL"""
    return rows_as(Extent, connection, query, ids=subject_ids, fewest=FEWEST_READINGS)


def _block_of(time: datetime) -> int:
    return int(clock.to_day(time) // BLOCK_DAYS)


def _write(connection: Connection, extent: Extent, blocks: range) -> None:
    query = f"""SELECT series.id, quantity, {PACKED}, array_agg(DISTINCT upload_id)
                FROM series JOIN readings ON series_id = series.id
                WHERE series.id = ANY(%s) AND time >= %s AND time < %s AND state = {State.CURRENT}
                GROUP BY series.id, floor(date_part('epoch', time) / {BLOCK_DAYS * 86400})"""
    span = [clock.from_day(float(block * BLOCK_DAYS)) for block in (blocks.start, blocks.stop)]
    by_block: dict[int, dict[str, Readings]] = defaultdict(dict)
    sources = {}
    for series_id, quantity, packed, ids in driver(connection).execute(query, [extent.series_ids, *span], binary=True):
        readings = unpack(packed)
        block = int(day_numbers(readings)[0]) // BLOCK_DAYS
        by_block[block][quantity], sources[block, quantity] = readings, (series_id, sorted(ids)[-UPLOADS_NAMED:])
    copying = "COPY summaries (series_id, block, steady, extreme, averaged_days, uploads) FROM STDIN"
    with driver(connection).cursor().copy(copying) as copy:
        for block, by_quantity in by_block.items():
            for quantity, one in summarised(by_quantity, block, extent.first_days).items():
                series_id, upload_ids = sources[block, quantity]
                numbers = (np.array(own, DAY_NUMBER).tobytes() for own in (one.averaged_days, upload_ids))
                copy.write_row((series_id, block, pack(one.steady), pack(one.extreme), *numbers))


def _renew(connection: Connection, extent: Extent, first: datetime | None, last: datetime | None) -> None:
    wanted, is_from_scratch = extent.blocks, first is None or last is None or extent.last_block is None
    changed = range(_block_of(first), _block_of(last) + 1) if first and last else wanted
    if is_from_scratch or any(_block_of(time) in changed for time in extent.first_times):
        changed = wanted  # a zero has moved, perhaps from a later block
    missing = range(wanted.start if extent.last_block is None else extent.last_block + 1, wanted.stop)
    query = """DELETE FROM summaries WHERE series_id = ANY(:ids)
               AND (block < :start OR block >= :stop OR block >= :first AND block < :after)"""
    edges = {"start": wanted.start, "stop": wanted.stop, "first": changed.start, "after": changed.stop}
    run(connection, query, ids=extent.series_ids, **edges)
    for blocks in (range(changed.start, min(changed.stop, missing.start, wanted.stop)), missing):
        for at in range(0, len(blocks), BLOCKS_AT_ONCE):
            _write(connection, extent, blocks[at : at + BLOCKS_AT_ONCE])


def renew(
    connection: Connection, subject_ids: Iterable[int], first: datetime | None = None, last: datetime | None = None
) -> None:
    """After readings have changed between these times, or anywhere. The caller holds the project's turn."""
    for extent in _extents(connection, ids) if (ids := list(subject_ids)) else ():
        _renew(connection, extent, first, last)


def lacking(connection: Connection) -> dict[int, int]:
    """The long records that an earlier release stored, each with its project."""
    query = """SELECT DISTINCT subject_id, project_id FROM series JOIN subjects ON subjects.id = subject_id
               WHERE readings > :fewest AND first_time < least(last_time, now()) - make_interval(days => :days)
                 AND NOT EXISTS (SELECT FROM summaries WHERE series_id = series.id)"""
    found = rows(connection, query, fewest=FEWEST_READINGS, days=RAW_DAYS + BLOCK_DAYS)
    return {row["subject_id"]: row["project_id"] for row in found}
