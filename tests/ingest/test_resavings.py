"""However a table is saved, it gives the same readings or a question; and no bytes crash the reader."""

import csv
import io
from contextlib import suppress
from datetime import datetime, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.model.errors import TooLargeError
from tests.ingest.test_formats import SAMPLES
from tests.support import parse, read

HEADERS = {
    "instrument,time,settlement_{}": ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"),
    "Point,Date,Settlement ({})": ("utf-8", "utf-32", "cp1252"),
    "测点,观测日期,累计沉降/{}": ("utf-8", "gb18030", "utf-16"),
    "측점,측정일,침하량({})": ("utf-8-sig", "cp949"),
}
DATES = (
    "%Y-%m-%d",
    "%Y/%m/%d %H:%M",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y%m%d",
    "%d-%m-%y",
    "%Y-%m-%dT%H:%M:%S",
    "%H:%M:%S %d-%m-%Y",
)


@settings(max_examples=500)
@given(st.data())
def test_a_generated_file_is_read_right_or_asked_about(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    steps = data.draw(st.lists(st.tuples(st.integers(1, 40), st.integers(0, 4000)), min_size=2, max_size=14))
    time, value, truth = datetime(2021, 1, 1) + timedelta(data.draw(st.integers(0, 900))), 5.0, []
    for days, tenths in steps:
        time, value = time + timedelta(days), round(value + tenths / 10, 1)
        truth.append((time, value))
    header, (unit, scale), sign = pick(*HEADERS), pick(("mm", 1), ("cm", 10), ("m", 1000)), pick(1, -1)
    separator, comma, dates = pick(",", ";", "\t", "|"), pick(False, True), pick(*DATES)
    body = [
        ["SP-1", f"{time:{dates}}", f"{sign * value / scale:.8g}".replace(".", "," if comma else ".")]
        for time, value in truth
    ]
    body = body[:: pick(1, -1)]
    body.insert(data.draw(st.integers(0, len(body))), pick([], ["", "", ""]))
    titles = pick([], [["Monthly report 2024"], []], [["Site", "North bank"], ["Issued", "2024-01-05"], []])
    lines = [
        *titles,
        pick(str, str.upper, str.lower)(header.format(unit)).split(","),
        *body,
        *pick([], [[], ["Checked by: Li"]]),
    ]
    text, padding = io.StringIO(), pick([], [""])
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(row + padding for row in lines)
    content = text.getvalue().encode(pick(*HEADERS[header]))

    answers = {
        "date_order": "mdy" if dates.startswith("%m") else "dmy",
        "decimal": "comma" if comma else "point",
        "sign": "down_positive" if sign > 0 else "down_negative",
    }
    asked = {message.option for message in parse(content).log.blocking}
    assert asked <= answers.keys()
    assert read(content, **{option: answers[option] for option in asked}) == {
        ("SP-1", "settlement_mm"): [(f"{t:%Y-%m-%d}", v) for t, v in truth]
    }


@settings(max_examples=600)
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 40),
            st.sampled_from([b"", b",", b"\n", b'"', b"-", b"9", b"\xff", b";", b" ", b"1e308", b"0"]),
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_a_damaged_file_gives_readings_or_a_message(name, damage):
    content = SAMPLES[name].encode()
    for where, length, insert in damage:
        at = int(where * len(content))
        content = content[:at] + insert + content[at + length :]
    with suppress(TooLargeError):
        parsed = parse(content)
        assert parsed.log.blocking or parsed.found or parsed.tests
