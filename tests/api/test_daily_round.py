"""Slips in the day's files, work on instruments, and their installation record. All readings are invented."""

import pytest
from pytest import approx

HEADER = "Instrument,Date,Settlement (mm)\n"
HISTORY = HEADER + "".join(
    f"P1,2026-01-{1 + 3 * at:02},{300 + 9 * at + 0.3 * (at % 2)}\n" for at in range(10)
)  # to 381.3
REGISTER = """Description,Type,Chainage,Date installed,Serial No.,Ground level (m),Installed by,Cable,Name
centre,Settlement plate,K1+050,14/01/2026,,2.35,Crew A,,SP-1
in the clay,Piezometer,K1+050,03/02/2026,0041877,2.31,Crew B,25,PZ-1
,,,,,4.66,,25,Total
"""


def rows(*readings):
    return HEADER + "".join(f"P1,{date},{value}\n" for date, value in readings)


@pytest.mark.parametrize(
    ("readings", "odd_rows"),
    [
        ((("2026-01-31", 390), ("2026-02-03", 399)), []),
        ((("2026-01-31", 3900), ("2026-02-03", 399)), [2]),
        ((("2026-01-31", 418), ("2026-02-03", 399)), [2]),
        ((("2026-01-31", 390), ("2026-02-03", 499), ("2026-02-06", 508)), [3]),
        ((("2025-01-31", 390),), [2]),
        ((("2026-01-03", 399),), [2]),
    ],
)
def test_the_preview_points_out_the_wrong_row_wherever_it_is(site, readings, odd_rows):
    site.upload(HISTORY)
    report = site.upload(rows(*readings), expect=200, route="/uploads/preview")
    assert [one["row"] for one in report["warnings"]] == odd_rows
    assert sum(one["expected"] is not None for one in report["latest"]) == len(odd_rows)


def test_later_steps_follow_a_total_that_is_corrected(site):
    site.upload(HISTORY)
    for steps in ("P1,2026-01-31,90\nP1,2026-02-03,8\n", "P1,2026-02-06,7\n"):
        site.upload(f"Instrument,Date,Settlement since last (mm)\n{steps}")
    correction = site.post("/readings/correct", instrument="P1", time="2026-01-31", value=390.3, reason="9.0, not 90")
    assert site.values("P1")[-3:] == approx([390.3, 398.3, 405.3])
    site.post(f"/uploads/{correction['id']}/withdraw", reason="It was 90")
    assert site.values("P1")[-3:] == approx([471.3, 479.3, 486.3])


def test_a_grown_sheet_is_not_stored_twice_after_a_change_of_zone(site):
    site.upload(HISTORY)
    site.patch("", timezone="Asia/Shanghai")
    grown = HISTORY + "P1,2026-01-31,390\n"
    (question,) = site.upload(grown, expect=422)["questions"]
    assert site.upload(grown, timezone=question["choices"][0])["added"] == 1


def test_recorded_work_is_no_slip_and_work_on_a_wrong_date_is_doubted(site):
    site.upload(HISTORY)
    site.post("/replacements", instrument="P1", time="2026-01-30")
    assert site.upload(rows(("2026-01-31", 0), ("2026-02-03", 9)))["warnings"] == []
    site.post("/site-work/undo", instrument="P1", work="baselines", time="2026-01-30")
    assert "it does at 2026-01-31" in site.post("/replacements", 409, instrument="P1", time="2026-01-20")["detail"]


def test_a_correction_that_outlives_its_upload_is_pointed_out(site):
    site.patch("", timezone="Asia/Shanghai")
    upload = site.upload(HISTORY)
    made = site.post("/readings/correct", instrument="P1", time="2026-01-27T16:00Z", value=381, reason="A slip")
    warning = site.post(f"/uploads/{upload['id']}/withdraw", reason="Another site's")["report"]["warnings"][0]
    assert made["filename"] == "correction-2026-01-28.csv" and made["filename"] in warning["text"]


def test_a_register_gives_the_installation_record_and_says_what_it_left_out(site):
    report = site.upload(REGISTER)
    assert report["instruments"] == ["SP-1", "PZ-1"] and "not used: Cable." in str(report["warnings"])
    piezometer = site.get("/instruments/PZ-1")
    assert piezometer["installation"] == {
        "date": "2026-02-03T00:00:00",
        "serial_number": "0041877",
        "installed_by": "Crew B",
    }
    assert piezometer["ground_level_m"] == 2.31
    assert "side stake, " in site.upload(REGISTER.replace("Piezometer", "Gizmo"), expect=422)["detail"]


def test_a_certificate_comes_back_as_it_was_and_is_never_run(site):
    site.post("/instruments", name="PZ-1", kind="piezometer")
    content = b"<script>alert(1)</script>"
    kept = site.request("POST", "/certificates", files={"file": ("../标定.html", content)}, data={"instrument": "PZ-1"})
    reply = site.get(f"/certificates/{kept['id']}/file")
    assert (kept["filename"], reply.content) == ("标定.html", content) and "attachment" in reply.headers[
        "content-disposition"
    ]
    site.request("DELETE", f"/certificates/{kept['id']}")
    assert site.items("/certificates", instrument="PZ-1") == []


def test_a_name_gives_a_section_its_chainage_and_an_instrument_has_one_spelling(site):
    assert site.post("/sections", name="K12+700")["chainage_m"] == 12700
    site.post("/instruments", name="SP-1")
    site.post("/instruments", 409, name="sp 1")
