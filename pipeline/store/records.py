"""Instruments' readings, as the analyses take them: a logger's old ones from their summaries, the rest as stored."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from pipeline.model import clock
from pipeline.model.averaging import BLOCK_DAYS, day_numbers
from pipeline.model.quantities import Readings
from pipeline.store.database import Connection, driver
from pipeline.store.packed import PACKED, State, in_order, unpack
from pipeline.store.summaries import DAY_NUMBER

Span = tuple[float, float]  # the first and the last day
ALL_TIME: Span = (-math.inf, math.inf)
MOST_UPLOADS = 100  # that are named for a logger, the latest


@dataclass
class InstrumentReadings:
    by_quantity: dict[str, Readings] = field(default_factory=dict)
    extreme: dict[str, Readings] = field(default_factory=dict)  # of those that have means: with extremes in their place
    averaged_days: set[int] = field(default_factory=set)
    upload_ids: set[int] = field(default_factory=set)
    received_at: datetime | None = None
    newest_upload: tuple[int, datetime] | None = None  # its id, and its last reading's time


# One statement, so that the summaries and the readings after them are of one moment.
RECORDS = f"""
    SELECT subject_id, quantity, received_at, packed, upload_ids, ends, steady, extreme, averaged_days, uploads
    FROM series, LATERAL (
        SELECT string_agg(steady, '' ORDER BY block) AS steady, string_agg(extreme, '' ORDER BY block) AS extreme,
               string_agg(averaged_days, '') AS averaged_days, string_agg(uploads, '') AS uploads,
               coalesce(to_timestamp((max(block) + 1) * {BLOCK_DAYS * 86400.0}), '-infinity') AS raw_since
        FROM summaries WHERE series_id = series.id AND %s) AS old, LATERAL (
        SELECT string_agg(packed, '') AS packed, array_agg(upload_id) AS upload_ids,
               (array_agg(last ORDER BY upload_id DESC))[1] AS ends FROM (
            SELECT upload_id, max(time) AS last, {PACKED} AS packed FROM readings
            WHERE series_id = series.id AND time >= raw_since AND state = {State.CURRENT} GROUP BY upload_id
        ) AS by_upload) AS current
    WHERE subject_id = ANY(%s) ORDER BY subject_id, quantity"""


def load(connection: Connection, subject_ids: Iterable[int], summarised: bool = True) -> dict[int, InstrumentReadings]:
    """Current readings, excluded ones included."""
    found: dict[int, InstrumentReadings] = {}
    for row in driver(connection).execute(RECORDS, [summarised, list(subject_ids)], binary=True):
        subject_id, quantity, received_at, packed, upload_ids, ends, steady, extreme, averaged_days, old_uploads = row
        instrument, recent = found.setdefault(subject_id, InstrumentReadings()), unpack(packed)
        instrument.by_quantity[quantity] = np.concatenate([unpack(steady), recent]) if steady else recent
        instrument.upload_ids.update(upload_ids or (), np.frombuffer(old_uploads or b"", DAY_NUMBER).tolist())
        if averaged_days:
            instrument.extreme[quantity] = np.concatenate([unpack(extreme), recent])
            instrument.averaged_days.update(np.frombuffer(averaged_days, DAY_NUMBER).tolist())
        if upload_ids:
            instrument.newest_upload = max(filter(None, (instrument.newest_upload, (max(upload_ids), ends))))
        instrument.received_at = max(received_at, instrument.received_at or received_at)
    for logger in (one for one in found.values() if one.averaged_days):
        logger.upload_ids = set(sorted(logger.upload_ids)[-MOST_UPLOADS:])
    return found


def expand(connection: Connection, subject_id: int, stored: InstrumentReadings, span: Span) -> None:
    """Put the readings themselves in place of their summaries, over these days."""
    if not (days := sorted(day for day in stored.averaged_days if span[0] - 1 < day <= span[1])):
        return
    query = f"""SELECT quantity, {PACKED} FROM series JOIN readings ON series_id = series.id
                WHERE subject_id = %s AND time >= %s AND time < %s AND state = {State.CURRENT} GROUP BY quantity"""
    given = [subject_id, clock.from_day(float(days[0])), clock.from_day(days[-1] + 1.0)]
    for quantity, packed in driver(connection).execute(query, given, binary=True):
        for held in (own for own in (stored.by_quantity, stored.extreme) if quantity in own):
            is_outside = (day_numbers(held[quantity]) < days[0]) | (day_numbers(held[quantity]) > days[-1])
            held[quantity] = in_order(np.concatenate([held[quantity][is_outside], unpack(packed)]))
    stored.averaged_days -= set(days)
