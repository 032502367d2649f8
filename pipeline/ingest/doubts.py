"""What a person would catch on reading a file beside what is stored: a slip in a name, or in a number."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator

import numpy as np

from pipeline.methods.common import Floats, Mask, fit_line

LOOKALIKES = str.maketrans("oi", "01")
SIDES = set("lcr左中右좌중우")
# The least departure from a trend that is worth a query, in each quantity's unit
LEAST_OFF = {
    "settlement_mm": 20.0,
    "lateral_mm": 20.0,
    "level_m": 0.02,
    "fill_height_m": 2.0,
    "ground_level_m": 2.0,
    **dict.fromkeys(("pore_pressure_kpa", "excess_pressure_kpa", "load_kpa", "vacuum_kpa"), 50.0),
}
OFF_SIGMAS = 8.0
OFF_MULTIPLE = 4.0
WITHOUT_A_TREND = 10.0
FEWEST_FOR_A_TREND = 3
TREND_READINGS = 6
MOST_BY_TREND = 30  # of one series


def _with_one_out(name: str) -> Iterator[tuple[str, int, str]]:
    """The rest of the name, and the place and letter taken out. The last takes out nothing."""
    yield from ((name[:at] + name[at + 1 :], at, letter) for at, letter in enumerate(name))
    yield name, -1, ""


def _tells_apart(letter: str, other: str) -> bool:
    """As the names of neighbours differ: by a number, or by their side."""
    both = letter + other
    return both.isdigit() or set(both) <= SIDES


def likely_slips(new_names: Iterable[str], unread_names: Iterable[str]) -> dict[str, str]:
    """For each new name that is one letter from a known one which the file lacks, that known one."""
    near: dict[str, list[tuple[str, int, str]]] = defaultdict(list)
    for known in unread_names:
        for rest, at, letter in _with_one_out(known.casefold().translate(LOOKALIKES)):
            near[rest].append((known, at, letter))
    found = {}
    for name in new_names:
        for rest, at, letter in _with_one_out(name.casefold().translate(LOOKALIKES)):
            for known, known_at, known_letter in near.get(rest, []):
                is_one_edit = at == known_at or -1 in (at, known_at)
                if is_one_edit and (letter == known_letter or not _tells_apart(letter, known_letter)):
                    found[name] = known
    return found


def _without_steps(days: Floats, values: Floats, least: float) -> Floats:
    """A replaced plate, a rod extension or an earlier slip is no part of the trend or of its scatter."""
    beyond_usual = np.diff(values) - np.median(np.diff(values) / np.diff(days)) * np.diff(days)
    is_step = np.abs(beyond_usual) > max(OFF_MULTIPLE * least, OFF_SIGMAS * float(np.median(np.abs(beyond_usual))))
    stepped: Floats = np.append(0, np.cumsum(beyond_usual * is_step))
    return values - stepped


def likely_next(quantity: str, days: Floats, values: Floats, day: float) -> tuple[float, float] | None:
    """What earlier readings lead one to expect on a day, and how far from that a value may be without a query."""
    if quantity not in LEAST_OFF or not len(days):
        return None
    least, last = LEAST_OFF[quantity], float(values[-1])
    if len(days) < FEWEST_FOR_A_TREND:
        return last, WITHOUT_A_TREND * least * max(1.0, (day - float(days[-1])) / 7)
    values = _without_steps(days, values, least)
    intercept, slope, _ = fit_line(days, values)
    scatter, due = float(np.std(values - intercept - slope * days)), slope * (day - float(days[-1]))
    return last + due, max(least, OFF_SIGMAS * scatter, OFF_MULTIPLE * abs(due))


def expected_if_far(quantity: str, days: Floats, values: Floats) -> float | None:
    """What the earlier readings lead one to expect of the last, if that is far from it."""
    likely = likely_next(quantity, days[:-1], values[:-1], float(days[-1]))
    return likely[0] if likely and abs(values[-1] - likely[0]) > likely[1] else None


def _stands_out(quantity: str, days: Floats, values: Floats) -> dict[int, float]:
    """Readings that leave the line between their neighbours and come back, each with its place on that line."""
    if len(values) < 3:
        return {}
    share = (days[1:-1] - days[:-2]) / (days[2:] - days[:-2])
    between = values[:-2] + share * (values[2:] - values[:-2])
    off, steps = np.abs(values[1:-1] - between), np.diff(values)
    usual = float(np.median(off)) if len(off) > FEWEST_FOR_A_TREND else 0.0
    is_odd = (steps[:-1] * steps[1:] < 0) & (off > max(LEAST_OFF[quantity], OFF_SIGMAS * usual))
    is_odd &= off > np.abs(values[2:] - values[:-2]) * np.maximum(share, 1 - share)
    is_the_worst = (off >= np.append(0, off[:-1])) & (off >= np.append(off[1:], 0))
    return {at + 1: float(between[at]) for at in np.flatnonzero(is_odd & is_the_worst).tolist()}


def _off_its_trend(quantity: str, days: Floats, values: Floats, at: int, odd: Container[int]) -> float | None:
    """After an odd reading, one that goes on from that, or from those before it, is not odd again."""
    before = list(range(max(at - TREND_READINGS, 0), at))
    without_odd = [one for one in before if one not in odd]
    found = [expected_if_far(quantity, days[[*own, at]], values[[*own, at]]) for own in (without_odd, before)]
    return found[0] if len(without_odd) >= FEWEST_FOR_A_TREND and None not in found else None


def _is_before_its_time(quantity: str, values: Floats) -> bool:
    """The first reading is well on among the later ones, as with a wrong year."""
    direction = np.sign(values[-1] - values[1])
    return len(values) > FEWEST_FOR_A_TREND and bool(direction * (values[0] - values[1]) > 2 * LEAST_OFF[quantity])


def odd_readings(quantity: str, days: Floats, values: Floats, is_new: Mask) -> dict[int, float]:
    """Of the new ones, by index: what the readings around each lead one to expect.

    A first file holds the lifts too, which change the trend, so only its last reading is held against that.
    """
    if quantity not in LEAST_OFF or not len(values):
        return {}
    odd = {at: expected for at, expected in _stands_out(quantity, days, values).items() if is_new[at]}
    if is_new[0] and not is_new.all() and _is_before_its_time(quantity, values):
        odd[0] = float(values[1])
    stored = np.flatnonzero(~is_new)
    latest = range(stored[-1] + 1 if len(stored) else len(values) - 1, len(values))
    for at in (at for at in latest[-MOST_BY_TREND:] if at not in odd):
        if (expected := _off_its_trend(quantity, days, values, at, odd)) is not None:
            odd[at] = expected
    return odd
