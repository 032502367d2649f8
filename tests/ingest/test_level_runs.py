"""Level books and levels' files. All readings are invented, and the expected levels are worked by hand."""

import pytest
from pytest import approx

from pipeline.methods.common import InputError
from pipeline.methods.levelling import BookRow, KnownLevel, level_run
from pipeline.model.quantities import Mark
from tests.support import parse

# Collimation 13.925, then 14.194. It closes 2 mm high over 170 m, of which the first set-up is 82.5 m.
BOOK = """Level book,,,,,
Date: 2026-03-02,,,,,
Point,BS,IS,FS,Distance (m),RL
BM1,1.425,,,40,12.500
SP-1,,2.113,,,11.812
TP1,1.871,,1.602,85,12.323
SP-2,,0.954,,,13.240
BM1,,,1.692,45,12.502
Sum,3.296,,3.294,,
"""
LEVELS = [("SP-1", 11.812), ("TP1", 12.323), ("SP-2", 13.240), ("BM1", 12.502)]
CHINESE = """水准测量记录,,,,,,
观测日期:2026年3月2日,,,,,,
测点,水准尺读数(mm),,,视线高(m),高程(m),备注
,后视,中视,前视,,,
BM1,1425,,,13.925,12.500,
SP-1,,2113,,,11.812,
TP1,,,1602,,12.323,
TP1,1871,,,14.194,,
SP-2,,954,,,13.240,
BM1,,,1692,,12.502,
∑,3296,,3294,,,
"""
BY_SET_UP = """Date,From,To,Backsight,Intermediate,Foresight
2026-03-02,BM1,SP-1,1.425,2.113,
2026-03-02,,TP1,,,1.602
2026-03-02,TP1,SP-2,1.871,0.954,
2026-03-02,,BM1,,,1.692
"""
SIGHTS = [("BM1", "back", 1.425), ("SP-1", "between", 2.113), ("TP1", "fore", 1.602)]
SIGHTS += [("TP1", "back", 1.871), ("SP-2", "between", 0.954), ("BM1", "fore", 1.692)]


def gsi(sights=SIGHTS, digits=8, start_m=12.5):
    index = {"back": "331", "fore": "332", "between": "333", "back again": "335", "fore again": "336"}
    rows = [f"410001+{'?......1':0>{digits}}", f"110002+{sights[0][0]:0>{digits}} 83..58+{start_m * 1e5:0{digits}.0f}"]
    for at, (point, kind, staff_m) in enumerate(sights, 3):
        words = (
            f"11{at:04}+{point:0>{digits}}",
            f"32...8+{2e6:0{digits}.0f}",
            f"{index[kind]}.08+{staff_m * 1e5:0{digits}.0f}",
        )
        rows.append(" ".join(words))
    return "".join(f"{'*' * (digits == 16)}{row} \r\n" for row in rows)


def dini(sights=SIGHTS, codes=("Rb", "Rf", "Rz")):
    code, blank = dict(zip(("back", "fore", "between"), codes, strict=True)), " " * 22
    rows = [
        f"TO  Start-Line         BF     1|{blank}|{blank}|{blank}",
        f"KD1 {'BM1':>8}{'1':>19}|{blank}|{blank}|Z 12.50000 m",
    ]
    for point, kind, staff_m in sights:
        rows.append(f"KD1 {point:>8}#####  02:38:091   1|{code[kind]} 9.99999 m|HD 20.000 m|{blank}")
        rows.append(f"KD1 {point:>8}      02:38:091   1|{code[kind]} {staff_m:.5f} m|HD 20.000 m|{blank}")
    return "".join(f"For M5|Adr {at:5}|{row}| \r\n" for at, row in enumerate(rows, 1))


def warnings_of(parsed):
    return " ".join(one.text for one in parsed.log.of("warning"))


@pytest.mark.parametrize(
    ("content", "start_m"),
    [
        (BOOK, 12.5),
        (CHINESE, 12.5),
        (BY_SET_UP, 0),
        (gsi(), 12.5),
        (gsi(digits=16), 12.5),
        (dini(), 12.5),
        (dini(codes=("Lr", "Lv", "Lz")), 12.5),
    ],
    ids=["book", "chinese", "by set-up", "gsi-8", "gsi-16", "dini", "german"],
)
def test_every_format_gives_the_same_reduction(content, start_m):
    parsed = parse(content, time="2026-03-02")
    (run,) = parsed.level_runs
    assert [(one.name, one.level_m - start_m + 12.5) for one in run.points] == [(name, approx(m)) for name, m in LEVELS]
    assert (run.status, run.misclosure_mm, warnings_of(parsed)) == ("closed", approx(2), "")
    assert set(parsed.kinds()) == {"BM1", "SP-1", "SP-2"}


