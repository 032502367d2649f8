"""Hide a plate's later readings, predict the last one by each method, and score the methods."""

from collections.abc import Iterable

import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.instrument.fitting import ClassicalFits
from pipeline.methods.common import median, require
from pipeline.methods.forecast import Forecast
from pipeline.methods.settlement import Fit
from pipeline.model.quantities import Review
from pipeline.model.records import Record, When
from pipeline.model.site import FitSettings

CUTS = (0.3, 0.5, 0.7)
SCORED = ("forecast", *ClassicalFits._fields)


class Prediction(Record):
    at_mm: float | None
    error: float | None
    """As a share of the measured settlement."""
    reason: str | None


class Trial(Record):
    plate: str
    cut: float
    cut_time: When
    time: When
    measured_mm: float
    interval_mm: tuple[float, float] | None
    """The forecast's 90 % band."""
    methods: dict[str, Prediction]

    def error(self, method: str) -> float | None:
        return self.methods[method].error if method in self.methods else None


class Score(Record):
    """Errors are shares of the measured settlement."""

    cut: float | None
    """Null for all cuts together."""
    method: str
    trials: int
    refused: int
    mean_error: float | None
    median_error: float | None
    bias: float | None
    forecast_error_on_same: float | None
    """A method that refuses the hard cases looks good on its own answers; this is the forecast's error on those."""
    coverage: float | None
    interval_width: float | None


class SkippedPlate(Record):
    plate: str
    reason: str


class Backtest(Record):
    summary: list[Score]
    trials: list[Trial]
    skipped: list[SkippedPlate]


def _without_hindsight(case: Case, day: float, asked_day: float) -> Case:
    """A window, a step or a review may have been chosen after seeing the hidden readings."""
    earlier = case.as_of(day)
    plate = earlier.instrument.gauge
    plate.settings = plate.settings.model_copy(update={"fit": FitSettings(tan_factor=plate.settings.fit.tan_factor)})
    for readings in plate.readings.values():
        readings["review"][readings["review"] == Review.CONFIRMED] = Review.NONE
    return earlier.asked_for(asked_day)


def _prediction(fit: Fit | Forecast, measured_mm: float) -> Prediction:
    if fit.at_mm is None:
        return Prediction(at_mm=None, error=None, reason=fit.reason)
    return Prediction(at_mm=fit.at_mm, error=fit.at_mm / measured_mm - 1, reason=None)


def _trial(case: Case, cut: float, cut_day: float, end_day: float, measured_mm: float) -> Trial:
    outlook = _without_hindsight(case, cut_day, end_day).instrument.outlook
    predicted = {"forecast": outlook.forecast, **outlook.fitting.current.fits._asdict()} if outlook else {}
    return Trial(
        plate=case.name,
        cut=cut,
        cut_time=case.scope.when(cut_day),
        time=case.scope.when(end_day),
        measured_mm=measured_mm,
        interval_mm=outlook.forecast.at_interval_mm if outlook else None,
        methods={name: _prediction(fit, measured_mm) for name, fit in predicted.items()},
    )


def backtest_plate(case: Case, cuts: tuple[float, ...] = CUTS, hold_day: float | None = None) -> list[Trial]:
    """One trial per cut of the last hold. The whole record places the cuts; each prediction sees only its own past."""
    fitting = case.instrument.fitting
    if fitting is None or (fitting.current.record is None and hold_day is None):
        return []
    days, start, end = fitting.series.days, fitting.current.hold.start_day, fitting.current.hold.end_day
    if hold_day is not None:
        start, end = hold_day, float(days[-1])
    last = int(days.searchsorted(end + 1e-7)) - 1
    end, measured_mm = float(days[last]), float(fitting.series.values[last])
    return [_trial(case, cut, start + cut * (end - start), end, measured_mm) for cut in cuts if measured_mm > 0]


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return float(np.mean(listed)) if listed else None


def _score(cut: float | None, method: str, trials: list[Trial]) -> Score:
    answered = [trial for trial in trials if trial.error(method) is not None]
    errors = np.array([trial.error(method) for trial in answered])
    bands = [
        (trial.measured_mm, *trial.interval_mm) for trial in answered if method == "forecast" and trial.interval_mm
    ]
    return Score(
        cut=cut,
        method=method,
        trials=len(trials),
        refused=len(trials) - len(answered),
        mean_error=_mean(np.abs(errors)),
        median_error=median(np.abs(errors)) if answered else None,
        bias=_mean(errors),
        forecast_error_on_same=_mean(
            abs(error) for trial in answered if (error := trial.error("forecast")) is not None
        ),
        coverage=_mean(low <= measured <= high for measured, low, high in bands),
        interval_width=_mean((high - low) / measured for measured, low, high in bands),
    )


def score(trials: list[Trial]) -> list[Score]:
    """Per cut and method."""
    cuts = (*sorted({trial.cut for trial in trials}), None) if trials else ()
    return [
        _score(cut, method, [trial for trial in trials if cut in (None, trial.cut)])
        for cut in cuts
        for method in SCORED
    ]


def backtest(cases: Iterable[Case], cuts: tuple[float, ...] = CUTS) -> Backtest:
    require(cuts and all(0 < cut < 1 for cut in cuts), "each cut must be between 0 and 1")
    trials, skipped = [], []
    for case in cases:
        found = backtest_plate(case, cuts)
        trials += found
        if not found:
            skipped.append(SkippedPlate(plate=case.name, reason="It has no last hold with settlement to cut."))
    return Backtest(summary=score(trials), trials=trials, skipped=skipped)
