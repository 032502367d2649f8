"""Each kind of sheet that is kept by hand, with the readings that its keeper means."""

import pytest

from tests.ingest.test_tables import workbook
from tests.support import parse, read

MAY = ("2025-05-02", "2025-05-09", "2025-05-16", "2025-05-23")


def sheet(text):
    """Rows are parted by |, and D1 to D4 stand for the dates."""
    for at, date in enumerate(MAY, 1):
        text = text.replace(f"D{at}", date)
    return text.replace("|", "\n") + "\n"


def values(content, filename="site.csv", **options):
    """Each series as "name quantity": its values, or (number of the date, value) where it skips a date."""
    found = {}
    for (name, quantity), entries in read(content, filename, **options).items():
        dates = [MAY.index(entry[0][:10]) + 1 for entry in entries]
        numbers = [entry[-1] for entry in entries]
        is_in_turn = dates == list(range(1, len(dates) + 1))
        key = name if quantity == "settlement_mm" else f"{name} {quantity}"
        found[key] = numbers if is_in_turn else list(zip(dates, numbers, strict=True))
    return found


READ_AT_ONCE = {
    "side by side, each with its own dates": (
        "Plate P7,,,Plate P8|Date,Settlement (mm),,Date,Settlement (mm)|D1,0,,D3,0|D2,14,,D4,26",
        {"P7": [0, 14], "P8": [(3, 0), (4, 26)]},
    ),
    "stacked": (
        "Plate: P7|Date,Settlement (mm)|D1,0|D2,14||Plate: P8|Date,Settlement (cm)|D1,0|D2,2.6",
        {"P7": [0, 14], "P8": [0, 26]},
    ),
    "banded by name": ("日期,累计沉降(mm)|CJ7|D1,0|D2,14|CJ8|D1,0|D2,26", {"CJ7": [0, 14], "CJ8": [0, 26]}),
    "banded by date": (
        "Survey date: D1|Point,Settlement (mm)|P7,14|P8,26|Survey date: D2|P7,19|P8,33",
        {"P7": [14, 19], "P8": [26, 33]},
    ),
    "the survey's date, not the report's": (
        "Report date: D4,,Survey date: D1|Point,Settlement (mm)|P7,14|P8,26",
        {"P7": [14], "P8": [26]},
    ),
    "names under an unknown header": (
        "Date,Where,Settlement (mm)|D1,P7,0|D1,P8,0|D2,P7,14|D2,P8,26",
        {"P7": [0, 14], "P8": [0, 26]},
    ),
    "names that are units elsewhere": (
        "Instrument,Date,Settlement (mm)|IN,D1,0|IN,D2,14|T,D1,0|T,D2,26",
        {"IN": [0, 14], "T": [0, 26]},
    ),
    "sides under chainages": (
        "Settlement (mm)|Date,K2+300,,,K2+350,,|,L,C,R,L,C,R|D1,0,0,0,0,0,0|D2,1,2,3,4,5,6",
        {f"K2+{at}-{side}": [0, mm] for mm, (at, side) in enumerate(((a, s) for a in (300, 350) for s in "LCR"), 1)},
    ),
    "dates over groups": (
        "Point,D1,,D2,|,This (mm),Total (mm),This (mm),Total (mm)|SP-7,14,14,5,19|SP-8,26,26,7,33",
        {"SP-7": [14, 19], "SP-8": [26, 33]},
    ),
    "a current value that is the total": (
        "Point,Date,Previous settlement (mm),Current settlement (mm)|P7,D1,0,14|P7,D2,14,23|P7,D3,23,29",
        {"P7": [14, 23, 29]},
    ),
    "a current value that is the step": (
        "Point,Date,Current settlement (mm),Cumulative settlement (mm)|P7,D1,14,14|P7,D2,9,23|P7,D3,6,29",
        {"P7": [14, 23, 29]},
    ),
    "levels under a title that says settlement": (
        "Settlement monitoring: plate levels (m)|Date,SP-7,SP-8|D1,5.212,5.340|D2,5.198,5.314|D3,5.189,5.299",
        {"SP-7 level_m": [5.212, 5.198, 5.189], "SP-8 level_m": [5.34, 5.314, 5.299]},
    ),
    "levels prove the unit and the sign": (
        "Point,Date,Level (mPD),Settlement|P7,D1,5.212,0|P7,D2,5.198,-1.4|P7,D3,5.189,-2.3",
        {"P7 level_m": [5.212, 5.198, 5.189], "P7": [0, 14, 23]},
    ),
    "a level after the rod's extension": (
        "Point,Date,Level (m),Level after extension (m)|P7,D1,5.212,|P7,D2,5.198,6.198|P7,D3,6.189,",
        {"P7 level_m": [5.212, 5.198, 6.189], "P7 rod_extension_m": [(2, 1)]},
    ),
    "lifts": (
        "Point,Date,Settlement (mm),Lift thickness (m)|P7,D1,0,0.4|P7,D2,14,0.3|P7,D3,23,0.35",
        {"P7": [0, 14, 23], "P7 fill_height_m": [0.4, 0.7, 1.05]},
    ),
    "a surcharge in metres": (
        "Point,Date,Settlement (mm),Surcharge (m)|P7,D1,0,1.5|P7,D2,14,3",
        {"P7": [0, 14], "P7 fill_height_m": [1.5, 3]},
    ),
    "a change beside its pressure": (
        "Point,Date,Pore pressure (kPa),Change (kPa)|Z1,D1,48,0|Z1,D2,57,9",
        {"Z1 pore_pressure_kpa": [48, 57]},
    ),
    "a pressure in feet of water": (
        "Point,Date,Pore pressure (ft of water)|Z1,D1,10|Z1,D2,20",
        {"Z1 pore_pressure_kpa": [29.89067, 59.78134]},
    ),
    "rows in no order": (
        "Point,Date,Settlement (mm)|P7,D3,23|P7,D1,0|P7,D4,29|P7,D2,14",
        {"P7": [0, 14, 23, 29]},
    ),
}


