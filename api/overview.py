"""A project at a glance. Its cost does not grow with the number of readings, and its lists are bounded."""

from api.http.schemas import VERDICTS
from pipeline.model.base import Json
from pipeline.store import alarms, outbox, work
from pipeline.store import overview as queries
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject

ALARMS_SHOWN, SECTIONS_SHOWN, NAMES_SHOWN = 6, 30, 12


def standings(connection: Connection, project_id: int, kind: str, limit: int) -> list[Json]:
    found = queries.worst_first(connection, project_id, kind, limit)
    return [
        {
            "name": row["name"],
            "status": VERDICTS[row["severity"]],
            "chainage_m": row["chainage_m"],
            "summary": row["summary"],
        }
        for row in found
    ]


def overview(connection: Connection, project: StoredProject) -> Json:
    counts: dict[str, dict[str, int]] = {}
    for row in queries.counts(connection, project.id):
        counts.setdefault(row["kind"], {})[VERDICTS[row["severity"]]] = row["count"]
    counts.pop("site", None)
    return {
        "simulated": project.settings.simulated,
        "counts": counts,
        "open_alarms": alarms.count_open(connection, project.id),
        "alarms": alarms.most_pressing(connection, project.id, False, ALARMS_SHOWN),
        "silent": [alarm["subject"] for alarm in alarms.most_pressing(connection, project.id, True, NAMES_SHOWN)],
        "may_take_lift": queries.decided(connection, project.id, "next_lift", "yes", NAMES_SHOWN),
        "ready_to_unload": queries.decided(connection, project.id, "unloading", "ready", NAMES_SHOWN),
        "sections": standings(connection, project.id, "section", SECTIONS_SHOWN),
        "undelivered": outbox.count_troubled(connection, project.id),
        "recomputing": work.has_pending(connection, project.id),
        "workers": work.live_workers(connection),
    }
