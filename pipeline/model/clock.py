"""Times. The store counts microseconds and the methods count days, both from 1970 in UTC."""

from datetime import UTC, datetime, timedelta, tzinfo

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECONDS_PER_DAY = 86_400_000_000
FIRST_YEAR = 1950
LAST_YEAR = 2200


def now() -> datetime:
    return datetime.now(UTC)


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """A naive time is in the project's zone."""
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def to_day(moment: datetime, zone: tzinfo = UTC) -> float:
    return to_microseconds(in_zone(moment, zone)) / MICROSECONDS_PER_DAY


def to_microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1)


def from_microseconds(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=int(microseconds))


def from_day(day: float, zone: tzinfo = UTC) -> datetime:
    return (EPOCH + timedelta(milliseconds=round(day * 86_400_000))).astimezone(zone)


def last_moment(until: datetime, zone: tzinfo) -> datetime:
    """A bare date means the whole of that day."""
    is_a_date = until.time() == datetime.min.time()
    return in_zone(until + timedelta(days=1, seconds=-1) * is_a_date, zone)
