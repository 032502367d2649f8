"""Point out, before an upload is committed, what does not fit the project. Nothing is held back for it."""

from pipeline.ingest.doubts import FEWEST_FOR_A_TREND, expected_if_far, likely_slips
from pipeline.ingest.messages import Log
from pipeline.ingest.report import ImportReport, Latest
from pipeline.model import clock
from pipeline.model.quantities import STORED_QUANTITIES
from pipeline.model.subjects import spelling_key
from pipeline.store import housekeeping, series_ends, subjects, uploads
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

DIGITS = {"settlement_mm": 0, "lateral_mm": 0, "level_m": 3}  # of the quantities whose trend is checked
COUNTED_FROM_THE_FIRST = ["level_m", "easting_m", "northing_m", "pore_pressure_kpa"]
MOST_SERIES = 5000  # a larger upload is a transfer of history, and no morning's sheet


def _names(connection: Connection, project: StoredProject, report: ImportReport, log: Log) -> None:
    unread = set(subjects.instrument_names(connection, project.id)) - set(report.instruments)
    report.likely_slips = likely_slips(report.new_instruments, sorted(unread))
    for name, known in report.likely_slips.items():
        log.add("warning", f"{name} is new, and one letter from {known}, which the file lacks. Is it a slip?")
    gone = {spelling_key(one.document["name"]) for one in housekeeping.deleted(connection, project.id)}
    for name in (name for name in report.new_instruments if spelling_key(name) in gone):
        log.add("warning", f"{name} was deleted, and starts afresh. To go on with its record, restore it first.")


def _values(connection: Connection, upload_id: int, series_ids: list[int], log: Log) -> None:
    for end in series_ends.latest(connection, upload_id, series_ids, list(DIGITS)):
        has_trend = len(end.days) > FEWEST_FOR_A_TREND
        if has_trend and (likely := expected_if_far(end.quantity, end.days, end.values)) is not None:
            value, expected = f"{end.values[-1]:g}", f"{round(likely, DIGITS[end.quantity]):g}"
            text = f"{end.instrument} reads {value}, where its trend gives about {expected}. Is it a slip?"
            log.add("warning", text, end.row, end.quantity)


def _dates(connection: Connection, project: StoredProject, upload_id: int, series_ids: list[int], log: Log) -> None:
    for first in series_ends.moved_back(connection, upload_id, series_ids, COUNTED_FROM_THE_FIRST):
        date = f"{clock.from_day(first.days[0], project.zone):%Y-%m-%d}"
        text = f"{first.instrument} is dated {date}, before its first reading, and becomes its zero. Is it a slip?"
        log.add("warning", text, first.row, first.quantity)


def point_out(
    connection: Connection, project: StoredProject, upload_id: int, series_ids: set[int], report: ImportReport, log: Log
) -> None:
    """The upload's readings are already in the transaction."""
    if not 0 < len(series_ids) <= MOST_SERIES:
        return
    if report.new_instruments:
        _names(connection, project, report, log)
    _values(connection, upload_id, list(series_ids), log)
    _dates(connection, project, upload_id, list(series_ids), log)


def what_is_new(connection: Connection, upload_id: int, series_ids: set[int]) -> list[Latest]:
    """The odd ones first."""
    found, wanted = [], list(series_ids) if len(series_ids) <= MOST_SERIES else []
    for end in series_ends.latest(connection, upload_id, wanted, list(STORED_QUANTITIES)):
        change = float(end.values[-1] - end.values[-2]) if len(end.days) > 1 else None
        found.append(
            Latest(
                instrument=end.instrument,
                quantity=end.quantity,
                time=clock.from_day(end.days[-1]),
                value=end.values[-1],
                previous=None if change is None else end.values[-2],
                change=None if change is None else round(change, 6),
                change_per_day=None if change is None else change / (end.days[-1] - end.days[-2]),
                expected=expected_if_far(end.quantity, end.days, end.values),
            )
        )
    return sorted(found, key=lambda one: one.expected is None)


def point_out_turned_signs(connection: Connection, project: StoredProject, report: ImportReport, log: Log) -> None:
    """A first file's values may have been too small to show its sign."""
    for signature in {table.signature for table in report.tables if table.sign == "down_negative"}:
        if earlier := uploads.read_with_sign(connection, project.id, signature, "down_positive"):
            text = f"Earlier files of this layout were read as positive downward: {', '.join(earlier[:5])}."
            log.add("warning", f"{text} If that was wrong, withdraw them and import them again.")
