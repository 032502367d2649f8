"""What a verdict rests on, and what of that has since been taken away."""

import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.instrument.gauge import days_of, usable
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.evidence.series import Series
from pipeline.model.held_back import Footing, InstrumentFooting, SeriesEnd
from pipeline.model.instrument_kinds import Watches

KEPT_READINGS = 3  # a slip is borne out by two later readings, and they need the one before them
LONGEST_SLIP = 4  # readings. Judgement: the wrong mark, read for a few surveys
SAME_VALUE = 1e-3
SAME_DAY = 1e-6
# Emptying these takes no evidence away.
NO_EVIDENCE = (
    *("name", "description", "aliases", "section", "retired", "maintenance", "outward_is_negative", "baselines"),
    *("rod_extensions", "planned_lift_m", "planned_loads", "final_height_m", "finished_level_m"),
    *("stages", "schedule", "limits.silent_after_days", "limits.fresh_days", "edges", "is_zone"),
    *("predicted", "limits.predicted_percent", "limits.predicted_least_mm"),
)
EDGE_PATH = "edges."
PRESSURE_ZERO = {"pressure_baselines", "calibrations", "tip_level_m"}


class Loss(NamedTuple):
    how: Literal["gone", "readings", "moved", "zero", "setting", "stage", "neighbour", "edge"]
    instrument: InstrumentFooting | None = None  # as it was. None for a setting of the section
    setting: str = ""  # or the name of the neighbour or the edge

    @property
    def is_of_service(self) -> bool:
        return self.how in ("stage", "neighbour") or self.setting.startswith(("service.", "chainage_m"))


def _given(document: object, path: str = "") -> Iterator[str]:
    if isinstance(document, dict):
        for name, part in document.items():
            if (own := f"{path}.{name}".lstrip(".")) not in NO_EVIDENCE:
                yield from _given(part, own)
    elif isinstance(document, list):
        yield from (own for part in document for own in _given(part, path))
    elif document is not None:
        yield path


def _section_settings(section: SectionEvidence) -> dict[str, int]:
    scope = section.scope
    own = scope.section.written() if scope.section else {}
    own |= {"outline_m": bool(own.get("outline_m")) or None}  # however many corners it has
    given = _given(own | {"limits": scope.limits.written(), "unloading": scope.unloading.written()})
    return Counter([*given, *(EDGE_PATH + name for name in own.get("edges", []))])


def _records(instrument: InstrumentEvidence) -> dict[str, Series]:
    """Its series, a sounding's summed over depth; and its days alone, since a refused survey is in no series."""
    gauge = instrument.gauge
    found = {name: series.past for name, series in instrument.measures.items()}
    for name in instrument.kind.quantities if instrument.watches(Watches.STRENGTH) and len(gauge.reading_days) else ():
        if gauge.has(name):
            counted = gauge.readings[name][usable(gauge.readings[name])]
            days, test = np.unique(days_of(counted), return_inverse=True)
            found[name] = Series(days, np.bincount(test, counted["value"]).astype(float))
    return found | {"surveys": Series(gauge.reading_days, np.zeros(len(gauge.reading_days)))}


def _zero(instrument: InstrumentEvidence) -> int | None:
    if not instrument.watches(Watches.PORE_PRESSURE) or instrument.pore_pressure.static_source == "unknown":
        return None
    return zlib.crc32(instrument.settings.model_dump_json(include=PRESSURE_ZERO).encode())


def _of_instrument(instrument: InstrumentEvidence) -> InstrumentFooting:
    settings, last = instrument.settings, slice(-KEPT_READINGS, None)
    return InstrumentFooting(
        key=instrument.gauge.key,
        name=instrument.name,
        kind=instrument.kind.name,
        side=settings.known_side,
        offset_m=settings.offset_m,
        depth_m=settings.depth_m,
        coordinates=settings.coordinates,
        zero=_zero(instrument),
        settings=Counter(_given(settings.written())),
        ends={
            name: SeriesEnd(days=series.days[last].tolist(), values=series.values[last].tolist(), count=len(series))
            for name, series in _records(instrument).items()
            if len(series)
        },
    )


