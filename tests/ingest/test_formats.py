"""Instrument and exchange formats, on small files written here."""

import io
import zipfile

import pytest
import xlsxwriter
from pytest import approx

from pipeline.analyses.instrument import inclinometer
from pipeline.ingest import limits
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.parsed import joined
from pipeline.ingest.templates import TEMPLATES
from pipeline.jobs.intake.offline import Files, cases_of
from pipeline.model.errors import TooLargeError
from tests.ingest.test_tables import workbook
from tests.support import parse, read


def dux(day, a0):
    return f"Survey v1,2025/03/{day} 10:00:00,2,2,DP1   ,25000,0\n0.5,{a0},{-a0},10,-10\n1.0,{a0},{-a0},10,-10\n"


def rst(day, offset):
    head = (
        f"RST Digital Inclinometer Data\nSite,Dock\nBorehole,I-1\nReading Date(m/d/y),03/{day}/2025,10:00:00\n"
        "Depth,-1.0,-0.5\nInterval,0.5\n"
    )
    return (
        head + "Depth Units,meters\nReading Units,meters\n\nDepth,Face A+,Face A-,Face B+,Face B-\n\n"
        f"-0.5,{offset},{-offset},0,0\n-1.0,{offset},{-offset},0,0\n"
    )


def sisgeo(day, a):
    runs = "".join(
        f'<run type="{run}"><step depth="0.5" A="{value}" B="0"/><step depth="1.0" A="{value}" B="0"/></run>'
        for run, value in (("A1B1", a), ("A3B3", -a))
    )
    return (
        '<?xml version="1.0"?><inclinometric site="Dock" casing="I-1" step="0.5" unit="m"><instrument '
        f'factor="20000"/><test date="2025-03-{day}T10:00:00">{runs}</test></inclinometric>'
    )


INSTALLATION = "Installation v1,Dock,I-1,,0,0.5,1.0,0.5,0,0,0,0,20000,0,Meters,mm\n"
SAMPLES = {
    "dux": INSTALLATION + dux("01", 100) + dux("15", 200),
    "rst": rst("01", 0.002),
    "sisgeo": sisgeo("01", 80),
    "zbase": (
        "R1,3/4/2025,0,1.0,-1.0,0.0,0.000,0.0,0.0,100.0,200.0\nR1,3/5/2025,9,0.9,-1.1,1.0,0.100,1.1,0.0,100.0,200.0\n"
    ),
    "toa5": (
        '"TOA5","St1","CR6"\n"TIMESTAMP","RECORD","PWP_1","Batt"\n"TS","RN","kPa","V"\n"","","Smp","Smp"\n'
        '"2025-03-01 00:00:00",1,"NAN",12\n"2025-03-01 01:00:00",2,55.5,12\n'
    ),
    "worldsensing": (
        '"Node ID",7\n"Timezone","Asia/Seoul"\n"Date-and-time","freqInHz-7-VW-Ch1","freqInHz-7-VW-Ch2"\n'
        '"2025-03-01 09:00:00",3000\n"2025-03-01 10:00:00",2000,1000\n'
    ),
    "ags4": (
        '"GROUP","MOND"\n"HEADING","LOCA_ID","MONG_ID","MONG_DIS","MOND_DTIM","MOND_TYPE","MOND_RDNG","MOND_UNIT"\n'
        '"UNIT","","","m","","","",""\n'
        '"DATA","BH1","P1","5.00","2025-03-01T08:00","PRES","0.5","bar"\n'
        '"DATA","BH1","P1","5.00","2025-03-01T08:00","GOX","20","%"\n'
        '"DATA","SP1","","0","2025-03-01T08:00","LEV","3.25","m"\n'
    ),
    "pile": (
        "Test,Load (t),Time (min),Gauge 1 (mm),Gauge 2 (mm)\nP1,0,0,10,20\nP1,50,5,11,22\nP1,,60,12,22\n"
        "P1,100,5,14,26\nP1,0,5,12,23\n"
    ),
    "interpreted": (
        "site,test,diameter_m,replacement_ratio,pile_capacity_kn,soil_capacity_kpa,composite_capacity_kpa\n"
        "A,1,0.4,0.18,190,195,420\n"
    ),
    "wide": "Settlement (mm)\nPlate,2025-03-01,2025-03-14\nSP-1,0,12.5\nSP-2,0,25\n",
    "plain": "instrument,time,depth_m,settlement_mm\nM,2025-03-01,2,0\nM,2025-03-01,5,0\nM,13/03/2025,2,9\n",
    "export": (
        "instrument,time,depth_m,quantity,value\nA,2025-03-01,0,settlement_mm,4\nA,2025-03-01,0,fill_height_m,1\n"
    ),
}


