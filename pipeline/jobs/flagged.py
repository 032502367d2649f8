"""Stored readings with the flags that the analyses put on them."""

from pipeline.analyses.case import Case
from pipeline.analyses.gauge import FUTURE_GRACE_DAYS, Series
from pipeline.analyses.measures import measure
from pipeline.jobs.cases import cases_in_batches
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.quantities import KIND_OF_QUANTITY, SETTLEMENT_QUANTITIES, Mark, Review
from pipeline.store import subjects
from pipeline.store.database import Connection
from pipeline.store.readings import State


def _judged_as(case: Case, quantity: str, depth_m: float) -> Series:
    """The derived series whose flags apply to a stored quantity."""
    if quantity in SETTLEMENT_QUANTITIES:
        return case.gauge.settlement_at(depth_m)
    if KIND_OF_QUANTITY[quantity] in ("side_stake", "inclinometer"):
        return measure(case, case.gauge, "lateral_mm")
    return case.gauge.raw(quantity, depth_m)


def flagged_readings(connection: Connection, rows: list[Json]) -> list[Json]:
    owners = subjects.by_ids(connection, {row["subject_id"] for row in rows}) if rows else []
    cases = dict(zip((owner.id for owner in owners), cases_in_batches(connection, owners), strict=True))
    flags: dict[tuple[int, float], dict[float, str]] = {}
    items = []
    for row in rows:
        case, key, day = cases[row["subject_id"]], (row["series_id"], row["depth_m"]), clock.to_day(row["time"])
        if key not in flags:
            series = _judged_as(case, row["quantity"], row["depth_m"])
            flags[key] = {float(series.days[at]): flag for at, flag in series.flags.items()}
        flag = flags[key].get(day) if row["state"] == State.CURRENT else None
        flag = flag or (
            "future"
            if day > case.today + FUTURE_GRACE_DAYS
            else Mark(row["mark"]).name.lower()
            if row["mark"]
            else None
        )
        items.append(
            {
                **row,
                "flag": flag,
                "review": Review(row["review"]).name.lower(),
                "state": State(row["state"]).name.lower(),
            }
        )
    return items
