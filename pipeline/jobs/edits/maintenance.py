"""The times of a maintenance that its user leaves unsaid."""

from datetime import tzinfo

from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.site import Maintenance


def with_its_times(new: Json, old: Json, zone: tzinfo) -> Json:
    """An instrument's settings. A maintenance starts when it is entered, and one that is removed ends now."""
    now = clock.now().astimezone(zone)
    before, after = (Maintenance(**one["maintenance"]) if one.get("maintenance") else None for one in (old, new))
    was_running = before is not None and clock.in_zone(before.end, zone) > now
    if after is None:
        return {**new, "maintenance": {**old["maintenance"], "until": now.isoformat()}} if was_running else new
    is_same = before is not None and (was_running or before.until == after.until)
    if after.since and (is_same or before is None or not _is_same_minute(after, before, zone)):
        return new
    since = old["maintenance"].get("since") if is_same else now.isoformat()
    return {**new, "maintenance": {**new["maintenance"], "since": since or now.isoformat()}}


def _is_same_minute(one: Maintenance, other: Maintenance, zone: tzinfo) -> bool:
    """A form sends the last maintenance's start back with the next one's end."""
    if one.since is None or other.since is None:
        return False
    return abs(clock.to_day(one.since, zone) - clock.to_day(other.since, zone)) < 1 / 1440
