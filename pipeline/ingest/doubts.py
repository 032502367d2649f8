"""What a person would catch on reading a file beside what is stored: a slip in a name, or in a number."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from pipeline.methods.common import Floats, fit_line

LOOKALIKES = str.maketrans("oi", "01")
SIDES = set("lcr左中右좌중우")
LEAST_OFF_MM, OFF_SIGMAS, OFF_MULTIPLE = 20.0, 8.0, 4.0
FEWEST_FOR_A_TREND = 3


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


def expected_if_far_mm(days: Floats, values_mm: Floats) -> float | None:
    """What the earlier readings lead one to expect of the last, if that is far from it."""
    if len(days) <= FEWEST_FOR_A_TREND:
        return None
    intercept, slope, _ = fit_line(days[:-1], values_mm[:-1])
    scatter_mm, due_mm = (
        float(np.std(values_mm[:-1] - intercept - slope * days[:-1])),
        slope * float(days[-1] - days[-2]),
    )
    allowed_mm = max(LEAST_OFF_MM, OFF_SIGMAS * scatter_mm, OFF_MULTIPLE * abs(due_mm))
    expected_mm = float(values_mm[-2]) + due_mm
    return expected_mm if abs(values_mm[-1] - expected_mm) > allowed_mm else None
