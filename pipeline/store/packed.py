"""A series' readings as one block of bytes, which is far quicker to fetch than rows."""

from enum import IntEnum

import numpy as np

from pipeline.model.quantities import READING, Readings

POSTGRES_EPOCH_US = 946_684_800_000_000
PACKED = """string_agg(timestamptz_send(time) || float8send(depth_m) || float8send(value)
                       || int2send(mark) || int2send(review), '')"""


class State(IntEnum):
    CURRENT = 0
    SUPERSEDED = 1
    WITHDRAWN = 2


def in_order(readings: Readings) -> Readings:
    """By time, and then by depth."""
    later, deeper = np.diff(readings["time_us"]), np.diff(readings["depth_m"])
    if ((later < 0) | ((later == 0) & (deeper < 0))).any():
        return readings[np.lexsort((readings["depth_m"], readings["time_us"]))]
    return readings


def unpack(packed: bytes | None) -> Readings:
    readings = np.frombuffer(packed or b"", READING.newbyteorder(">")).astype(READING)
    readings["time_us"] += POSTGRES_EPOCH_US
    return in_order(readings)


def pack(readings: Readings) -> bytes:
    packed = readings.astype(READING.newbyteorder(">"))
    packed["time_us"] -= POSTGRES_EPOCH_US
    return packed.tobytes()
