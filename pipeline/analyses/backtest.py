"""Hide a plate's later readings, predict the last one by each method, and score the methods."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pipeline.analyses.case import Case
from pipeline.analyses.fitting import METHODS, plate_fitting
from pipeline.analyses.gauge import Gauge, days_of
from pipeline.analyses.outlook import plate_outlook
from pipeline.methods.common import median, require
from pipeline.methods.forecast import Forecast
from pipeline.methods.settlement import Fit
from pipeline.model.base import Json
from pipeline.model.quantities import Review
from pipeline.model.site import FitSettings

CUTS = (0.3, 0.5, 0.7)
SCORED = ("forecast", *METHODS)


def as_of(case: Case, day: float) -> Case:
    """The case as it stood on a day: no later reading, load or plan, and nothing derived from them."""
    gauges = [
        Gauge(
            gauge.settings,
            {quantity: readings[days_of(readings) <= day + 1e-7] for quantity, readings in gauge.readings.items()},
            day,
            gauge.zone,
        )
        for gauge in case.gauges
    ]
    section = case.section
    if section:
        section = section.model_copy(
            update={"loads": [point for point in section.loads if case.day(point.time) <= day], "planned_loads": []}
        )
    return replace(case, today=day, gauges=gauges, section=section, memo={})


def _without_hindsight(case: Case, day: float) -> Case:
    """A window, a step or a review may have been chosen after seeing the hidden readings."""
    earlier = as_of(case, day)
    plate = earlier.gauge
    plate.settings = plate.settings.model_copy(update={"fit": FitSettings(tan_factor=plate.settings.fit.tan_factor)})
    for readings in plate.readings.values():
        readings["review"][readings["review"] == Review.CONFIRMED] = Review.NONE
    return earlier


def backtest_plate(case: Case, cuts: tuple[float, ...] = CUTS, hold_day: float | None = None) -> list[Json]:
    """One trial per cut of the last hold. The whole record places the cuts; each prediction sees only its own past."""
    fitting = plate_fitting(case, case.gauge)
    if fitting is None or (fitting.current.record is None and hold_day is None):
        return []
    start, end = (
        (fitting.current.hold.start_day, fitting.current.hold.end_day)
        if hold_day is None
        else (hold_day, float(fitting.series.days[-1]))
    )
    last = int(fitting.series.days.searchsorted(end + 1e-7)) - 1
    end, measured_mm = float(fitting.series.days[last]), float(fitting.series.values[last])
    trials = []
    for cut in cuts if measured_mm > 0 else ():
        day = start + cut * (end - start)
        earlier = replace(_without_hindsight(case, day), at_day=end)
        outlook = plate_outlook(earlier, earlier.gauge)
        predicted: dict[str, Fit | Forecast] = (
            {"forecast": outlook.forecast, **outlook.fitting.current.fits} if outlook else {}
        )
        methods = {
            name: {
                "at_mm": fit.at_mm,
                "error": None if fit.at_mm is None else fit.at_mm / measured_mm - 1,
                "reason": fit.reason if fit.at_mm is None else None,
            }
            for name, fit in predicted.items()
        }
        interval = outlook.forecast.at_interval_mm if outlook else None
        trials.append(
            {
                "plate": case.name,
                "cut": cut,
                "cut_time": case.when(day),
                "time": case.when(end),
                "measured_mm": measured_mm,
                "interval_mm": interval,
                "methods": methods,
            }
        )
    return trials


def score(trials: list[Json]) -> list[Json]:
    """Per cut and method. Errors are shares of the measured settlement.

    A method that refuses the hard cases would look good on its own answers, so `forecast_error_on_same` gives
    the forecast's mean error on just those trials.
    """
    rows = []
    for cut in (*sorted({trial["cut"] for trial in trials}), None):
        chosen = [trial for trial in trials if cut in (None, trial["cut"])]
        for method in SCORED if chosen else ():
            answered = [trial for trial in chosen if trial["methods"].get(method, {}).get("error") is not None]
            errors = np.array([trial["methods"][method]["error"] for trial in answered])
            row: Json = {"cut": cut, "method": method, "trials": len(chosen), "refused": len(chosen) - len(answered)}
            row |= dict.fromkeys(
                ("mean_error", "median_error", "bias", "forecast_error_on_same", "coverage", "interval_width")
            )
            if answered:
                same = [
                    abs(error) for trial in answered if (error := trial["methods"]["forecast"]["error"]) is not None
                ]
                row |= {
                    "mean_error": float(np.abs(errors).mean()),
                    "median_error": median(np.abs(errors)),
                    "bias": float(errors.mean()),
                }
                row["forecast_error_on_same"] = float(np.mean(same)) if same else None
            if answered and method == "forecast":
                row["coverage"] = float(
                    np.mean([t["interval_mm"][0] <= t["measured_mm"] <= t["interval_mm"][1] for t in answered])
                )
                row["interval_width"] = float(
                    np.mean([(t["interval_mm"][1] - t["interval_mm"][0]) / t["measured_mm"] for t in answered])
                )
            rows.append(row)
    return rows


def backtest(cases: Iterable[Case], cuts: tuple[float, ...] = CUTS) -> Json:
    require(cuts and all(0 < cut < 1 for cut in cuts), "each cut must be between 0 and 1")
    trials, skipped = [], []
    for case in cases:
        found = backtest_plate(case, cuts)
        trials += found
        skipped += [] if found else [{"plate": case.name, "reason": "It has no last hold with settlement to cut."}]
    return {"summary": score(trials), "trials": trials, "skipped": skipped}
