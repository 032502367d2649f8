"""Read a stored upload again, as it was read then, against what the project holds now."""

import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime

import numpy as np

from pipeline.ingest.levelling.runs import IN_DISPUTE
from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import LayoutRead, ParsedFile
from pipeline.ingest.reader import read_file
from pipeline.ingest.request import Request
from pipeline.ingest.series import series_of
from pipeline.ingest.tables.derived import LIFTS_SUMMED, STEPS_SUMMED, TOTAL_OF_STEP
from pipeline.ingest.units import LENGTH_M
from pipeline.jobs.intake.project_lookup import ProjectLookup
from pipeline.model.base import Json
from pipeline.model.quantities import NewReadings
from pipeline.model.subjects import spelling_key
from pipeline.store import projects, readings, subjects, uploads, work
from pipeline.store.database import Connection
from pipeline.store.uploads import StoredUpload


def _as_settled(table: LayoutRead) -> Json:
    """The unit and sign that a table was read with. The readings that showed them may since have been withdrawn."""
    units = [column.get("unit") for column in table.columns if column["role"].startswith(("settlement", "lateral"))]
    settled = {"sign": table.sign, "unit": next((unit for unit in units if unit in LENGTH_M), None)}
    return {name: value for name, value in settled.items() if value}


def _parsed_again(connection: Connection, upload: StoredUpload) -> ParsedFile:
    zone = projects.by_ids(connection, {upload.project_id})[upload.project_id].zone
    lookup = ProjectLookup(lambda: nullcontext(connection), upload.project_id, zone)
    answers = {table.signature: _as_settled(table) | table.answers for table in upload.report.tables}
    options = ImportOptions.checked(upload.options)
    with tempfile.TemporaryFile() as file:
        file.writelines(uploads.content(connection, upload.id))
        known, history = lookup.known, lookup.history
        return read_file(
            file, Request(upload.filename, options, "UTC", answers, known, history, False, lookup.is_disputed)
        )


def read_again(
    connection: Connection, upload: StoredUpload, series_ids: list[int], parsed: ParsedFile | None = None
) -> Iterator[tuple[int, NewReadings]]:
    """Its readings of these series, each with the series' id."""
    parsed = parsed or _parsed_again(connection, upload)
    if parsed.blocking:
        return
    known = subjects.instruments_spelt(connection, upload.project_id, parsed.kinds())
    ids, series = {one.name: one.id for one in known.values()}, readings.series_ids(connection, series_ids)
    true_names = {name: known[name].name if name in known else name for name in parsed.kinds()}
    for new in series_of(parsed.batches, true_names, upload.options.get("repeats"), Log()):
        own_id = ids.get(new.instrument, 0)  # it may have been deleted
        if series_id := series.get((own_id, new.quantity)):
            yield series_id, new
        elif series_id := series.get((own_id, TOTAL_OF_STEP.get(new.quantity, ""))):
            yield series_id, replace(new, value=new.value.cumsum().round(9))  # the total before them is gone


def _after_corrections(new: NewReadings, corrected: dict[int, float]) -> NewReadings:
    """A total that was put right by hand is the one to which the next step is added."""
    values = new.value.copy()
    for at in np.flatnonzero(np.isin(new.time_us, list(corrected))).tolist():
        values[at + 1 :] += corrected[int(new.time_us[at])] - values[at]
    return replace(new, value=values.round(9))


def sum_again(connection: Connection, project_id: int, series_ids: list[int], changed_from: datetime | None) -> None:
    """Lifts and steps were added to the total before them. When that changes, they follow."""
    if changed_from is None:
        return
    for upload in uploads.that_said(connection, project_id, [LIFTS_SUMMED, STEPS_SUMMED], series_ids, changed_from):
        shared = [series_id for series_id in upload.series_ids if series_id in series_ids]
        for series_id, new in list(read_again(connection, upload, shared)):
            followed = _after_corrections(new, readings.of_others_at(connection, upload.id, series_id, new))
            work.mark_stale(connection, readings.set_values(connection, upload.id, series_id, followed))


def reduce_again(connection: Connection, project_id: int, benchmark_names: set[str]) -> int:
    """The levels that hung on these benchmarks follow their levels. Returns how many runs were touched."""
    spellings, count = set(map(spelling_key, benchmark_names)), 0
    for upload in uploads.of_level_runs(connection, project_id):
        sighted = {name for run in upload.report.level_runs for name in (run.start, *(one.name for one in run.points))}
        named = {value for table in upload.report.tables for value in table.answers.get("answers", {}).values()}
        is_concerned = not upload.report.level_runs or spellings & set(map(spelling_key, sighted | named))
        was_in_dispute = any(IN_DISPUTE in warning.text for warning in upload.report.warnings)
        if not (is_concerned or was_in_dispute) or (parsed := _parsed_again(connection, upload)).blocking:
            continue
        changed = set[int]()
        for series_id, new in list(read_again(connection, upload, upload.series_ids, parsed)):
            changed |= readings.set_values(connection, upload.id, series_id, new)
        if changed:
            work.mark_stale(connection, changed)
            warnings = parsed.of("warning")
            uploads.set_report(
                connection, upload.id, replace(upload.report, level_runs=list(parsed.level_runs), warnings=warnings)
            )
            count += max(len(parsed.level_runs), 1)
            spellings |= {spelling_key(run.start) for run in parsed.level_runs}  # it may now be in dispute
    return count