@pytest.mark.parametrize(
    "files",
    [[SAMPLES["dux"]], [rst("01", 0.002), rst("15", 0.004)], [sisgeo("15", 160), sisgeo("01", 80)]],
    ids=["dux", "rst", "sisgeo"],
)
def test_each_readout_gives_two_millimetres_an_interval(files):
    (case,), _ = cases_of(Files("surveys", joined(parse(file).whole for file in files), ImportOptions(), []), {})
    base, later = inclinometer.run(case).result.surveys
    assert (base.time.day, later.depth_m) == (1, [0.5, 1.0])
    assert later.cumulative_a_mm == approx([4, 2])


@pytest.mark.parametrize("name", ["dux", "rst"])
def test_a_survey_cut_short_is_refused(name):
    assert "cut short" in parse(SAMPLES[name].rstrip("\n").rpartition("\n")[0]).log.blocking[0].text


def test_zbase_is_month_first_and_keeps_its_statuses():
    assert read(SAMPLES["zbase"])["R1", "settlement_mm"] == [("2025-03-04", 0), ("2025-03-05", 100)]
    assert parse(SAMPLES["zbase"]).found["R1", "settlement_mm"].mark.tolist() == [0, 9]


def test_loggers():
    assert read(SAMPLES["toa5"]) == {("St1-PWP_1", "pore_pressure_kpa"): [("2025-03-01 01:00:00", 55.5)]}
    assert read(SAMPLES["worldsensing"]) == {
        ("7-VW-Ch1", "digits"): [("2025-03-01", 9000), ("2025-03-01 01:00:00", 4000)],
        ("7-VW-Ch2", "digits"): [("2025-03-01 01:00:00", 1000)],
    }


def test_ags4_converts_each_rows_unit_and_notes_other_types():
    assert read(SAMPLES["ags4"]) == {
        ("BH1/P1", "pore_pressure_kpa"): [("2025-03-01 08:00:00", 50)],
        ("SP1", "level_m"): [("2025-03-01 08:00:00", 3.25)],
    }
    assert "GOX" in parse(SAMPLES["ags4"]).log.of("note")[0].text


def test_a_gauge_sheet_in_tonnes():
    (test,) = parse(SAMPLES["pile"]).tests
    assert (test.name, test.settings["kind"], test.record.settlement_mm) == ("P1", "pile", [0, 1.5, 2, 5, 2.5])
    assert test.record.load == approx([0, 490.33, 490.33, 980.665, 0], abs=0.01)


# The three that are left out need a run, a survey or a known instrument, and have tests of their own.
@pytest.mark.parametrize("name", sorted(TEMPLATES.keys() - {"level-book", "profile-gauge", "other"}))
def test_every_template_reads_back_with_every_column_understood(name):
    header = TEMPLATES[name].split(",")
    words = {
        "instrument": "A1",
        "section": "A1",
        "type": "plate",
        "site": "A",
        "foundation": "A",
        "test_kind": "pile" if "pile" in name else "soil",
    }
    body = [
        [
            words.get(column)
            or {"time": f"2025-03-0{n}", "test": f"T{n if 'interpreted' in name else 1}"}.get(column, f"0.{n}")
            for column in header
        ]
        for n in (1, 2)
    ]
    parsed = parse("\n".join(map(",".join, [header, *body])))
    assert not parsed.log.blocking
    assert all("no reading at zero load" in warning.text for warning in parsed.log.of("warning"))
    assert "ignore" not in {column["role"] for column in parsed.readings[0].columns}


def test_xml_entities_are_refused():
    assert "entities" in parse('<!DOCTYPE a [<!ENTITY x "y">]><inclinometric>&x;</inclinometric>').log.blocking[0].text


