"""Read a stored upload again, as it was read then, against what the project holds now."""

import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime

from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import LayoutRead
from pipeline.ingest.reader import read_file
from pipeline.ingest.request import Request
from pipeline.ingest.series import series_of
from pipeline.ingest.tables.derived import LIFTS_SUMMED, STEPS_SUMMED, TOTAL_OF_STEP
from pipeline.ingest.units import LENGTH_M
from pipeline.jobs.intake.project_lookup import ProjectLookup
from pipeline.model.base import Json
from pipeline.model.quantities import NewReadings
from pipeline.store import projects, readings, subjects, uploads, work
from pipeline.store.database import Connection
from pipeline.store.uploads import StoredUpload


def _as_settled(table: LayoutRead) -> Json:
    """The unit and sign that a table was read with. The readings that showed them may since have been withdrawn."""
    units = [column.get("unit") for column in table.columns if column["role"].startswith(("settlement", "lateral"))]
    settled = {"sign": table.sign, "unit": next((unit for unit in units if unit in LENGTH_M), None)}
    return {name: value for name, value in settled.items() if value}


def read_again(
    connection: Connection, upload: StoredUpload, series_ids: list[int]
) -> Iterator[tuple[int, NewReadings]]:
    """Its readings of these series, each with the series' id."""
    zone = projects.by_ids(connection, {upload.project_id})[upload.project_id].zone
    lookup = ProjectLookup(lambda: nullcontext(connection), upload.project_id, zone)
    answers = {table.signature: _as_settled(table) | table.answers for table in upload.report.tables}
    options = ImportOptions.checked(upload.options)
    with tempfile.TemporaryFile() as file:
        file.writelines(uploads.content(connection, upload.id))
        parsed = read_file(file, Request(upload.filename, options, "UTC", answers, lookup.known, lookup.history))
    if parsed.blocking:
        return
    known = subjects.instruments_spelt(connection, upload.project_id, parsed.kinds())
    ids, series = {one.name: one.id for one in known.values()}, readings.series_ids(connection, series_ids)
    true_names = {name: known[name].name if name in known else name for name in parsed.kinds()}
    for new in series_of(parsed.batches, true_names, options.repeats, Log()):
        own_id = ids.get(new.instrument, 0)  # it may have been deleted
        if series_id := series.get((own_id, new.quantity)):
            yield series_id, new
        elif series_id := series.get((own_id, TOTAL_OF_STEP.get(new.quantity, ""))):
            yield series_id, replace(new, value=new.value.cumsum().round(9))  # the total before them is gone


def sum_again(connection: Connection, project_id: int, series_ids: list[int], changed_from: datetime | None) -> None:
    """Lifts and steps were added to the total before them. When that changes, they follow."""
    if changed_from is None:
        return
    for upload in uploads.that_said(connection, project_id, [LIFTS_SUMMED, STEPS_SUMMED], series_ids, changed_from):
        shared = [series_id for series_id in upload.series_ids if series_id in series_ids]
        for series_id, new in list(read_again(connection, upload, shared)):
            work.mark_stale(connection, readings.set_values(connection, upload.id, series_id, new))
