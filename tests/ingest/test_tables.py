"""Layouts that people make."""

import io
from datetime import datetime

import pytest
import xlsxwriter
import xlwt

from tests.support import parse, read

CURVE = [("2025-03-01", 0.0), ("2025-03-14", 12.5), ("2025-03-28", 30.0)]
PLATE = {("SP-1", "settlement_mm"): CURVE}
TWO = {**PLATE, ("SP-2", "settlement_mm"): [(time, 2 * value) for time, value in CURVE]}


def rows(pattern, scale=1):
    return "".join(
        pattern.format(d=datetime.fromisoformat(time), v=value * scale, w=2 * value, n=at + 1) + "\n"
        for at, (time, value) in enumerate(CURVE)
    )


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name.replace("_", "-"))
            for at, row in enumerate(cells):
                sheet.write_row(at, 0, row)
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "Instrument;Date;Settlement (m)\n" + rows("SP-1;{d:%d.%m.%Y};{v}", 0.001).replace(";0.", ";0,"),
        "测点,观测日期,本次沉降/mm,累计沉降/cm,沉降速率(mm/d),备注\n"
        + rows("SP-1,{d.year}年{d.month}月{d.day}日,5,{v},1,正常", 0.1),
        "측점,측정일,침하량(cm)\n" + rows("SP-1,{d:%Y. %m. %d.},{v}", -0.1),
        "Ring road\nPlate No.:,SP-1\nInstalled:,2025-02-20,Level:,3.2\nUnit: mm\n\nNo.,Date,Settlement\n"
        + rows("{n},{d:%d-%b-%y},{v}")
        + "4,,\n5,,\nMean,,14\nChecked by:,Li\n",
        '沉降观测记录\n测点编号：SP-1  单位：mm\n,"累计\n沉降"\n' + rows("{d.year}.{d.month}.{d.day},{v}"),
        "Date,Settlement,\n,(mm),Remarks\n" + rows("{d:%m/%d/%Y},{v},rain"),
        "point   date   settlement (mm)\n" + rows("SP-1   {d:%Y%m%d}   {v}"),
        "Elapsed days,Date,Settlement [mm]\n0,2025-03-01,0\n13,2025-03-14,12.5\n45744,2025-03-28,30\n",
        "date,settlement_mm\n45744,30\n45730,12.5\n45717,-0.0\n",
        "ｄａｔｅ,ｓｅｔｔｌｅｍｅｎｔ（ｍｍ）\n２０２５-０３-０１,０\n2025-03-14,１２.５\n"
        "2025-03-28,30 (rod extended)\n",
        "Date,Time,Settlement (mm)\n" + rows("{d:%Y-%m-%d},12:00 AM,{v}"),
        "time,settlement_mm\n" + rows("00:00:00 {d:%d-%m-%Y},{v}"),
        "Year,Month,Day,Settlement (mm)\n" + rows("{d.year},{d.month},{d.day},{v}"),
        "instrument,time,settlement_mm\nSP-1,2025-03-01,0\n,2025-03-14,12.5\n,2025-03-28,30\n",
        "time,settlement_mm\n2025-03-01T08:00+08:00,0\n2025-03-14T00:00Z,12.5\n2025-03-27 19:00 -05,30\n",
    ],
)
def test_one_plate_however_it_is_laid_out(text):
    assert read(text, "SP-1.csv") == PLATE


@pytest.mark.parametrize(
    "text",
    [
        "Date,SP-1 (mm),SP-2 (mm)\n" + rows("{d:%Y-%m-%d},{v},{w}"),
        "Date,SP-1 settlement (mm),SP-2_settlement_mm\n" + rows("{d:%Y-%m-%d},{v},{w}"),
        "Date,Settlement (mm),\n,SP-1,SP-2\n" + rows("{d:%Y-%m-%d},{v},{w}"),
        "沉降观测表 单位：mm\n日期,SP-1,,SP-2,\n,本次,累计,本次,累计\n" + rows("{d:%Y-%m-%d},1,{v},1,{w}"),
        "Settlement (mm)\nPlate,2025-03-01,2025-03-14,2025-03-28\nSP-1,0,12.5,30\nSP-2,0,25,60\n",
    ],
)
def test_wide_layouts(text):
    assert read(text) == TWO


def test_a_workbook_with_a_cover_and_a_sheet_per_plate():
    sheets = {
        name.replace("-", "_"): [
            ["Date", "Settlement (mm)"],
            *([datetime.fromisoformat(t), v] for t, v in curve),
            ["", "#REF!"],
        ]
        for (name, _), curve in TWO.items()
    }
    content = workbook(Cover=[["Monthly report"]], **sheets)
    assert read(content, "named wrongly.csv") == TWO
    assert "Cover" in parse(content).log.of("warning")[0].text


def test_a_legacy_workbook_of_profiles():
    book, content = xlwt.Workbook(), io.BytesIO()
    for hole, cells in {
        "I-1": [["Depth (m)", "2025-03-01", "2025-03-14"], [1, 0, 4], [2, 0, 1]],
        "I-2": [["Date", 1, 2], ["2025-03-01", 0, 0], ["2025-03-14", 4, 1]],
    }.items():
        sheet = book.add_sheet(hole)
        for at, row in enumerate(cells):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell)
    book.save(content)
    profile = [("2025-03-01", 1, 0), ("2025-03-01", 2, 0), ("2025-03-14", 1, 4), ("2025-03-14", 2, 1)]
    assert read(content.getvalue(), unit="mm") == {
        ("I-1", "cumulative_a_mm"): profile,
        ("I-2", "cumulative_a_mm"): profile,
    }


