"""Files analysed with no database, through the same readers and analyses as the service."""

from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from pipeline.analyses.faults.rules import is_in_doubt
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import gather
from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.scope import Scope
from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import ParsedFile, joined
from pipeline.ingest.reader import read_file
from pipeline.ingest.request import Request
from pipeline.ingest.series import series_of
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.errors import RefusalError
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import READING, Readings
from pipeline.model.site import Instrument, Project
from pipeline.model.subjects import spelling_key
from pipeline.model.summary import MOST_TEACHERS


@dataclass(frozen=True)
class Files:
    """Several files, read as one."""

    name: str
    parsed: ParsedFile
    given: ImportOptions
    remarks: list[str]  # each with its level and its file


def _read(path: Path, options: ImportOptions) -> ParsedFile:
    try:
        with path.open("rb") as file:
            return read_file(file, Request(path.name, options))
    except OSError as error:
        raise RefusalError(f"{path}: {error.strerror}.") from None


def read_files(paths: list[Path], options: ImportOptions) -> Files:
    """All the files as one. A file whose dates settle their order answers for others of its layout."""
    files = [_read(path, options) for path in paths]
    orders = {
        (reading.signature, reading.date_order) for parsed in files for reading in parsed.readings if reading.date_order
    }
    parts, remarks = [], []
    for path, parsed in zip(paths, files, strict=True):
        shown = [
            order for signature, order in orders if any(reading.signature == signature for reading in parsed.readings)
        ]
        if len(shown) == 1 and any(message.option == "date_order" for message in parsed.blocking):
            parsed = _read(path, ImportOptions.checked({**options.written(), "date_order": shown[0]}))
        if parsed.blocking:
            raise RefusalError("\n".join(message.located(path.name) for message in parsed.blocking[:10]))
        parts.append(parsed)
        remarks += [f"{message.level}: {message.located(path.name)}" for message in parsed.messages]
    if len({parsed.in_elapsed_days for parsed in files if parsed.batches}) > 1:
        raise RefusalError("Some files count days and others give dates. Give --start-date, or analyse them apart.")
    return Files(", ".join(path.name for path in paths[:5]), joined(parts), options, remarks)


def cases_of(files: Files, settings: Json) -> tuple[list[Case], list[str]]:
    """One case per instrument, and the remarks on the files. `settings` apply to all the instruments."""
    parsed, log = files.parsed, Log()
    kinds, first_spelling = parsed.kinds(), dict[str, str]()
    true_names = {name: first_spelling.setdefault(spelling_key(name), name) for name in kinds}
    by_instrument: dict[str, dict[str, Readings]] = {}
    for new in series_of(parsed.batches, true_names, files.given.repeats, log):
        readings = np.zeros(len(new.value), READING)
        for column in ("time_us", "depth_m", "value", "mark"):
            readings[column] = getattr(new, column)
        by_instrument.setdefault(new.instrument, {})[new.quantity] = readings
    if log.blocking:
        raise RefusalError("\n".join(message.located(files.name) for message in log.blocking))
    remarks = [*files.remarks, *(f"{message.level}: {message.located(files.name)}" for message in log.messages)]
    zone = ZoneInfo("UTC" if parsed.in_elapsed_days else files.given.timezone or "UTC")
    today = 1e5 if parsed.in_elapsed_days else clock.to_day(clock.now())
    gauges = [
        Gauge(
            Instrument.checked(
                {"name": name, "kind": parsed.suggested.get(name, {}).get("kind", kinds[name]), **settings}
            ),
            readings,
            today,
            zone,
        )
        for name, readings in by_instrument.items()
    ]
    loads = [gauge for gauge in gauges if gauge.watches(Watches.LOAD)]
    shared = loads if sum(gauge.watches(Watches.FILL) for gauge in loads) <= 1 else []
    scope = Scope(
        Project(key="files", name="files"), today, zone, in_elapsed_days=parsed.in_elapsed_days, is_live=False
    )
    cases = [
        Case("instrument", gauge.name, scope, gather(scope, [gauge, *(load for load in shared if load is not gauge)]))
        for gauge in gauges
    ]
    return cases, remarks


def with_experience(cases: list[Case]) -> list[Case]:
    """As in a project, the older plates inform the young ones."""
    plates = [case.instrument for case in cases if case.instrument.watches(Watches.SURFACE)]
    lessons = ((plate.name, plate.outlook.experience()) for plate in plates if plate.outlook and not is_in_doubt(plate))
    known = (
        dict(islice(((name, lesson) for name, lesson in lessons if lesson), MOST_TEACHERS)) if len(plates) > 1 else {}
    )
    return [case.rebuilt(replace(case.scope, experience=known)) for case in cases] if known else cases
