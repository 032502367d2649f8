"""Sheets as they are kept in other countries, and as loggers write them. All readings are invented."""

import io
from datetime import datetime

import openpyxl
import pytest

from tests.support import parse, read


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Datum;Ophoging [m];Zetting [mm]", "cp1252"),
        ("Messdatum;Schütthöhe [m];Gesamtsetzung [mm]", "cp1252"),
        ("Fecha;Altura de terraplén (m);Asiento acumulado (mm)", "utf-8"),
        ("Tanggal;Tinggi timbunan (m);Penurunan kumulatif (mm)", "utf-8"),
        ("Ngày đo;Chiều cao đắp (m);Độ lún cộng dồn (mm)", "utf-8"),
        ("測定日;盛土厚(m);累計沈下量(mm)", "cp932"),
        ("วันที่;ความสูงดินถม (m);การทรุดตัวสะสม (mm)", "cp874"),
        ("Дата;Высота насыпи, м;Осадка, мм", "cp1251"),
    ],
)
def test_headers_in_other_languages(header, encoding):
    found = read(f"{header}\n2026-03-02;0.5;0\n2026-03-09;1;31\n2026-03-16;1;54\n".encode(encoding), "P.csv")
    assert (found["P", "fill_height_m"][-1], found["P", "settlement_mm"][-1]) == (("2026-03-16", 1), ("2026-03-16", 54))


@pytest.mark.parametrize(
    "date", ["16/03/2569", "令和8年3月16日", "R8.3.16", "115/03/16", "16 mrt 2026", "16 de março de 2026"]
)
def test_dates_of_other_calendars_and_languages(date):
    assert read(f"Date,Settlement (mm)\n{date},0\n", "P.csv", date_order="dmy")["P", "settlement_mm"] == [
        ("2026-03-16", 0)
    ]


@pytest.mark.parametrize("times", [("17.45", "07.30"), ("17.75", "7.5"), ("1745", "730"), ("0.7395833", "0.3125")])
def test_a_time_of_day_that_is_written_as_a_number(times):
    found = read(f"Date;Time;Settlement (mm)\n2026-03-02;{times[0]};0\n2026-03-03;{times[1]};4\n", "P.csv")
    assert [time for time, _ in found["P", "settlement_mm"]] == ["2026-03-02 17:45:00", "2026-03-03 07:30:00"]


@pytest.mark.parametrize("order", [1, -1])
def test_midnight_may_end_its_day(order):
    rows = ["02,22:00,50", "02,23:00,51", "02,0:00,52", "03,01:00,53", "03,02:00,54"][::order]
    found = read("Date,Time,Pore pressure (kPa)\n" + "".join(f"2026-03-{row}\n" for row in rows), "Z.csv")
    assert found["Z", "pore_pressure_kpa"][2] == ("2026-03-03", 52)


def test_dates_that_a_spreadsheet_has_half_swapped_are_asked_about():
    dates = [datetime(2026, 2, 3), datetime(2026, 9, 3), "16/03/2026", "23/03/2026", datetime(2026, 6, 4)]
    content = workbook(["Date", "Settlement (mm)"], *zip(dates, (0, 30, 55, 75, 100), strict=True))
    (question,) = parse(content, "P.xlsx").log.blocking
    found = read(content, "P.xlsx", date_order=question.choices[0])["P", "settlement_mm"]
    assert [time[5:] for time, _ in found] == ["03-02", "03-09", "03-16", "03-23", "04-06"]


def test_row_numbers_under_a_labelled_name_are_no_names():
    rows = [[at + 1, datetime(2026, 3, 1 + at), 7 * at, "wet" if at == 2 else None] for at in range(6)]
    content = workbook(["Plate No.", None, "QB-4"], [None, "Date", "Total settlement (mm)"], *rows)
    assert list(read(content, "sheet.xlsx")) == [("QB-4", "settlement_mm")]