@pytest.mark.parametrize(
    ("text", "option", "answer", "expected"),
    [
        ("date,settlement\n2025-03-01,1.5\n", "unit", "cm", [("2025-03-01", 15)]),
        (
            "date,settlement_mm\n03/04/2025,1\n03/05/2025,2\n",
            "date_order",
            "dmy",
            [("2025-04-03", 1), ("2025-05-03", 2)],
        ),
        ("date;settlement_mm\n2025-03-01;1,234\n", "decimal", "point", [("2025-03-01", 1234)]),
        (
            "date;settlement_mm\n2025-03-01;987\n2025-03-02;1.034\n",
            "decimal",
            "comma",
            [("2025-03-01", 987), ("2025-03-02", 1034)],
        ),
        ("date,settlement_mm\n2025-03-01,-120\n", "sign", "down_negative", [("2025-03-01", 120)]),
        ("date,settlement_mm\n2025-03-01,1\n2025-03-01,2\n", "repeats", "last", [("2025-03-01", 2)]),
        ("date,file (mm),X2 (mm)\n2025-03-01,,2\n", "quantity", "settlement", None),
        ("Time,Settlement (mm)\n0,0\n5,7\n", "columns", {"Time": "day"}, [("1970-01-01", 0), ("1970-01-06", 7)]),
        ("point,settlement_mm\nfile,3\n", "time", "2025-03-01", [("2025-03-01", 3)]),
    ],
)
def test_what_cannot_be_known_is_asked(text, option, answer, expected):
    assert [question.option for question in parse(text).log.blocking] == [option]
    assert read(text, **{option: answer}).get(("file", "settlement_mm")) == expected


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("SP-1,2025-03-20,abc", "settlement_mm", "not a number"),
        ("SP-1,2025-03-20,NaN", "settlement_mm", "not a number"),
        ("SP-1,2025-03-20,inf", "settlement_mm", "not a number"),
        ("SP-1,2025-03-20,1e999", "settlement_mm", "too large"),
        ("SP-1,2025-03-20,1O5", "settlement_mm", "not a number"),
        ("SP-1,2025-03-20,2 cm", "settlement_mm", "another unit"),
        ("SP-1,2025-02-30,5", "time", "not a date"),
        ("SP-1,yesterday,5", "time", "not a date"),
        ("SP-1,,5", "time", "missing"),
        (",2025-03-20,5", "instrument", "missing"),
        ("SP-1,2025-03-20,20,5", "4", "split a number"),
    ],
)
@pytest.mark.parametrize("position", [1, 3, 4])
def test_a_bad_row_is_named_wherever_it_stands(row, column, cause, position):
    lines = ("instrument,time,settlement_mm\n" + rows("SP-1,{d:%Y-%m-%d},{v}")).splitlines()
    text = "\n".join([*lines[:position], row, *lines[position:]])
    (error,) = parse(text).log.blocking
    assert (error.row, error.column) == (position + 1, column) and cause in error.text
    assert read(text, skip_bad_rows=True) == PLATE


def test_rows_left_out_are_reported():
    parsed = parse("date,settlement_mm\n2025-03-01,0\n2025-03-02,#REF!\n2025-03-03,-9999\nRod bent\n2025-03-05,4\n")
    assert [message.text for message in parsed.log.messages] == [
        "Not imported, not a reading: row 5.",
        "Not imported, no value: rows 3-4.",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7 ...", "PDF"),
        (bytes(range(256)) * 9, "binary"),
        (b"PK\x03\x04 damaged", "not a workbook"),
        (b"\xd0\xcf\x11\xe0 damaged", "not a workbook"),
        ("name,price,stock\n" + "bolt,1.5,20\n" * 200, "No table"),
        ('{"readings": []}', "JSON"),
        ("instrument,time,settlement_mm\n", "no readings"),
        ("date,settlement_mm\n2025-03-01,1\x002\n", "NUL"),
        ('date,settlement_mm,note\n2025-03-01,1,"open\n2025-03-02,2,\n2025-03-03,3,\n', "quotation mark"),
    ],
)
def test_a_file_of_the_wrong_kind_gets_one_message(content, cause):
    (message,) = parse(content).log.blocking
    assert cause in message.text


def test_times_are_in_the_given_zone():
    assert read("time,settlement_mm\n2025-07-01 08:00,1\n", timezone="Europe/Amsterdam") == {
        ("file", "settlement_mm"): [("2025-07-01 06:00:00", 1)]
    }


def test_a_shared_fill_column_belongs_to_each_plate():
    found = read("Date,Fill height (m),SP-1 (mm),SP-2 (mm)\n" + rows("{d:%Y-%m-%d},2,{v},{w}"))
    assert found["SP-2", "fill_height_m"] == [(time, 2) for time, _ in CURVE]


def test_a_stake_among_plates_is_not_expected_to_settle():
    rows = [
        "instrument,time,settlement_mm,lateral_mm",
        "SP-1,2026-03-01,0,",
        "ST-1,2026-03-01,,0",
        "SP-1,2026-03-04,12,",
    ]
    assert not parse("\n".join(rows)).log.of("warning")
    [warning] = parse("\n".join([*rows, "SP-1,2026-03-05,,1"])).log.of("warning")[:1]
    assert "no value" in warning.text
