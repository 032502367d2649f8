import io
import re
import zipfile
from datetime import date, timedelta

import docx
import numpy as np
from pytest import approx
from python_calamine import CalamineWorkbook

from api.demo import building
from tests import contract
from tests.api.test_foundations import PILE_KN, SOUND_MM, curve
from tests.api.test_housekeeping import picture
from tests.support import Site, days_ago, exponential, table

NAMES = ("=1+1", "{=SUM(A1)}", "<script>alert(1)</script>", "$x^$")


def word(site, **query):
    return docx.Document(io.BytesIO(site.settle().get("/report", format="docx", **query).content))


def prose(document):
    return "\n".join(paragraph.text for paragraph in document.paragraphs)


def records(document, column):
    """The rows of each table that has this column."""
    grids = [[[cell.text for cell in row.cells] for row in grid.rows] for grid in document.tables]
    return [dict(zip(grid[0], row, strict=True)) for grid in grids if column in grid[0] for row in grid[1:]]


def book(site, **query):
    return CalamineWorkbook.from_filelike(io.BytesIO(site.get("/report", format="xlsx", **query).content))


def test_the_demo_report_puts_its_conclusion_first_and_fetches_nothing(demo):
    site = Site(demo.http, "demo")
    page, full = site.get("/report").text, site.get("/report", detail="full").text
    headings = re.findall(r"<h2>(.*?)</h2>", page)
    assert headings[:3] + headings[-2:] == ["Conclusion", "Verdicts by section", "Alarms", "Methods", "Signatures"]
    assert "must not be filled: K0+300" in page and "may be unloaded, once the designer confirms: K0+100" in page
    assert "Simulated data" in page and "<script" not in page and not re.search(r'(src|href)="(?!data:)', page)
    assert "<h2>Section K0+900</h2>" in full and "Section K0+900" not in page
    old_sheets = ["Verdicts", "Results", "Instruments", "Alarms", "Methods", "Readings"]
    assert book(site).sheet_names[:6] == old_sheets


def test_a_chinese_report_has_no_english_words(demo):
    site = Site(demo.http, "demo")
    for query in (
        {},
        {"kind": "unloading", "from_m": "K0+100", "to_m": 300},
        {"kind": "structure", "structure": building.NAME},
    ):
        document = word(site, language="zh", **query)
        assert set(re.findall(r"[A-Za-z]{4,}", " ".join(document.element.xpath("//w:t/text()")))) <= {
            "Ligang",
            "Zhang",
            "example",
            *building.NAME.split(),
        }
    assert book(site, language="zh").get_sheet_by_name("读数").to_python()[0][:2] == ["测点", "时间"]


def test_names_stay_text_in_every_format(site):
    days = np.arange(0, 100, 5)
    for name in NAMES:
        site.upload(table(name, days, settlement_mm=exponential(days)))
    page = site.settle().get("/report", detail="full", remarks=NAMES[2]).text
    assert "<script>" not in page and "&lt;script&gt;" in page
    document = word(site, language="zh", detail="full")
    assert {row["测点"] for row in records(document, "本期变化")} == set(NAMES) and len(document.inline_shapes) == 4
    assert set(NAMES) <= {row[0] for row in book(site).get_sheet_by_name("Readings").to_python()}
    with zipfile.ZipFile(io.BytesIO(site.get("/report", format="xlsx", remarks=NAMES[0]).content)) as package:
        assert not any(b"<f>" in package.read(name) for name in package.namelist() if "worksheets/sheet" in name)


def test_the_table_has_previous_current_change_and_rate(site):
    site.upload(table("A", [0, 10, 20, 26, 30], settlement_mm=[0, 41, 77, 90, 97], fill_height_m=[2, 2, 2, 2, 2.0]))
    site.upload(table("B", [0, 10], 30, settlement_mm=[0, 8]))
    document = word(site)
    rows = {row["Instrument"]: row for row in records(document, "Previous")}
    names = ("Previous", "Current", "Change in the period", "Cumulative", "Rate (mm/d)", "Fill (m)")
    assert [float(rows["A"][name]) for name in names] == [77, 97, 20, 97, 2, 2]
    assert (rows["B"]["Current"], rows["B"]["Status"][2:]) == ("–", "Not read")
    assert "Not read in this period (1 of 2): B." in prose(document)
    assert records(word(site, period="day"), "Previous")[0]["Change in the period"] == "7.0"


