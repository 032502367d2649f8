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
    "a sign in the header": ("Point,Date,Settlement (mm) (+ve up)|P7,D1,0|P7,D2,4", {"P7": [0, -4]}),
    "a sign in the title": ("Vertical movement (mm); + = heave|Date,H1|D1,0|D2,4", {"H1": [0, -4]}),
    "a sign in a footnote": ("测点,日期,累计沉降(mm)|P7,D1,0|P7,D2,4|注：正值表示隆起", {"P7": [0, -4]}),
    "a unit in a footnote": ("Date,SP-7|D1,0|D2,1.4|Note: settlement in cm", {"SP-7": [0, 14]}),
    "heave beside negative settlement": (
        "Date,P7 settlement (mm),Toe H1 settlement (mm)|D1,0,0|D2,-24,2|D3,-43,3",
        {"P7": [0, 24, 43], "H1": [0, -2, -3]},
    ),
    "measured beside predicted": (
        "Point,Date,Predicted settlement (mm),Measured (mm),Difference (mm)|P7,D1,0,0,0|P7,D2,20,14,6|P7,D3,35,23,12",
        {"P7": [0, 14, 23]},
    ),
    "a name after its kind": ("Standpipe B4|Date,Water level (m)|D1,2.5|D2,2.7", {"B4 head_m": [2.5, 2.7]}),
    "labelled cells above each table": (
        "Plate No.,SP7,Chainage,2+300|Date,This (mm),To date (mm)|D1,0,0|D2,14,14|D3,9,23",
        {"SP7": [0, 14, 23]},
    ),
    "ditto marks": (
        "Date,Point,Settlement (mm)|D1,P7,0|〃,P8,0|D2,P7,14|〃,P8,26",
        {"P7": [0, 14], "P8": [0, 26]},
    ),
    "a row of depths under the names": (
        "Piezometer readings (kPa)|Date,PZ1,PZ2|Tip depth (m),4,8|D1,40,80|D2,44,87",
        {"PZ1 pore_pressure_kpa": [40, 44], "PZ2 pore_pressure_kpa": [80, 87]},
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
        "Point,Date,Kote (m),Vajumine (mm)|P7,D1,5.212,0|P7,D2,5.198,14|P7,D3,5.189,23",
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


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        (
            "Point,Date,Previous (mm),This (mm),Total settlement (mm)|SP-7,D1,68,9,77|SP-8,D1,104,14,181",
            3,
            "not the one before",
        ),
        ("Date,P7 settlement (mm)|D1,0|D2,14|2024-05-16,23|D4,29", 3, "out of order"),
        ("Date,P7 level (m)|D1,5.212|D2,5.198|D3,6.189|D4,6.183", 4, "made longer"),
        ("Date,P7 settlement (mm)|D1,0|D2,44|D3,0|D4,9", 4, "replaced"),
    ],
)
def test_what_a_person_would_catch_is_pointed_out_and_stored(text, row, cause):
    parsed = parse(sheet(text))
    assert parsed.found and [(one.row, cause in one.text) for one in parsed.log.of("warning")] == [(row, True)]


def test_morning_and_afternoon_are_two_readings_of_one_plate():
    found = read(sheet("日期,时段,P7沉降(mm)|D1,上午,0|D1,下午,2"))
    assert found == {("P7", "settlement_mm"): [(f"{MAY[0]} 08:00:00", 0), (f"{MAY[0]} 16:00:00", 2)]}


def test_rings_headed_by_their_depths_are_one_hole():
    found = read(sheet("分层沉降 F3 累计沉降(mm)|日期,1#磁环(3m),2#磁环(7m)|D1,14,6"))
    assert found == {("F3", "settlement_mm"): [(MAY[0], 3, 14), (MAY[0], 7, 6)]}


def test_unloading_in_a_table_of_its_own_is_part_of_the_test():
    header = "Load (kN),Settlement (mm)"
    (test,) = parse(sheet(f"Pile P-17|Loading,,Unloading,|{header},{header}|0,0,300,4.5|300,2,0,3|600,5,,")).tests
    assert (test.record.load, test.record.settlement_mm) == ([0, 300, 600, 300, 0], [0, 2, 5, 4.5, 3])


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


@pytest.mark.parametrize("header", ["TP1 settlement (mm),TP2 settlement (mm)", "Settlement (mm),|,TP1,TP2"])
def test_two_piles_in_one_table_are_two_tests(header):
    tests = parse(sheet(f"Load (kN),{header}|0,0,0|300,2,9|600,5,47")).tests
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
