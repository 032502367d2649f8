"""Point out, before an upload is committed, what does not fit the project. Nothing is held back for it."""

from pipeline.ingest.doubts import expected_if_far_mm, likely_slips
from pipeline.ingest.messages import Log
from pipeline.ingest.report import ImportReport
from pipeline.model import clock
from pipeline.store import series_ends, subjects, uploads
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

MM_PER_UNIT = {"settlement_mm": 1.0, "lateral_mm": 1.0, "level_m": 1000.0}
COUNTED_FROM_THE_FIRST = ["level_m", "easting_m", "northing_m", "pore_pressure_kpa"]
MOST_SERIES = 5000  # a larger upload is a transfer of history, and no morning's sheet


def _names(connection: Connection, project: StoredProject, report: ImportReport, log: Log) -> None:
    unread = set(subjects.instrument_names(connection, project.id)) - set(report.instruments)
    for name, known in likely_slips(report.new_instruments, sorted(unread)).items():
        log.add("warning", f"{name} is new, and one letter from {known}, which the file lacks. Is it a slip?")


def _values(connection: Connection, upload_id: int, series_ids: list[int], log: Log) -> None:
    for end in series_ends.latest(connection, upload_id, series_ids, list(MM_PER_UNIT)):
        scale = MM_PER_UNIT[end.quantity]
        if (expected_mm := expected_if_far_mm(end.days, scale * end.values)) is not None:
            value, expected = f"{end.values[-1]:g}", f"{round(expected_mm) / scale:g}"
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


def point_out_turned_signs(connection: Connection, project: StoredProject, report: ImportReport, log: Log) -> None:
    """A first file's values may have been too small to show its sign."""
    for signature in {table.signature for table in report.tables if table.sign == "down_negative"}:
        if earlier := uploads.read_with_sign(connection, project.id, signature, "down_positive"):
            text = f"Earlier files of this layout were read as positive downward: {', '.join(earlier[:5])}."
            log.add("warning", f"{text} If that was wrong, withdraw them and import them again.")