def test_a_past_period_shows_that_times_readings(site):
    site.upload(table("SP-1", [0, 10, 20, 60], settlement_mm=[0, 41, 77, 123]))
    then = site.settle().get("/report", until=date.today() - timedelta(days=36)).text
    assert ">77.0" in then and "123" not in re.sub(r'"data:.*?"', "", then)


def test_page_one_says_what_alarmed_and_what_was_done(site):
    site.upload(table("ST", range(4), 6, lateral_mm=[0, 1, 2, 3]), section="A")
    site.upload(table("ST", [5, 6], lateral_mm=[30, 45]))
    site.post(f"/alarms/{site.alarms()[0]['id']}/acknowledge", note="Berm placed")
    document = word(site, remarks="Rain on Tuesday")
    for expected in ("15 mm/d, limit 5 mm/d", "Berm placed", "must not be filled: A.", "Rain on Tuesday"):
        assert expected in prose(document).partition("Verdicts by section")[0]
    assert document.inline_shapes


def test_an_issued_report_stays_as_it_was_and_lists_corrections(site):
    site.patch("", reporting={"number_prefix": "JC-", "client": "Harbour Board"})
    upload = site.upload(table("A", range(4), 4, settlement_mm=[0, 2, 4, 6]))
    first = site.post("/reports", period="week")
    files = [site.get(f"/reports/{first['id']}/file", format=name).content for name in ("html", "docx", "xlsx")]
    assert (first["number"], first["upload_ids"]) == ("JC-001", [upload["id"]])
    assert b"JC-001" in files[0] and b"Harbour Board" in files[0]

    site.upload(f"instrument,time,settlement_mm\nA,{days_ago(-0.2)},7\n")
    assert site.items("/reports")[0]["corrections"] == []
    site.post("/readings/correct", instrument="A", time=site.items("/readings")[2]["time"], value=5, reason="Misread")
    assert site.post("/reports")["number"] == "JC-002"
    assert [len(one["corrections"]) for one in site.items("/reports")] == [0, 1]
    assert files == [site.get(f"/reports/{first['id']}/file", format=name).content for name in ("html", "docx", "xlsx")]


def test_a_template_gives_its_header_and_styles_but_not_its_text(site):
    template, content = docx.Document(), io.BytesIO()
    template.styles["Normal"].font.name = "Courier New"
    template.sections[0].header.paragraphs[0].text = "Harbour Board, {number}"
    template.add_paragraph("Last year's text")
    template.save(content)
    site.request("PUT", "/stationery/template", 422, content=b"not Word")
    site.request("PUT", "/stationery/template", content=content.getvalue())
    site.request("PUT", "/stationery/logo", content=picture())
    document = word(site)
    assert document.sections[0].header.paragraphs[0].text == "Harbour Board, Draft, not issued"
    assert document.styles["Normal"].font.name == "Courier New" and "Last year" not in prose(document)
    assert len(document.inline_shapes) == 1 and "NUMPAGES" in document.sections[0].footer._element.xml


def test_a_checker_can_redo_the_fits_from_the_assessment(site):
    contract.set_up(site, 1)
    document = word(site, kind="unloading", section="K12+000")
    text, record = prose(document), records(document, "Day")
    grid_mm = np.array(re.search(r"days: ([\d., ]+) mm", text)[1].split(", "), float)
    slope, intercept = np.polyfit(grid_mm[:-1], grid_mm[1:], 1)
    assert float(re.search(r"β1\).* = (\d+) mm", text)[1]) == approx(intercept / (1 - slope), abs=0.7)

    start, first = re.search(r"t0 = (\S+), on \d+ readings from (\S+):", text).groups()
    origin = next(row for row in record if row["Date"] == start)
    days, gained_mm = (
        np.array([float(row[name]) - float(origin[name]) for row in record if row["Date"] >= first])
        for name in ("Day", "K12+000-C (mm)")
    )
    final_mm = float(origin["K12+000-C (mm)"]) + 1 / np.polyfit(days, days / gained_mm, 1)[0]
    assert float(re.search(r"S0 \+ .* = (\d+) mm", text)[1]) == approx(final_mm, abs=1)
    site.request("GET", "/report?kind=unloading&from_m=K99%2B000", 422)


