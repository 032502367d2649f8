"""A building's marks, as they are read on site. All are simulated."""

import re

import numpy as np
import pytest
from pytest import approx

from tests.api.test_reports import prose, records, word
from tests.sites import moment
from tests.support import exponential, table

DAYS = np.arange(0, 301, 20.0)
PLACES = {"M1": (0, 0), "M2": (20, 0), "M3": (20, 10), "M4": (0, 10), "M5": (10, 0)}


def building(site, time_constant_days=200, read=lambda _name, days: days >= 0, **settings):
    """In the end it tilts by 0.005 to the east."""
    site.post("/structures", name="B", **settings)
    for name, (east_m, north_m) in PLACES.items():
        site.post("/instruments", name=name, structure="B", easting_m=east_m, northing_m=north_m)
        days = DAYS[read(name, DAYS)]
        settled_mm = exponential(days, 60 + 5 * east_m, time_constant_days)
        site.upload(table(name, days, DAYS[-1], settlement_mm=settled_mm - settled_mm[0]))
    return site.result("structure", "B")


def test_a_lost_mark_does_not_freeze_the_tilt(site):
    result = building(site, read=lambda name, days: days <= (60 if name == "M3" else 300), preset="building_to_60_m")
    assert result["tilt"] == approx(0.005 * -np.expm1(-1.5), rel=1e-3)
    assert (result["status"], list(result["left_out"])) == ("action", ["M3"])
    assert result["sources"]["tilt"] == "GB 50007 table 5.3.4"


def test_marks_that_were_zeroed_late_give_no_green(site):
    result = building(site, read=lambda name, days: days >= (200 if name in ("M2", "M3") else 0), tilt_action=0.01)
    assert result["tilt"] == approx(0.005 * -np.expm1(-1.5), rel=1e-3)
    assert (result["status"], list(result["left_out"])) == ("unknown", ["M2", "M3"])


@pytest.mark.parametrize(("time_constant_days", "status"), [(200, "no"), (25, "yes")])
def test_whether_it_has_settled(site, time_constant_days, status):
    assert building(site, time_constant_days)["settled"]["status"] == status


def test_marks_nearly_in_line_give_no_cross_tilt(service):
    given = {"easting_m": [0, 25, 50, 75, 100], "northing_m": [0, 2, 0, 2, 0], "settlement_mm": [20, 50, 24, 55, 28]}
    found = service.http.post("/calculations/tilt", json=given).json()
    assert found["marks_in_line"] and found["tilt"] < 0.0002


def test_a_checker_can_redo_the_tilt_from_the_report(site):
    building(site)
    document = word(site, kind="structure", structure="B")
    marks = records(document, "Rate over 100 days (mm/d)")
    east_m, north_m, settled_mm = np.array([list(row.values())[1:4] for row in marks], float).T
    plane = np.linalg.lstsq(np.column_stack([east_m, north_m, np.ones(5)]), settled_mm / 1000, rcond=None)[0]
    assert float(re.search(r"its tilt was ([\d.]+)", prose(document))[1]) == approx(np.hypot(*plane[:2]), abs=6e-5)


@pytest.mark.parametrize("with_a_baseline", [False, True])
def test_a_new_mark_that_is_read_from_zero_ends_no_alarm(site, with_a_baseline):
    building(site, read=lambda name, days: days <= (120 if name in ("M2", "M3") else 300), tilt_action=0.002)
    for name in ("M2", "M3"):
        later_mm = exponential(DAYS[-4:], 160, 200)
        site.upload(table(name, DAYS[-4:], settlement_mm=later_mm - later_mm[0]))
        if with_a_baseline:
            site.patch(f"/instruments/{name}", baselines=[{"time": moment(-60)}])
    result = site.result("structure", "B")
    assert (result["status"], list(result["left_out"])) == ("action", ["M2", "M3"])


def test_retiring_the_worst_mark_gives_no_green(site):
    building(site, distortion_action=0.01)
    site.post("/instruments", name="M6", structure="B", easting_m=10, northing_m=10)
    site.upload(table("M6", DAYS, settlement_mm=exponential(DAYS, 400, 200)))
    assert site.result("structure", "B")["status"] == "action"
    site.patch("/instruments/M6", retired=True)
    result = site.result("structure", "B")
    assert (result["status"], list(result["left_out"])) == ("unknown", ["M6"]) and site.alarms(state="open")


def test_a_late_drop_is_not_averaged_away(site):
    building(site, 25)
    site.upload(table("M1", [0.02], until=0, settlement_mm=[61.6]))
    assert site.result("structure", "B")["settled"]["status"] == "no"
