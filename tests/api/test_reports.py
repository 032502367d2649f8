import io
import re
import zipfile
from datetime import date, timedelta

import docx
import numpy as np
from python_calamine import CalamineWorkbook

from tests.support import Site, exponential, table

NAMES = ("=1+1", "{=SUM(A1)}", "<script>alert(1)</script>", "$x^$")


def test_the_demo_report_puts_verdicts_first_and_fetches_nothing(demo):
    page = Site(demo.http, "demo").get("/report").text
    headings = re.findall(r"<h2>(.*?)</h2>", page)
    assert (headings[0], headings[1], headings[-2:]) == ("Verdicts", "Section K0+300", ["Alarms", "Methods"])
    assert "Simulated data" in page and "<script" not in page and not re.search(r'(src|href)="(?!data:)', page)


def test_names_stay_text_in_every_format(site):
    days = np.arange(0, 100, 5)
    for name in NAMES:
        site.upload(table(name, days, settlement_mm=exponential(days)))
    page = site.settle().get("/report").text
    assert "<script>" not in page and "&lt;script&gt;" in page
    document = docx.Document(io.BytesIO(site.get("/report", format="docx", language="zh").content))
    assert (
        set(NAMES) <= {cell.text for grid in document.tables for row in grid.rows for cell in row.cells}
        and len(document.inline_shapes) == 4
    )
    content = site.get("/report", format="xlsx").content
    assert set(NAMES) <= {
        row[0] for row in CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("Readings").to_python()
    }
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        assert not any(b"<f" in package.read(name) for name in package.namelist() if "worksheets/sheet" in name)


def test_a_past_period_shows_that_times_readings(site):
    site.upload(table("SP-1", [0, 10, 20, 60], settlement_mm=[0, 41, 77, 123]))
    then = site.settle().get("/report", until=date.today() - timedelta(days=30)).text
    assert "77 mm" in then and "123 mm" not in then
