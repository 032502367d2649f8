"""What has changed since a dashboard last asked."""

import math
from dataclasses import dataclass

from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.errors import RefusalError
from pipeline.store.database import Connection, rows, scalar

# Column: its path in the summary
FIGURES = {
    "stage": "stage",
    "stability": "stability",
    "next_lift": "next_lift,status",
    "next_lift_applies": "next_lift,applies",
    "next_lift_by_waiver": "next_lift,by_waiver",
    "no_edge_watched": "next_lift,no_edge_watched",
    "permitted_m": "next_lift,permitted_m",
    "unloading": "unloading,status",
    "unloading_applies": "unloading,applies",
    "unloading_by_waiver": "unloading,by_waiver",
    "unloading_expected": "unloading,expected",
    "service": "service,status",
    "acceptance": "acceptance",
    "height_m": "height_m",
    "settlement_mm": "settlement_mm",
    "rate_mm_day": "rate_mm_day",
    "final_mm": "headline,final_mm",
    "final_low_mm": "headline,final_interval_mm,0",
    "final_high_mm": "headline,final_interval_mm,1",
    "consolidation": "headline,consolidation",
    "lateral_mm": "lateral_mm",
    "factor_of_safety": "factor_of_safety",
    "tilt": "tilt",
    "characteristic": "characteristic",
    "latest": "latest",
    "read_at": "read_at",
}
REDRAWING = "instrument|reading|withdraw|runs|merge|project|section"  # in the actions that may change a whole series


@dataclass(frozen=True)
class FlatStandings:
    rows: list[Json]
    cursor: str


def _require_a_snapshot(cursor: str) -> None:
    first, after, running = cursor.split(":")
    listed = [int(one) for one in running.split(",") if one]
    if (
        not int(first) % 2**32 > 2
        or int(first) > int(after)
        or listed != sorted(listed)
        or not all(int(first) <= one < int(after) for one in listed)
    ):
        raise RefusalError("The cursor is not one that this route gave.")


def standings(connection: Connection, project_id: int, kind: str | None, cursor: str | None) -> FlatStandings:
    """In a snapshot. The cursor says which transactions the last answer saw, since they do not commit in order."""
    if cursor:
        _require_a_snapshot(cursor)
    figures = ", ".join(f"summary #> '{{{path}}}'" for path in FIGURES.values())
    query = f"""SELECT own.name, own.kind, own.settings ->> 'kind' AS own_kind, parent.name AS "group", severity,
                       own.settings -> 'chainage_m' AS chainage_m, own.settings ->> 'unit' AS unit,
                       waiting.subject_id IS NOT NULL AS is_stale, json_build_array({figures}) AS figures
                FROM (SELECT subject_id, severity, changed_in, summary || '{{}}' AS summary FROM standings
                      WHERE project_id = :project AND kind = coalesce(:kind, kind) OFFSET 0) AS standing
                JOIN subjects AS own ON own.id = standing.subject_id AND own.kind NOT IN ('site', 'deleted')
                LEFT JOIN subjects AS parent ON parent.id = own.parent_id
                LEFT JOIN (SELECT DISTINCT subject_id FROM stale) AS waiting USING (subject_id)
                WHERE waiting.subject_id IS NOT NULL OR CAST(:seen AS text) IS NULL
                   OR NOT pg_visible_in_snapshot(CAST(CAST(changed_in AS text) AS xid8), CAST(:seen AS pg_snapshot))
                   OR pg_snapshot_xmax(CAST(:seen AS pg_snapshot)) > pg_snapshot_xmax(pg_current_snapshot())
                ORDER BY own.kind DESC, own.settings -> 'chainage_m', own.name"""
    found = rows(connection, query, project=project_id, kind=kind, seen=cursor)
    for row in found:
        row.update(zip(FIGURES, row.pop("figures"), strict=True))
    return FlatStandings(found, scalar(connection, "SELECT CAST(pg_current_snapshot() AS text)"))


def first_changed_days(connection: Connection, project_id: int, subject_ids: list[int], after: int) -> dict[int, float]:
    """By instrument, after this entry of the audit trail. Minus infinity where all of its series may have changed."""
    edited = "SELECT 1 FROM audit WHERE project_id = :project AND id > :after AND action ~ :redrawing LIMIT 1"
    if rows(connection, edited, project=project_id, after=after, redrawing=REDRAWING):
        return dict.fromkeys(subject_ids, -math.inf)
    query = """SELECT subject_id, min(CAST(detail ->> 'earliest_written' AS timestamptz)) AS first
               FROM (SELECT detail FROM audit WHERE project_id = :project AND id > :after AND action = 'upload'
                     OFFSET 0) AS later
               JOIN uploads ON uploads.id = CAST(detail ->> 'upload' AS int) JOIN series ON series.id = ANY(series_ids)
               WHERE subject_id = ANY(:ids) GROUP BY subject_id"""
    found = rows(connection, query, project=project_id, after=after, ids=subject_ids)
    return {row["subject_id"]: clock.to_day(row["first"]) for row in found if row["first"]}
