"""Final settlement and consolidation of a plate or deep marker."""

from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.faults.rules import is_in_doubt
from pipeline.analyses.instrument.headline import headline, headline_notes
from pipeline.analyses.section.unloading import PlateUnloading, plate_unloading
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.instrument.fitting import ClassicalFits, FittedHold, Fitting
from pipeline.evidence.instrument.outlook import STILL_PARABOLA, Outlook
from pipeline.evidence.scope import Scope
from pipeline.evidence.section.ground import ground_of, main_layer
from pipeline.evidence.series import NO_USABLE_READINGS
from pipeline.methods import forecast as forecasting
from pipeline.methods.common import DAYS_PER_MONTH, Check, survey_noise
from pipeline.methods.consolidation import FieldCoefficients, field_coefficients
from pipeline.methods.rates import current_rate
from pipeline.methods.settlement import Fit
from pipeline.model.base import Json
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, When
from pipeline.model.summary import MOST_TEACHERS, Headline, Summary


class Window(Record):
    start: When
    end: When
    load_kpa: float | None


class Fits(Record):
    asaoka: Fit
    hyperbolic: Fit
    hyperbolic_two_point: Fit
    three_point: Fit
    hoshino: Fit

    @property
    def by_method(self) -> dict[str, Fit]:
        return {method: getattr(self, method) for method in ClassicalFits._fields}


class HoldFits(Fits):
    """The classical fits of one period of constant load."""

    window: Window
    final_mm: float | None
    """The mean of Asaoka and the hyperbola."""
    consolidation: float | None


class ForecastCurve(Record):
    time: list[When]
    settlement_mm: list[float]
    low_mm: list[float]
    """With `high_mm`, the 90 % band."""
    high_mm: list[float]


class Forecast(Record):
    status: Literal["ok", "refused"]
    reason: str | None
    """Also says why there is no final value."""
    final_mm: float | None
    """With creep up to the horizon."""
    final_interval_mm: tuple[float, float] | None
    at_mm: float | None
    at_interval_mm: tuple[float, float] | None
    primary_final_mm: float | None
    """With no further creep."""
    includes_creep: bool
    horizon_years: float | None
    time_constant_days: float | None
    points: int
    checks: list[Check]
    load_guessed: bool | None = None
    curve: ForecastCurve | None = None


class PlateResult(Fits):
    """The `settlement` analysis. A plate with no usable reading has only the required fields."""

    name: str
    readings: int
    status: Literal["ok", "refused"]
    time: When | None = None
    settlement_mm: float | None
    headline: Headline | None = None
    window: Window | None = None
    final_mm: float | None = None
    """The mean of Asaoka and the hyperbola."""
    consolidation: float | None = None
    """The settlement over `final_mm`."""
    residual_mm: float | None = None
    rate_mm_day: float | None = None
    rate_window_days: float | None = None
    rate_mm_month: float | None = None
    load_source: str | None = None
    holds_guessed: bool = False
    field_coefficients: FieldCoefficients | None = None
    holds: list[HoldFits] = []
    settings: Json = {}
    """The instrument's `fit`, as written."""
    notes: list[str] = []
    forecast: Forecast
    unloading: PlateUnloading | None = None


def hold_fits(scope: Scope, fitted: FittedHold) -> HoldFits:
    hold = fitted.hold
    window = Window(start=scope.when(hold.start_day), end=scope.when(hold.end_day), load_kpa=hold.load_kpa)
    return HoldFits(
        window=window, final_mm=fitted.final_mm, consolidation=fitted.consolidation, **fitted.fits._asdict()
    )


def _refused_forecast(reason: str) -> Forecast:
    return Forecast(**vars(forecasting.Forecast("refused", reason)))


def _forecast(outlook: Outlook) -> Forecast:
    published = Forecast(**vars(outlook.forecast))
    if band := outlook.curve:
        published.load_guessed = not outlook.path.is_recorded
        published.curve = ForecastCurve(
            time=outlook.scope.times(band.days),
            settlement_mm=band.settlement_mm.round(1).tolist(),
            low_mm=band.low_mm.round(1).tolist(),
            high_mm=band.high_mm.round(1).tolist(),
        )
    return published