def test_limits():
    with pytest.raises(TooLargeError, match="columns"):
        parse(
            "date,"
            + ",".join(f"SP-{n}" for n in range(limits.MAX_COLUMNS))
            + "\n2025-03-01"
            + ",1" * limits.MAX_COLUMNS
        )
    with pytest.raises(TooLargeError, match="characters"):
        parse("date,settlement_mm\n" + "1," * limits.MAX_LINE_CHARACTERS)
    with pytest.raises(TooLargeError, match="spans"):
        parse(workbook(S=[["date", "settlement_mm"], *[[]] * 100_000, [None] * 16_000 + [1]]))
    packed = io.BytesIO(workbook(S=[["date"]]))
    with (
        zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/big.xml", "w") as member,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // 2**20 + 1):
            member.write(bytes(2**20))
    with pytest.raises(TooLargeError, match="unpacks"):
        parse(packed.getvalue())


def test_toa5_statistics_and_overflows_are_no_readings():
    head = '"TOA5","L"\n"TIMESTAMP","PorePressure_Avg","PorePressure_Std","PorePressure_TMx"\n'
    head += '"TS","kPa","kPa",""\n"","Avg","Std","TMx"\n'
    rows = "".join(
        f'"2025-05-0{day} 00:00:00",{kpa},0.4,"2025-04-30 13:00:00"\n' for day, kpa in ((1, 61), (2, 7999), (3, 63))
    )
    assert read(head + rows) == {("L-PorePressure_Avg", "pore_pressure_kpa"): [("2025-05-01", 61), ("2025-05-03", 63)]}


def test_numbered_holes_of_two_sites_are_two_casings():
    lines = "Installation v1,{},7,,0,0.5,1,0.5,0,0,0,0,25000,0,Meters,mm\n"
    lines += "Survey v1,2025/03/01 09:00:00,2,1,X,25000\n0.5,9,-9,1,-1\n"
    assert [set(parse(lines.format(site)).kinds()) for site in ("East", "West")] == [{"East-7"}, {"West-7"}]


def monitored(kind, convention, code, unit, values):
    points = f"GROUP,MONG\nHEADING,LOCA_ID,MONG_ID,MONG_DIS,MONG_TYPE,MONG_RSCC\nDATA,A,A,0,{kind},{convention}\n"
    rows = "".join(f"DATA,A,A,0,2025-03-0{day},{code},{value},{unit}\n" for day, value in enumerate(values, 1))
    return f"{points}GROUP,MOND\nHEADING,LOCA_ID,MONG_ID,MONG_DIS,MOND_DTIM,MOND_TYPE,MOND_RDNG,MOND_UNIT\n{rows}"


@pytest.mark.parametrize(
    ("convention", "settled_mm"),
    [
        ("Up is positive", -4),
        ("Positive - upwards", -4),
        ("Positive - vertically down", 4),
        ("Up = -", 4),
        ("+ve upwards", -4),
        ("Settlement negative", -4),
        ("Down +ve", 4),
        ("Heave -ve", 4),
        ("", 4),
    ],
)
def test_ags4_heeds_the_sign_that_it_states(convention, settled_mm):
    assert read(monitored("MSET", convention, "DSPC", "mm", [0, 4]))["A", "settlement_mm"][-1][1] == settled_mm


@pytest.mark.parametrize("code", ["WHD", "HEAD"])
def test_ags4_head_is_above_the_tip(code):
    assert read(monitored("EPIE", "", code, "m", [10]))["A", "pore_pressure_kpa"][0][1] == approx(98.1)


def test_ags4_asks_for_a_unit_that_it_leaves_out():
    content = monitored("SP", "", "WDEP", "-", [240])
    assert [(one.option, one.choices[0]) for one in parse(content).log.blocking] == [("length_unit", "m")]
    assert read(content, length_unit="cm")["A", "water_depth_m"][0][1] == approx(2.4)


def test_ags4_total_pressure_is_no_pore_pressure():
    parsed = parse(monitored("EPCE", "", "PRES", "kPa", [150]))
    assert not parsed.found and "total pressure" in parsed.log.of("warning")[0].text


def test_what_a_workbook_hides_is_named_and_left_out_and_its_days_may_count_from_1904():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"date_1904": True}) as book:
        for name in ("SP-1", "Old"):
            sheet = book.add_worksheet(name)
            for at, row in enumerate([("Date", "Settlement (mm)"), (44255, 0), (44256, 900), (44257, 7)]):
                sheet.write_row(at, 0, row)
            sheet.set_row(2, None, None, {"hidden": True})
        sheet.hide()
    parsed = parse(file.getvalue(), "plates.xlsx", instrument="SP-1")
    assert [(text.option, "Old" in text.text or "row 3" in text.text) for text in parsed.log.of("warning")] == [
        ("take_hidden", True)
    ] * 2
    assert read(file.getvalue(), instrument="P") == {("P", "settlement_mm"): [("2025-03-01", 0), ("2025-03-03", 7)]}
    assert [len(rows) for rows in read(file.getvalue(), take_hidden=True).values()] == [3, 3]


def test_the_level_book_template_reads_back():
    rows = ["2025-03-01,BM1,1.500,,,,10.000", "2025-03-01,SP1,,1.200,,,", "2025-03-01,BM1,,,1.500,60,"]
    parsed = parse("\n".join([TEMPLATES["level-book"], *rows]))
    assert not parsed.log.blocking
    assert parsed.readings[0].format == "level book"
