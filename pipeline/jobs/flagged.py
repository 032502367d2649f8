"""Stored readings with the flags that the analyses put on them."""

from dataclasses import dataclass
from datetime import datetime

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.gauge import FUTURE_GRACE_DAYS
from pipeline.evidence.series import Series
from pipeline.jobs.cases import cases_in_batches
from pipeline.model import clock
from pipeline.model.instrument_kinds import Watches, quantity_shows
from pipeline.model.quantities import SETTLEMENT_QUANTITIES, Mark, Review
from pipeline.store import subjects
from pipeline.store.database import Connection
from pipeline.store.packed import State
from pipeline.store.reading_rows import ReadingRow


@dataclass(slots=True)
class ShownReading:
    instrument: str
    quantity: str
    time: datetime
    depth_m: float
    value: float
    flag: str | None
    review: str
    state: str
    upload_id: int
    source_row: int


def _judged_as(instrument: InstrumentEvidence, quantity: str, depth_m: float) -> Series:
    """The derived series whose flags apply to a stored quantity."""
    if quantity in SETTLEMENT_QUANTITIES:
        is_the_top = instrument.plate.main_place_m == depth_m
        return instrument.settlement if is_the_top else instrument.plate.settlement_at(depth_m)
    if quantity_shows(quantity, Watches.TOE):
        return instrument.measure("lateral_mm")
    return instrument.gauge.raw(quantity, depth_m)


def _own_flag(row: ReadingRow, today: float) -> str | None:
    """For a reading that no analysis sees."""
    if clock.to_day(row.time) > today + FUTURE_GRACE_DAYS:
        return "future"
    return Mark(row.mark).name.lower() if row.mark else None


def flagged_readings(connection: Connection, rows: list[ReadingRow]) -> list[ShownReading]:
    owners = subjects.by_ids(connection, {row.subject_id for row in rows}) if rows else []
    days = [clock.to_day(row.time) for row in rows]
    listed = cases_in_batches(connection, owners, raw=(min(days, default=0), max(days, default=0)))
    cases = dict(zip((owner.id for owner in owners), listed, strict=True))
    flags: dict[tuple[int, float], dict[float, str]] = {}
    shown = []
    for row in rows:
        case, key = cases[row.subject_id], (row.series_id, row.depth_m)
        if key not in flags:
            series = _judged_as(case.instrument, row.quantity, row.depth_m)
            flags[key] = {float(series.days[at]): flag for at, flag in series.flags.items()}
        flag = flags[key].get(clock.to_day(row.time)) if row.state == State.CURRENT else None
        shown.append(
            ShownReading(
                row.instrument,
                row.quantity,
                row.time,
                row.depth_m,
                row.value,
                flag or _own_flag(row, case.scope.today),
                Review(row.review).name.lower(),
                State(row.state).name.lower(),
                row.upload_id,
                row.source_row,
            )
        )
    return shown
