"""Real level runs, against the heights that the levels themselves worked out."""

import re

import pytest

from tests.support import parse

FILES = ("DAY1302.GSI", "DOM0112.GSI", "GRO2209.GSI", "KOL0708.GSI", "BOT12210.DAT", "LIH2103.DAT")


def own_heights_m(lines):
    """By row, without the heights from which lines start and the lines that close them."""
    for row, text in enumerate(lines, 1):
        if found := re.search(r" 83\.\.[02]8([-+]\d+)", text):
            yield row, int(found[1]) / 1e5
        elif "#####" not in text and (found := re.search(r"\d\d:\d\d.*\|Z +(\S+)", text)):
            yield row, float(found[1])


@pytest.mark.parametrize("name", FILES)
def test_every_height_agrees_with_the_levels_own(field_data, name):
    content = (field_data / "levelling" / name).read_bytes()
    points = sorted((one.row, one.level_m) for run in parse(content, name).level_runs for one in run.points)
    heights = list(own_heights_m(content.decode("latin-1").splitlines()))
    assert len(heights) > 30
    for row, height_m in heights:
        assert [level_m for own, level_m in points if own <= row][-1] == pytest.approx(height_m, abs=3e-4), row