@pytest.mark.parametrize("kind", READ_AT_ONCE)
def test_it_is_read_with_no_question(kind):
    text, expected = READ_AT_ONCE[kind]
    assert values(sheet(text)) == expected


ASKED = {
    "levels headed as settlement": (
        "Point,Date,Settlement (m)|P7,D1,5.212|P7,D2,5.198|P7,D3,5.189",
        {"P7 level_m": [5.212, 5.198, 5.189]},
    ),
    "headers in another language": (
        "Point,Date,Kote (m),Oturma (mm)|P7,D1,5.212,0|P7,D2,5.198,14|P7,D3,5.189,23",
        {"P7 level_m": [5.212, 5.198, 5.189], "P7": [0, 14, 23]},
    ),
    "lifts headed as fill": (
        "Point,Date,Settlement (mm),Fill (m)|P7,D1,0,0.4|P7,D2,14,0.3|P7,D3,23,0.5|P7,D4,29,0.2",
        {"P7": [0, 14, 23, 29], "P7 fill_height_m": [0.4, 0.7, 1.2, 1.4]},
    ),
}


def likeliest_answers(content):
    options = {}
    for question in parse(content).log.of("question"):
        if question.key or "@" in question.option:
            group = options.setdefault("columns" if question.key else "answers", {})
            group[question.key or question.option] = question.choices[0]
        else:
            options[question.option] = question.choices[0]
    return options


@pytest.mark.parametrize("kind", ASKED)
def test_one_round_settles_it_and_the_first_choice_is_right(kind):
    text, expected = ASKED[kind]
    answers = likeliest_answers(sheet(text))
    assert answers and values(sheet(text), **answers) == expected


def test_rates_are_refused():
    (error,) = parse(sheet("Settlement rate (mm/day)|Date,SP-7,SP-8|D1,2.0,3.1|D2,1.3,2.2")).log.blocking
    assert "rates" in error.text


def test_a_word_in_the_files_name_orders_the_choices_and_does_not_decide():
    (question,) = parse(sheet("Date,A1 (mm),A2 (mm)|D1,0,0|D2,4,6"), "lateral.csv").log.blocking
    assert question.choices[:2] == ("lateral", "settlement")


def rows_of(text):
    return [line.split(",") for line in sheet(text).splitlines()]


def test_a_name_on_the_sheets_of_two_sections_is_two_plates():
    sheets = {"K2+300": rows_of("Date,S1 (mm)|D1,0|D2,14"), "K2+400": rows_of("Date,S1 (mm)|D1,0|D2,26")}
    assert values(workbook(**sheets), "site.xlsx") == {"K2+300/S1": [0, 14], "K2+400/S1": [0, 26]}


def test_a_sheet_per_day():
    sheets = {date: rows_of(f"Point,Settlement (mm)|P7,{mm}") for date, mm in zip(MAY, (14, 19), strict=False)}
    assert values(workbook(**sheets), "site.xlsx") == {"P7": [14, 19]}


def test_a_sheet_of_working_is_named_and_left_out():
    content = workbook(P7=rows_of("Date,Settlement (mm)|D1,0|D2,14"), Asaoka=rows_of("Date,Settlement (mm)|D1,3|D2,9"))
    assert values(content, "site.xlsx") == {"P7": [0, 14]}
    assert "Asaoka" in parse(content, "site.xlsx").log.of("warning")[0].text


def test_an_answer_applies_to_the_sheet_that_it_was_asked_about():
    content = workbook(
        Plates=rows_of("Date,P7 settlement|D1,0|D2,1.4"), Toes=rows_of("Date,T7 lateral movement|D1,0|D2,6")
    )
    assert [one.option for one in parse(content, "site.xlsx").log.blocking] == ["unit@Plates", "unit@Toes"]
    answers = {"unit@Plates": "cm", "unit@Toes": "mm"}
    assert values(content, "site.xlsx", answers=answers) == {"P7": [0, 14], "T7 lateral_mm": [0, 6]}


def test_two_piles_in_one_table_are_two_tests():
    tests = parse("Load (kN),TP1 settlement (mm),TP2 settlement (mm)\n0,0,0\n300,2,9\n600,5,47\n").tests
    assert {test.name: test.record.settlement_mm[-1] for test in tests} == {"TP1": 5, "TP2": 47}


def half_hourly(date, *clocks):
    return "instrument,time,settlement_mm\n" + "".join(f"A,{date} {clock},{at}\n" for at, clock in enumerate(clocks))


@pytest.mark.parametrize(
    ("date", "clocks", "in_utc"),
    [
        ("2025-03-30", ["00:30", "01:00", "01:30", "02:00"], ["00:30", "01:00", "01:30", "02:00"]),  # no summer time
        ("2025-03-30", ["00:30", "02:00", "02:30"], ["00:30", "01:00", "01:30"]),
        ("2025-10-26", ["01:10", "01:40", "01:10", "01:40"], ["00:10", "00:40", "01:10", "01:40"]),
    ],
)
def test_a_logger_through_the_change_of_clocks(date, clocks, in_utc):
    found = read(half_hourly(date, *clocks), timezone="Europe/London")["A", "settlement_mm"]
    assert [time[11:16] for time, _ in found] == in_utc
