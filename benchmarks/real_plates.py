"""The real plates of the field data, each with its site and the start of its last hold."""

from datetime import UTC, datetime
from typing import NamedTuple

from pipeline.evidence.case import Case
from pipeline.ingest.options import ImportOptions
from pipeline.jobs.intake.offline import cases_of, read_files
from pipeline.model.clock import to_day

# The Hong Kong days are model-labelled, from plots; the others come with the records.
HOLD_DAYS = {
    "Korea": {"korea-S-12": 166, "korea-SP-11": 300, "korea-SP-17": 619, "korea-SP-23": 435, "korea-SP-28": 501},
    "Hong Kong": {"hong-kong-RB-170": 7, "hong-kong-DS11": 195},
    "Hansweert": {"hansweert-269-4": 1},
}
BAEC_HOLD_DAY = to_day(datetime(2015, 5, 26, tzinfo=UTC))
DELTARES_HOLD_DAY = 379.0
# Model-labelled too
RECLAMATION_HOLD_DAY = to_day(datetime(2025, 6, 11, tzinfo=UTC))
EARLY_RECLAMATION_HOLD_DAYS = {"SM-61": to_day(datetime(2025, 5, 5, tzinfo=UTC))}


class RealPlate(NamedTuple):
    site: str
    case: Case
    hold_day: float


def _read(path, **options):
    (case,), _ = cases_of(read_files([path], ImportOptions(**options)), {})
    return case


def real_plates(folder):
    plates = [
        RealPlate(site, _read(folder / "plates" / f"{name}.csv"), float(day))
        for site, days in HOLD_DAYS.items()
        for name, day in days.items()
    ]
    plates += [RealPlate("BAEC", _read(path), BAEC_HOLD_DAY) for path in sorted(folder.glob("baec/*.csv"))]
    plates += [
        RealPlate("Reclamation", _read(path), EARLY_RECLAMATION_HOLD_DAYS.get(path.stem, RECLAMATION_HOLD_DAY))
        for path in sorted(folder.glob("reclamation/*.csv"))
    ]
    return [*plates, RealPlate("Deltares", _read(folder / "deltares" / "Tutorial-3.txt", unit="m"), DELTARES_HOLD_DAY)]