def test_a_chain_with_depths_in_its_headers():
    rows = (
        "time,IN2 A 2.5m (mm),IN2 B 2.5m (mm),IN2 A 5m (mm),IN2 B 5m (mm)\n2026-03-02,0,0,0,0\n2026-03-03,4,0.4,2,0.2\n"
    )
    assert read(rows)["IN2", "cumulative_a_mm"][-2:] == [("2026-03-03", 2.5, 4), ("2026-03-03", 5, 2)]


def test_a_geokon_survey():
    lines = ["GK 604M(v1);2.5;FORMAT II", "HOLE NO. :IN3", "DATE     :03/02/26", "TIME     :09:12:00", "#READINGS:2"]
    found = read("\n".join([*lines, "FLEVEL, A+, A-, B+, B-", "1.0, 246, -240, -51, 57", "0.5, 255, -249, -50, 56"]))
    assert found["IN3", "probe_constant"] == [("2026-03-02 09:12:00", 25000)] and found["IN3", "a180"][0][1:] == (
        0.5,
        -249,
    )


def test_summaries_below_and_a_limit_beside_are_no_instruments():
    rows = [f"2026-03-0{day},{3 * day},{2 * day},50" for day in range(1, 7)]
    header, footer = "Date,B1 lateral (mm),B2 lateral (mm),50", ["Time of max,2026-03-06,2026-03-06", "Range,15,10"]
    for lines in (["Toe markers,,,50", header, *rows], [header[:-3], *(row[:-3] for row in rows), *footer]):
        assert {name for name, _ in read("\n".join(lines))} == {"B1", "B2"}


def test_a_question_offers_the_likeliest_first_and_always_a_way_out():
    rows = "".join(f"2026-03-0{day},{1300 + day},6,{3 * day}\n" for day in range(1, 7))
    asked = {
        one.key: one.choices for one in parse(f"Date,Pressure[cm],Xyz (m),Qrs (mm)\n{rows}").log.messages if one.key
    }
    assert (asked["Pressure[cm]"][0], asked["Xyz (m)"][0]) == ("pore_pressure", "ignore") and "ignore" in asked[
        "Pressure[cm]"
    ]


def test_an_unknown_table_of_loads_and_movements_gets_a_question():
    table = "Vaihe,Kuorma (kN),Siirtyma (mm)\n1,0,0\n2,200,0.8\n3,400,1.9\n4,600,3.4\n5,800,6.1\n"
    answers = {one.key: one.choices[0] for one in parse(table).log.blocking}
    assert parse(table, columns=answers).tests[0].record.load[-1] == 800


def test_days_with_no_header_are_read_once_the_questions_are_answered():
    answers = {"columns": {"2": "settlement@A", "3": "settlement@B"}, "unit": "m", "start_date": "2026-01-01"}
    assert read("40,-0.35,-0.18\n48,-0.40,-0.21\n56,-0.45,-0.24\n", **answers)["A", "settlement_mm"][0] == (
        "2026-02-10",
        350,
    )


def test_midnight_starts_its_day_where_the_rows_are_in_no_order():
    rows = ["03,02:00,54", "02,22:00,50", "02,0:00,42", "03,03:00,55", "02,23:00,51", "03,01:00,53"]
    found = read("Date,Time,Pore pressure (kPa)\n" + "".join(f"2026-03-{row}\n" for row in rows), "Z.csv")
    assert found["Z", "pore_pressure_kpa"][0] == ("2026-03-02", 42)


def test_a_reduced_level_of_the_fill_is_no_thickness_and_a_peg_is_an_instrument():
    found = read("Date,Peg,Settlement (0.1mm),Fill RL (m)\n2026-03-01,TP-L1,0,4.0\n2026-03-08,TP-L1,125,4.5\n")
    assert {key: rows[-1][1] for key, rows in found.items()} == {
        ("TP-L1", "settlement_mm"): 12.5,
        ("TP-L1", "ground_level_m"): 4.5,
    }
