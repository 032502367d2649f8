"""The table that every monitoring report has: each instrument's previous and current value, change and rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from api.reports.period import Period
from api.views.blocks import Cell, Table, View, number
from api.views.rain import measures_rain, rainfall
from pipeline.analyses.instrument import schedule
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.series import Series
from pipeline.jobs.cases import cases_in_batches
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import OTHER_QUANTITY, unit_of
from pipeline.store.subjects import Standing

MOVEMENTS = ("settlement_mm", "lateral_mm")  # they count from their own zero


@dataclass(frozen=True)
class DatedValue:
    day: float
    value: float


@dataclass(frozen=True)
class ReportedInstrument:
    standing: Standing
    quantity: str
    previous: DatedValue | None  # the last before the period; for a new instrument, its first
    current: DatedValue | None  # the last in the period
    total: float | None
    is_flagged: bool
    limit: str
    fill_m: float | None
    has_alarmed: bool
    was_due: bool

    @property
    def unit(self) -> str:
        return (
            self.standing.subject.settings.get("unit", "")
            if self.quantity == OTHER_QUANTITY
            else unit_of(self.quantity)
        )

    @property
    def is_missed(self) -> bool:
        return self.current is None and self.was_due


def _rain_since(gauge: InstrumentEvidence, first_day: float) -> Series:
    """From nothing at the start, so that the change in the period is all that fell in it."""
    fallen = rainfall(gauge).since(first_day)
    return Series(np.append(first_day - 1e-5, fallen.days), np.append(0, np.cumsum(fallen.values)))


def _measures(one: InstrumentEvidence) -> Iterator[tuple[str, Series]]:
    groups = list(one.kind.reported)
    if one.watches_toe and not one.watches(Watches.TOE):
        groups.append(("lateral_mm",))
    for names in groups:
        limited = [own.quantity for own in one.settings.thresholds if own.quantity in names]
        first_read = next((name for name in names if len(one.measure(name))), names[0])
        for name in dict.fromkeys(limited or [first_read]):
            yield name, one.plate.settlement if name == "settlement_mm" else one.measure(name)


def _limit(one: InstrumentEvidence, quantity: str) -> str:
    rates = {"settlement_mm": one.rate_limits.settlement_mm_day, "lateral_mm": one.rate_limits.lateral_mm_day}
    limits = [f"{rates[quantity]:g} mm/d"] if quantity in rates else []
    for own in (own for own in one.settings.thresholds if own.quantity == quantity):
        levels = "/".join(f"{level:g}" for level in (own.warning, own.action) if level is not None)
        limits.append(
            f"{'≥ ' * (own.direction == 'below')}{levels} {one.settings.unit_of(quantity)}{'/d' * (own.on == 'rate')}"
        )
    return "; ".join(limits) or "–"


def _entry(
    period: Period, standing: Standing, one: InstrumentEvidence, quantity: str, series: Series
) -> ReportedInstrument:
    series = _rain_since(one, period.start_day) if measures_rain(one) and len(series) else series
    first, after_last = (
        int(series.days.searchsorted(period.start_day - 1e-7)),
        int(series.days.searchsorted(period.end_day + 1e-7)),
    )
    readings = {
        at: DatedValue(float(series.days[at]), float(series.values[at]))
        for at in (max(first - 1, 0), after_last - 1)
        if 0 <= at < after_last
    }
    current = readings[after_last - 1] if after_last > first else None
    previous = readings.get(max(first - 1, 0)) if first or after_last > 1 else None
    latest, fill_m = current or previous, None
    zero = 0.0 if quantity in (*MOVEMENTS, "fill_height_m") or latest is None else float(series.values[0])
    if one.load and latest:
        fill_m = float(one.load.fill_at(np.array([latest.day]))[0]) / one.scope.fill_weight_kn_m3
    flags = one.measure(quantity).flags  # with those that only the load can give
    is_flagged = current is not None and (
        after_last - 1 in flags or (previous is not None and flags.get(first - 1) == "spike")
    )
    limit = _limit(one, quantity)
    total, has_alarmed = (
        latest.value - zero if latest and quantity != OTHER_QUANTITY else None,
        one.name in period.alarmed_names,
    )
    due_day = schedule.due_day(one)
    was_due = not schedule.has_done_its_job(one) and (due_day is None or due_day < period.end_day)
    return ReportedInstrument(
        standing, quantity, previous, current, total, is_flagged, limit, fill_m, has_alarmed, was_due
    )


def entries_of(period: Period) -> list[ReportedInstrument]:
    """Section by section, from left to right. A section's fill gauge shows in its instruments' rows."""
    order = {section.subject.name: at for at, section in enumerate(period.sections)}

    def place(standing: Standing) -> tuple[int, str, float, int]:
        own = standing.subject
        return (
            order.get(own.parent_name or "", len(order)),
            own.parent_name or "",
            own.settings.get("offset_m") or 0,
            own.id,
        )

    wanted = sorted(period.standings["instrument"], key=place)
    wanted = [one for one in wanted if not one.subject.watches(Watches.FILL) or not one.subject.parent_id]
    raw, found = (period.start_day - 1, period.end_day), []
    cases = cases_in_batches(period.sources.connection, [one.subject for one in wanted], raw=raw)
    for standing, case in zip(wanted, cases, strict=True):
        own = [_entry(period, standing, case.instrument, *measure) for measure in _measures(case.instrument)]
        found += [entry for entry in own if entry.current or not case.instrument.settings.retired]
    return found


def _status(view: View, entry: ReportedInstrument) -> Cell:
    standing = entry.standing
    if standing.summary.under_maintenance:
        return view.status("maintenance")
    if standing.status in ("warning", "action") and not (standing.summary.overdue and entry.current is None):
        return view.status(standing.status)
    if entry.current is None:
        return view.status("not_read")
    if entry.has_alarmed:
        return view.status("has_alarmed")
    return view.status("doubtful" if entry.is_flagged else standing.status)


def _row(view: View, entry: ReportedInstrument) -> list[Cell | str]:
    previous, current, digits = (
        entry.previous,
        entry.current,
        2 if entry.quantity.endswith(("_m", OTHER_QUANTITY)) else 1,
    )
    # From the figures as printed, so that a checker's subtraction agrees.
    before, now = (round(one.value, digits) if one else None for one in (previous, current))
    change = None if before is None or now is None else now - before
    rate = change / (current.day - previous.day) if change is not None and previous and current else None
    dates = [view.date(one.day)[5:] if one else "–" for one in (previous, current)]
    subject = entry.standing.subject
    return [
        subject.parent_name or "–",
        subject.name,
        dates[0],
        number(before, digits),
        dates[1],
        number(now, digits),
        number(change, digits),
        number(entry.total, digits),
        number(rate, digits + 1),
        entry.limit,
        number(entry.fill_m, 2),
        _status(view, entry),
    ]


def tables(view: View, entries: list[ReportedInstrument]) -> dict[str, Table]:
    """One for each quantity, by its name with its unit."""
    found = {}
    kinds = {(entry.quantity, entry.unit) for entry in entries}
    for quantity, unit in sorted(kinds, key=lambda own: (own[0] != "settlement_mm", own[0] != "lateral_mm", own)):
        header = [
            view("Section"),
            view("Instrument"),
            view("Previous date"),
            view("Previous"),
            view("Current date"),
            view("Current"),
        ]
        header += [view("Change in the period"), view("Cumulative"), f"{view('Rate')} ({unit}/d)", view("Limit")]
        rows = [_row(view, entry) for entry in entries if (entry.quantity, entry.unit) == (quantity, unit)]
        title = view.label(quantity) + f" ({unit})" * bool(unit and quantity == OTHER_QUANTITY)
        found[title] = Table([*header, view.label("fill_m"), view("Status")], rows)
    return found
