"""Versions of settings, by which a write from someone who has not seen the latest is refused."""

import hashlib

import orjson

from pipeline.model.base import Json
from pipeline.model.changes import changes
from pipeline.model.errors import StaleError
from pipeline.model.records import dumps
from pipeline.store import projects
from pipeline.store.database import Connection

STALE = "Someone has changed this since you opened it. Nothing was saved. Look at what changed, then save again."


def version_of(settings: object) -> str:
    plain = orjson.loads(dumps(settings))
    return hashlib.sha256(orjson.dumps(plain, option=orjson.OPT_SORT_KEYS)).hexdigest()[:16]


def require_as_seen(connection: Connection, project_id: int, kind: str, present: Json, seen: str | None) -> None:
    """The history supplies what changed, and who changed it."""
    if seen in (None, version_of(present)):
        return
    actors, found = [], []
    for entry in projects.latest_edits(connection, project_id, f"edit {kind.replace('_', ' ')}"):
        before = entry.detail["before"]
        own = [before] if isinstance(before, dict) else [one for one in before if one["name"] == present["name"]]
        actors += [entry.actor] * len(own)
        if own and version_of(own[0]) == seen:
            found = changes(own[0], present)
            break
    raise StaleError(STALE, version_of(present), changes=found, changed_by=list(dict.fromkeys(actors)) if found else [])