def _service_day(section: SectionEvidence) -> float | None:
    period = section.life.now
    return period.since_day if period and period.stage == "service" else None


def footing_of(case: Case) -> Footing:
    section = case.section
    return Footing(
        day=section.scope.today,
        settings=_section_settings(section),
        instruments=[_of_instrument(member) for member in active(section.members)],
        service_day=_service_day(section),
        neighbours={one.name: one.chainage_m for one in case.neighbours if one.service},
    )


def _losses_in_service(then: Footing, case: Case) -> Iterator[Loss]:
    if then.service_day is not None and (_service_day(case.section) or 0) > then.service_day + 1:
        yield Loss("stage")
    now = {one.chainage_m for one in case.neighbours if one.service}
    yield from (Loss("neighbour", None, name) for name, chainage_m in then.neighbours.items() if chainage_m not in now)


def _is_borne_out(end: SeriesEnd, series: Series | None) -> bool:
    """Whatever was changed, the readings after it stand as they were."""
    if series is None or not len(series):
        return False
    at = np.minimum(series.days.searchsorted(np.array(end.days) - SAME_DAY), len(series) - 1)
    is_there = np.abs(series.days[at] - end.days) <= SAME_DAY
    shift = np.where(is_there, series.values[at] - end.values, np.nan)
    is_same = np.abs(shift) <= SAME_VALUE
    if end.count - (at[-1] + 1) > LONGEST_SLIP:
        return False
    keeps_its_shape = len(at) == KEPT_READINGS and np.ptp(shift) <= SAME_VALUE  # as after an earlier new baseline
    had_come_back = len(at) == KEPT_READINGS and np.diff(end.values).prod() < 0 and is_same[[0, -1]].all()
    return bool(is_same[-2:].all() or keeps_its_shape or had_come_back)


def is_read_since(then: InstrumentFooting, instrument: InstrumentEvidence, measures: list[str] | None = None) -> bool:
    """In each of these measures; by default in any."""
    now = _records(instrument)
    ends = [(then.ends[name].days[-1], now.get(name)) for name in measures or ["surveys"] if name in then.ends]
    return all(series is not None and len(series) and series.days[-1] > day + SAME_DAY for day, series in ends)


def _emptied(then: dict[str, int], now: dict[str, int]) -> list[str]:
    return [path for path, count in then.items() if now.get(path, 0) < count]


def _losses_of(then: InstrumentFooting, instrument: InstrumentEvidence | None) -> Iterator[Loss]:
    if instrument is None or instrument.kind.name != then.kind:
        yield Loss("gone", then)
        return
    now, records = _of_instrument(instrument), _records(instrument)
    changed = [name for name, end in then.ends.items() if not _is_borne_out(end, records.get(name))]
    if changed and not is_read_since(then, instrument, [name for name in changed if name != "surveys"]):
        yield Loss("readings", then)
    yield from (Loss("setting", then, path) for path in _emptied(then.settings, now.settings)[:1])
    places = ((then.offset_m, now.offset_m), (then.depth_m, now.depth_m))
    if any(None not in place and place[0] != place[1] for place in places):
        yield Loss("moved", then)
    if then.zero not in (None, now.zero):
        yield Loss("zero", then)


def losses(then: Footing, case: Case) -> list[Loss]:
    """Readings that were changed are no loss once the instrument has been read again."""
    present = {member.gauge.key: member for member in active(case.section.members)}
    found = [loss for one in then.instruments for loss in _losses_of(one, present.get(one.key))]
    for path in _emptied(then.settings, _section_settings(case.section)):
        found.append(Loss("edge" if path.startswith(EDGE_PATH) else "setting", None, path.removeprefix(EDGE_PATH)))
    return [*found, *_losses_in_service(then, case)]
