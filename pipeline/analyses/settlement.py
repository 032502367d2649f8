"""Final settlement and consolidation of a plate or deep marker."""

from pipeline.analyses.case import NO_USABLE_READINGS, Analysis, Case, Outcome
from pipeline.analyses.fitting import METHODS, Fitting, plate_fitting
from pipeline.analyses.ground import ground_of, main_layer
from pipeline.analyses.outlook import plate_outlook
from pipeline.methods.common import DAYS_PER_MONTH, survey_noise
from pipeline.methods.consolidation import FieldCoefficients, field_coefficients
from pipeline.methods.forecast import Forecast
from pipeline.methods.rates import current_rate
from pipeline.methods.settlement import refused
from pipeline.model.base import Json


def run_classical(case: Case) -> Outcome | None:
    plate = case.gauge
    if plate.settings.kind not in ("plate", "deep_marker"):
        return None
    fitting = plate_fitting(case, plate)
    result: Json = {"name": plate.name, "readings": len(plate.settlement)}
    if fitting is None:
        fits = dict.fromkeys(METHODS, refused(NO_USABLE_READINGS))
        return Outcome(
            {
                **result,
                "status": "refused",
                "settlement_mm": None,
                **fits,
                "forecast": Forecast("refused", NO_USABLE_READINGS),
            }
        )
    days, values, current = fitting.series.days, fitting.series.values, fitting.current
    rate, rate_days = current_rate(days, values, survey_noise(days, values)) or (None, None)
    result |= {
        "status": "ok" if current.final_mm else "refused",
        "time": case.when(days[-1]),
        "settlement_mm": float(values[-1]),
        **current.published(case),
    }
    result |= {
        "residual_mm": max(current.final_mm - float(current.record.settlement_mm[-1]), 0.0)
        if current.final_mm and current.record
        else None,
        "rate_mm_day": rate,
        "rate_window_days": rate_days,
        "rate_mm_month": rate and rate * DAYS_PER_MONTH,
        "load_source": fitting.load and fitting.load.source,
        "holds_guessed": fitting.load is None,
        "field_coefficients": _coefficients(case, fitting),
        "holds": [hold.published(case) for hold in fitting.each],
        "settings": plate.settings.fit.written(),
        "notes": [*plate.notes, *_notes(fitting, len(plate.settlement) - len(days))],
    }
    summary = {name: result[name] for name in ("settlement_mm", "rate_mm_day")}
    if current.hold.end_day == days[-1] and not fitting.load_has_changed:
        summary |= {name: result[name] for name in ("final_mm", "consolidation")}
    return Outcome(result, summary=summary)


def run(case: Case) -> Outcome | None:
    outcome, plate = run_classical(case), case.gauge
    if outcome and (outlook := plate_outlook(case, plate)):
        outcome.result["forecast"] = outlook.published()
        outcome.summary["forecast_mm"] = outlook.forecast.final_mm
        if plate.settings.kind == "plate" and not plate.settings.structure:
            outcome.result["unloading"] = decision = outlook.unloading
            outcome.summary["unloading"] = {
                name: decision[name] for name in ("status", "expected", "earliest", "latest")
            }
    return outcome


def _coefficients(case: Case, fitting: Fitting) -> FieldCoefficients | None:
    decay = fitting.current.fits["asaoka"].parameters.get("decay_per_day")
    if decay is None:
        return None
    ground = ground_of(case.section)
    design_cv = ground.layers[main_layer(ground)].cv_m2_year if ground else None
    return field_coefficients(
        decay, ground.drainage_path_m if ground else None, case.section.drains if case.section else None, design_cv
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


ANALYSIS = Analysis("settlement", 1, ("instrument",), run)
