"""Flat tables for dashboards. Their columns are fixed: new ones are only ever added at the end."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

import numpy as np

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.methods.common import SEVERITY, Verdict
from pipeline.methods.rates import rates_per_day
from pipeline.methods.thinning import keep_extremes
from pipeline.model.base import Json
from pipeline.model.instrument_kinds import DEFAULT_KIND, KINDS
from pipeline.model.quantities import OTHER_QUANTITY, unit_of
from pipeline.model.records import Record
from pipeline.model.stages import Stage
from pipeline.model.summary import Readiness
from pipeline.store.records import Span

STATUS_OF_SEVERITY = {severity: status for status, severity in SEVERITY.items()}
GREENS = {
    "status": "ok",
    "stability": "ok",
    "service": "ok",
    "acceptance": "ok",
    "next_lift": "yes",
    "unloading": "ready",
}


class StatusRow(Record):
    """One subject. What does not apply to its kind is null."""

    name: str
    kind: str
    """`section`, `instrument`, `structure`, `foundation` or `load_test`."""
    instrument_kind: str | None
    group: str | None
    """The section, structure or foundation that it is in."""
    chainage_m: float | None
    status: Verdict
    is_stale: bool
    """Something new waits to be analysed. Until then, what was green reads `unknown`."""
    stage: Stage | None
    stability: Verdict | None
    next_lift: Literal["yes", "no", "unknown"] | None
    next_lift_applies: bool | None
    next_lift_by_waiver: bool | None
    no_edge_watched: bool | None
    permitted_m: float | None
    unloading: Readiness | None
    unloading_applies: bool | None
    unloading_by_waiver: bool | None
    unloading_expected: datetime | None
    service: Verdict | None
    acceptance: Verdict | None
    height_m: float | None
    settlement_mm: float | None
    rate_mm_day: float | None
    final_mm: float | None
    """By the forecast, with its 90 % range in the next two."""
    final_low_mm: float | None
    final_high_mm: float | None
    consolidation: float | None
    lateral_mm: float | None
    factor_of_safety: float | None
    tilt: float | None
    characteristic: float | None
    value: float | None
    """An instrument's latest, of its main quantity."""
    unit: str | None
    read_at: datetime | None
    simulated: bool


class SeriesRow(Record):
    """One reading, after baselines and calibrations."""

    instrument: str
    time: datetime
    quantity: str
    value: float
    unit: str
    rate_per_day: float | None
    """Since the latest reading that is about a day earlier, or more."""
    flag: str | None
    fill_m: float | None
    simulated: bool


STATUS_COLUMNS = tuple(StatusRow.model_fields)
SERIES_COLUMNS = tuple(SeriesRow.model_fields)


def _latest(stored: Json) -> tuple[float | None, str | None]:
    kind, latest = KINDS[stored["instrument_kind"]], stored["latest"] or {}
    name = next((name for group in kind.reported for name in group if name in latest), None)
    if name is None:
        return None, None
    return latest[name], stored["unit"] if name == OTHER_QUANTITY else unit_of(name)


def status_row(stored: Json, is_simulated: bool) -> Json:
    """Changes the row that it is given. A record for each would take longer than the query."""
    is_an_instrument = stored["kind"] == "instrument"
    stored["instrument_kind"] = (stored["own_kind"] or DEFAULT_KIND) if is_an_instrument else None
    stored["value"], stored["unit"] = _latest(stored) if is_an_instrument else (None, None)
    stored["status"], stored["simulated"] = STATUS_OF_SEVERITY[stored["severity"]], is_simulated
    if stored["is_stale"]:
        stored |= {name: "unknown" for name, green in GREENS.items() if stored[name] == green}
        stored["permitted_m"] = None
    return {name: stored[name] for name in STATUS_COLUMNS}


def series_rows(
    instrument: InstrumentEvidence, quantity: str, span: Span, most_points: int | None
) -> Iterator[tuple[object, ...]]:
    series, scope = instrument.measure(quantity), instrument.scope
    inside = np.flatnonzero((series.days >= span[0] - 1e-8) & (series.days <= span[1] + 1e-8))
    if not len(inside):
        return
    shown = inside[keep_extremes(series.values[inside], most_points)] if most_points else inside
    rates = rates_per_day(series.days, series.values, instrument.limits.rate_window_days)[shown].round(6)
    load, unit = instrument.load, instrument.settings.unit_of(quantity)
    fills_m = load.fill_at(series.days[shown]) / scope.fill_weight_kn_m3 if load else np.full(len(shown), np.nan)
    figures = (np.where(np.isfinite(own), own, None).tolist() for own in (rates, fills_m.round(3)))  # type: ignore[call-overload]
    for at, time, rate, fill_m in zip(shown.tolist(), scope.times(series.days[shown]), *figures, strict=True):
        value, flag = round(float(series.values[at]), 6), series.flags.get(at)
        yield instrument.name, time, quantity, value, unit, rate, flag, fill_m, scope.project.simulated