def _coefficients(fitting: Fitting) -> FieldCoefficients | None:
    decay, section = fitting.current.fits.asaoka.parameters.get("decay_per_day"), fitting.scope.section
    if decay is None:
        return None
    if fitting.shows_no_end:
        return FieldCoefficients(None, None, STILL_PARABOLA)
    ground = ground_of(section)
    design_cv = ground.layers[main_layer(ground)].cv_m2_year if ground else None
    return field_coefficients(
        decay,
        ground.path_around_m(main_layer(ground)) if ground else None,
        section.drains if section else None,
        design_cv,
    )


def _notes(fitting: Fitting, left_out: int) -> list[str]:
    notes = []
    if fitting.load is None and fitting.settings.start is None:
        notes.append("There is no load record, so the holds are guessed from the curve. Check the window.")
    if fitting.load_has_changed:
        notes.append("The load has changed since the last reading; the classical fits are for the earlier load.")
    if fitting.current.hold.end_day < fitting.series.days[-1]:
        notes.append("The window ends before the last reading; the classical fits are for that time.")
    if left_out:
        notes.append(f"Flagged readings left out of the fits: {left_out}.")
    if fitting.series.flags:
        notes.append(f"Flagged readings that the fits include: {len(fitting.series.flags)}.")
    return notes


def _fitted(plate: InstrumentEvidence, fitting: Fitting, forecast: Forecast) -> PlateResult:
    days, values, current = fitting.series.days, fitting.series.values, fitting.current
    rate, rate_days = current_rate(days, values, survey_noise(days, values)) or (None, None)
    residual_mm = None
    if current.final_mm and current.record:
        residual_mm = max(current.final_mm - float(current.record.settlement_mm[-1]), 0.0)
    return PlateResult(
        name=plate.name,
        readings=len(plate.settlement),
        status="ok" if current.final_mm else "refused",
        time=plate.scope.when(days[-1]),
        settlement_mm=values[-1],
        **hold_fits(plate.scope, current).given(),
        residual_mm=residual_mm,
        rate_mm_day=rate,
        rate_window_days=rate_days,
        rate_mm_month=rate and rate * DAYS_PER_MONTH,
        load_source=fitting.load.source if fitting.load else None,
        holds_guessed=fitting.load is None,
        field_coefficients=_coefficients(fitting),
        holds=[hold_fits(plate.scope, hold) for hold in fitting.each],
        settings=plate.settings.fit.written(),
        notes=[*plate.gauge.notes, *_notes(fitting, len(plate.settlement) - len(days))],
        forecast=forecast,
    )


def run(case: Case, with_forecast: bool = True) -> Outcome[PlateResult] | None:
    plate = case.instrument
    if not plate.watches(Watches.SETTLEMENT):
        return None
    if plate.outlook is None:
        return Outcome(
            PlateResult(
                name=plate.name,
                readings=len(plate.settlement),
                status="refused",
                settlement_mm=None,
                **ClassicalFits.all_refused(NO_USABLE_READINGS)._asdict(),
                forecast=_refused_forecast(NO_USABLE_READINGS),
            )
        )
    fitting = plate.outlook.fitting
    result = _fitted(plate, fitting, _forecast(plate.outlook) if with_forecast else _refused_forecast("Not asked for"))
    summary = Summary(
        settlement_mm=result.settlement_mm, rate_mm_day=result.rate_mm_day, forecast_mm=result.forecast.final_mm
    )
    if fitting.current.hold.end_day == fitting.series.days[-1] and not fitting.load_has_changed:
        summary.final_mm, summary.consolidation = result.final_mm, result.consolidation
    if with_forecast:
        summary.headline = result.headline = headline(plate.outlook)
        result.notes = [*result.notes, *headline_notes(plate.outlook, result.headline)]
        summary.is_young = plate.watches(Watches.SURFACE) and plate.outlook.is_young
    if not with_forecast or not plate.watches(Watches.SURFACE) or plate.settings.structure:
        return Outcome(result, summary=summary)
    known = plate.scope.experience
    if (len(known) < MOST_TEACHERS or plate.name in known) and not plate.settings.retired and not is_in_doubt(plate):
        summary.experience = plate.outlook.experience()
    judged = plate_unloading(case)
    result.unloading, summary.unloading = judged.result, judged.result.date
    return Outcome(result, None, summary, [], judged.due_day, judged.conditions, judged.held_back)


ANALYSIS = Analysis("settlement", 6, ("instrument",), run)
