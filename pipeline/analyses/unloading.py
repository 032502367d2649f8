"""Whether a section's surcharge may come off: only when every plate in it says so."""

from pipeline.analyses.case import NO_USABLE_READINGS, Analysis, Case, Outcome
from pipeline.analyses.layers import centre_plate
from pipeline.analyses.outlook import plate_outlook
from pipeline.model.base import Json


def run(case: Case) -> Outcome | None:
    plates: list[Json] = []
    for plate in case.active("plate"):
        outlook = plate_outlook(case, plate)
        blank: Json = {
            "status": "unknown",
            "reason": NO_USABLE_READINGS,
            "checks": [],
            "expected": None,
            "earliest": None,
            "latest": None,
        }
        plates.append({"name": plate.name, **(outlook.unloading if outlook else blank)})
    if not plates:
        return None
    waiting = [plate for plate in plates if plate["status"] != "ready"]
    status = (
        "ready"
        if not waiting
        else "not_ready"
        if any(plate["status"] == "not_ready" for plate in waiting)
        else "unknown"
    )
    decision: Json = {"status": status}
    for name in ("expected", "earliest", "latest"):
        dates = [plate[name] for plate in waiting]
        decision[name] = max(dates) if dates and None not in dates else None
    summary: Json = {"unloading": decision}
    if (centre := centre_plate(case)) and (outlook := plate_outlook(case, centre)):
        current = (
            outlook.fitting.current
            if not outlook.fitting.load_has_changed and outlook.fitting.settings.end is None
            else None
        )
        summary |= {
            "centre_plate": centre.name,
            "settlement_mm": float(outlook.fitting.series.values[-1]),
            "forecast_mm": outlook.forecast.final_mm,
        }
        summary |= {"final_mm": current and current.final_mm, "consolidation": current and current.consolidation}
    return Outcome(
        {"name": case.name, **decision, "blocked_by": [plate["name"] for plate in waiting], "plates": plates},
        summary=summary,
    )


ANALYSIS = Analysis("unloading", 1, ("section",), run)