def test_a_checker_can_redo_each_sum_of_the_foundations_report(site):
    design = {"composite_capacity_kpa": 280, "pile_capacity_kn": 380, "soil_capacity_kpa": 100, "beta": 0.9}
    site.post("/foundations", name="A", diameter_m=0.4, replacement_ratio=0.08, design=design, required_tests=1)
    site.upload(curve("S", "kpa", range(30, 241, 30), [1, 2.1, 3.3, 4.7, 6.3, 8.2, 10.5, 13], "soil", 1))
    site.upload(curve("P", "kn", PILE_KN, SOUND_MM, "pile"))
    site.upload(curve("C", "kpa", range(100, 701, 100), [2, 4.2, 6.6, 9.3, 12.5, 16, 20], "composite", 1.25))
    document = word(site, kind="foundation", foundation="A")
    assert "meets its design, and is accepted" in prose(document) and len(document.inline_shapes) >= 3
    sums = re.findall(r"[=≥] ([\d(][\d. ×−+/()]+) = ([\d.]+)", prose(document))
    assert len(sums) == 5
    for working, printed in sums:
        assert eval(working.replace("×", "*").replace("−", "-")) == approx(float(printed), rel=1e-3)


def test_a_past_report_has_nothing_that_came_later(site):
    site.upload(table("ST", range(4), 9, lateral_mm=[0, 1, 2, 3]))
    site.upload(table("ST", [4, 5], 9, lateral_mm=[30, 45]))
    site.post(f"/alarms/{site.alarms(state='open')[0]['id']}/acknowledge", note="Berm placed")
    site.upload(curve("P", "kn", PILE_KN, SOUND_MM, "pile"))
    document = word(site, until=date.today() - timedelta(days=2))
    assert "Nobody has acknowledged it." in prose(document) and "Berm placed" not in document.element.xml
    assert "Foundations" not in prose(document) and "Foundations" in prose(word(site))


def test_a_replaced_plate_is_named_and_a_later_one_corrects_no_earlier_report(site):
    site.upload(table("A", range(0, 25, 5), settlement_mm=[200, 202, 204, 206, 0]))
    site.post("/reports", until=str(date.today() - timedelta(days=8)))
    site.post("/replacements", instrument="A", time=str(days_ago(1)), note="Hit by a lorry")
    assert "A was replaced" in prose(word(site)) and site.items("/reports")[0]["corrections"] == []


def test_a_checker_can_redo_each_months_settlement(site):
    contract.set_up(site, 1)
    document = word(site, kind="unloading", section="K12+000")
    first, last, printed_mm = re.search(r"From (\S+) to (\S+): ([\d.]+) mm a month", prose(document)).groups()
    days_in_a_month = float(re.search(r"times ([\d.]+) days", prose(document))[1])
    month = [row for row in records(document, "Day") if first <= row["Date"] <= last]
    days, settled_mm = (np.array([row[name] for row in month], float) for name in ("Day", "K12+000-C (mm)"))
    assert days_in_a_month * np.polyfit(days, settled_mm, 1)[0] == approx(float(printed_mm), abs=0.05)


def test_the_largest_movement_may_be_inward(site):
    site.upload(table("T1", range(8), lateral_mm=-3 * np.arange(8)))
    site.upload(table("T2", range(8), lateral_mm=0.1 * np.arange(8)))
    assert re.search(r"largest lateral movement was [-−]\d+\.0 mm, at T1", prose(word(site)))


def test_a_templates_pictures_go_and_each_placeholder_is_filled(site):
    template, content = docx.Document(), io.BytesIO()
    template.sections[0].header.paragraphs[0].text = "{number} and {number}"
    template.add_picture(io.BytesIO(picture()))
    template.save(content)
    site.request("PUT", "/stationery/template", content=content.getvalue())
    report = site.get("/report", format="docx").content
    assert not [name for name in zipfile.ZipFile(io.BytesIO(report)).namelist() if "media/" in name]
    assert "{" not in docx.Document(io.BytesIO(report)).sections[0].header.paragraphs[0].text