def test_the_misclosure_is_checked_by_the_order_and_spread_by_distance():
    (run,) = parse(BOOK).level_runs
    assert (run.length_km, run.allowed_mm) == (0.17, approx(12 * 0.17**0.5, abs=1e-3))
    assert [one.correction_mm for one in run.points] == approx([-2 * 82.5 / 170] * 2 + [-2] * 2, abs=1e-3)
    assert parse(BOOK).found["SP-2", "level_m"].value == approx([13.238])
    strict = parse(BOOK, order="second")
    assert strict.found["SP-2", "level_m"].mark == [Mark.RUN_NOT_CLOSED] and "out by +2.0 mm" in warnings_of(strict)
    assert strict.found["SP-2", "level_m"].value == approx([13.240])


def test_a_run_that_is_left_open_or_goes_on_past_its_closure_is_flagged():
    opened = parse(gsi(SIGHTS[:-1]), time="2026-03-02")
    assert opened.found["SP-1", "level_m"].mark == [Mark.RUN_LEFT_OPEN] and "ends on no benchmark" in warnings_of(
        opened
    )
    tail = parse(gsi([*SIGHTS, ("BM1", "back", 1.3), ("SP-3", "fore", 1.1)]), time="2026-03-02")
    assert [tail.found[name, "level_m"].mark[0] for name in ("SP-2", "SP-3")] == [Mark.NONE, Mark.RUN_LEFT_OPEN]


def test_both_readings_of_each_staff_are_averaged():
    twice = [("BM1", "back", 1.4), ("A", "fore", 1.0), ("A", "fore again", 1.002), ("BM1", "back again", 1.404)]
    assert parse(gsi(twice)).level_runs[0].points[0].level_m == approx(12.5 + 1.402 - 1.001)


def test_a_slip_in_the_books_own_arithmetic_is_pointed_out():
    assert "gives SP-2 as 13.3400 m" in warnings_of(parse(BOOK.replace("13.240", "13.340")))


def test_a_book_may_hold_several_days():
    later = BOOK.replace("03-02", "03-09").replace("2.113", "2.120").replace("11.812", "11.805")
    assert parse(BOOK + later).found["SP-1", "level_m"].value == approx([11.811, 11.804], abs=1e-4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gsi()[:-9], "cut short"),
        (dini()[:-40], "cut short"),
        ("110001+00000001 21.324+12345678 22.324+09000000\n", "total station"),
        (BOOK.replace("1.871", "18.71"), "row 6 has a staff reading of over"),
        (BOOK.replace("1.602", "1.6o2"), "not a number"),
    ],
)
def test_a_damaged_run_is_refused_with_its_cause(content, cause):
    assert cause in " ".join(one.text for one in parse(content, time="2026-03-02").log.of("error"))


def test_a_plates_own_record_with_both_sights_in_each_row_is_no_book():
    rows = "Point,Date,Backsight,Foresight,Settlement (mm)\nSP-1,2026-03-02,1.4,1.1,0\nSP-1,2026-03-09,1.4,1.11,10\n"
    assert not parse(rows).level_runs and parse(rows).found["SP-1", "settlement_mm"].value[-1] == 10


def test_a_run_from_a_loose_point_is_tied_to_the_benchmark_that_it_meets():
    rows = [BookRow("A", 1.0), BookRow("BM", 2.0, None, 1.5), BookRow("A", None, None, 1.498)]
    run = level_run(rows, [KnownLevel("BM", 10.0)])
    assert (run.start_level_m, run.misclosure_mm, run.points[0].adjusted_m) == approx((10.5, 2, 10.0))
    with pytest.raises(InputError, match="no level yet"):
        level_run([*rows, BookRow("Elsewhere", 1.0)])


def test_a_date_above_the_header_is_no_part_of_it():
    book = "日期:2026-12-01\n测站,点号,后视(m),前视(m)\n1,BM1,1.5,\n,SP1,,1.2\n2,SP1,1.3,\n,BM1,,1.6\n"
    (run,) = parse(book).level_runs
    assert (f"{run.time:%F}", run.status) == ("2026-12-01", "closed")
