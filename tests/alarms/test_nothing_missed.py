"""Every passing of a limit is told once, and every ending says truly why."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from benchmarks.simulated_sites import Ground, SimulatedSite, Survey, Truth
from tests.sites import upload_section
from tests.support import START_OF_RUN, days_ago

THRESHOLD = {"quantity": "pore_pressure_kpa", "warning": 100, "action": 150}


@pytest.fixture
def gauge(site):
    site.post("/instruments", name="PZ", kind="piezometer", thresholds=[THRESHOLD], limits={"silent_after_days": 0})
    return site


def read(site, hours_ago, *kpa, **options):
    """Hourly readings from that hour on."""
    rows = [f"PZ,{START_OF_RUN - timedelta(hours=hours_ago - at)},{value}" for at, value in enumerate(kpa)]
    report = site.upload("\n".join(["instrument,time,pore_pressure_kpa", *rows, ""]), **options)
    site.settle()
    return report


def told(site):
    events = site.settle().items("/events")
    return [
        (event["kind"][6:], event["payload"]["alarm"]["level"], event["payload"]["alarm"]["value"]) for event in events
    ]


def endings(site):
    return [(alarm["level"], alarm["ended_because"]) for alarm in site.alarms()][::-1]


def acknowledge(site, expect=None, **seen):
    return site.post(f"/alarms/{site.alarms()[0]['id']}/acknowledge", expect, **seen)


def test_an_action_under_an_open_warning_is_told_at_its_peak(gauge):
    read(gauge, 10, 50, 110)
    read(gauge, 8, 180, 220, 170, 80)
    assert told(gauge) == [("raised", "warning", 110), ("escalated", "action", 220), ("cleared", "action", 220)]
    assert [alarm["needs_review"] for alarm in gauge.alarms()] == [True]
    assert not acknowledge(gauge)["needs_review"]


@pytest.mark.parametrize("hours_ago", [9, 9000])
def test_peaks_that_are_over_are_told_once_at_the_highest(gauge, hours_ago):
    read(gauge, hours_ago + 200, 50, 50)
    read(gauge, hours_ago + 120, 50, 220, *[50, 120] * 55, 50)
    gauge.post("/recompute")
    read(gauge, hours_ago, 50)
    assert told(gauge) == [("raised", "action", 220)]


@pytest.mark.parametrize(("hours_ago", "expected"), [(5, [("raised", "action", 220)]), (200, [])])
def test_only_a_first_import_of_old_history_is_silent(gauge, hours_ago, expected):
    read(gauge, hours_ago, 50, 220, 50)
    read(gauge, 900, 50, 300, 50)
    assert told(gauge) == expected


def test_a_late_file_that_fills_a_gap_is_told(gauge):
    read(gauge, 300, 50, 50)
    read(gauge, 2, 50, 50)
    read(gauge, 150, 50, 220, 50)
    assert told(gauge) == [("raised", "action", 220)]


def test_a_lower_limit_makes_no_news_of_the_past(gauge):
    read(gauge, 5, 50, 90, 50)
    gauge.patch("/instruments/PZ", thresholds=[THRESHOLD | {"warning": 80}])
    assert told(gauge) == [] and gauge.alarms()[0]["historical"]


def test_an_acknowledged_future_typo_does_not_cover_a_real_passing(gauge):
    read(gauge, 10, 50, 50)
    read(gauge, -2000, 900)
    acknowledge(gauge)
    read(gauge, 8, 160)
    gauge.post("/recompute")
    assert endings(gauge) == [("action", "superseded"), ("action", None)]
    assert told(gauge)[-1] == ("raised", "action", 160)


def test_an_acknowledgement_covers_only_what_was_seen(gauge):
    read(gauge, 10, 50, 110)
    read(gauge, 8, 160)
    acknowledge(gauge, 409, seen_level="warning", seen_value=110)
    acknowledge(gauge, seen_level="action", seen_value=160)
    read(gauge, 7, 165)
    assert gauge.alarms()[0]["acknowledged_by"]
    read(gauge, 6, 300, 160)
    gauge.post("/recompute")
    assert told(gauge)[-2:] == [("acknowledged", "action", 160), ("worsened", "action", 300)]
    assert [(alarm["value"], alarm["acknowledged_by"]) for alarm in gauge.alarms()] == [(300, None)]


def test_a_corrected_typo_ends_as_one_and_leaves_the_true_warning(gauge):
    read(gauge, 10, 50, 1100)
    read(gauge, 9, 110, on_conflict="replace")
    assert endings(gauge) == [("action", "corrected"), ("warning", None)]


def test_a_typo_corrected_after_its_alarm_ended_is_void_in_the_report(gauge):
    read(gauge, 10, 50, 500)
    read(gauge, 8, 50)
    assert endings(gauge) == [("action", "recovered")]
    read(gauge, 9, 50, on_conflict="replace")
    assert endings(gauge) == [("action", "corrected")] and "Reading corrected" in gauge.get("/report").text


def test_a_real_alarm_stays_real_when_another_reading_is_corrected(gauge):
    read(gauge, 10, 50, 50, 200)
    read(gauge, 10, 55, 50, 200, 60, on_conflict="replace")
    assert endings(gauge) == [("action", "recovered")]


@pytest.mark.parametrize("kpa", [(50, 120), (50, 140, 120), (50, 128)])
def test_a_raised_limit_is_named_as_the_reason(gauge, kpa):
    read(gauge, 10, *kpa)
    gauge.patch("/instruments/PZ", thresholds=[THRESHOLD | {"warning": 130}])
    assert endings(gauge) == [("warning", "limit_changed")]
    assert "The limit is now 130 kPa." in gauge.alarms()[0]["message"]


def test_maintenance_sends_nothing_and_what_it_hid_is_not_told_later(gauge):
    read(gauge, 100, 50, 50)
    gauge.patch(
        "/instruments/PZ",
        maintenance={"until": f"{days_ago(-1):%Y-%m-%d}", "reason": "Flushing", "since": str(days_ago(4))},
    )
    read(gauge, 90, 50, 900, 50, 900)
    shown = gauge.get("/instruments/PZ")
    assert (shown["status"], shown["summary"]["under_maintenance"], gauge.alarms()) == ("unknown", True, [])
    gauge.patch(
        "/instruments/PZ", maintenance={"until": str(days_ago(1) - timedelta(minutes=1))}
    )  # midnight means a whole day
    assert told(gauge) == []
    read(gauge, 3, 160)
    assert told(gauge) == [("raised", "action", 160)]


def test_only_readings_taken_during_a_maintenance_are_passed_over(gauge):
    read(gauge, 30, 50, 50)
    gauge.patch("/instruments/PZ", maintenance={"until": f"{days_ago(-1):%Y-%m-%d}", "reason": "Flushing"})
    read(gauge, 10, 190)
    gauge.upload(f"instrument,time,pore_pressure_kpa\nPZ,{datetime.now(UTC).isoformat()},0\n")
    assert told(gauge) == []
    gauge.patch("/instruments/PZ", maintenance=None)
    assert told(gauge) == [("raised", "action", 190)]


@pytest.mark.parametrize("ahead_kpa", [80, 160])
def test_a_reading_a_few_hours_ahead_hides_nothing(gauge, ahead_kpa):
    read(gauge, 10, 50, 50, 50, 50)
    read(gauge, -10, ahead_kpa)
    if ahead_kpa > 150:
        acknowledge(gauge)
    read(gauge, 2, 170)
    assert [(one["value"], one["acknowledged_by"]) for one in gauge.alarms(state="open")] == [(170, None)]


def test_a_second_surge_is_not_covered_by_the_first_ones_acknowledgement(gauge):
    read(gauge, 10, 50, 250)
    acknowledge(gauge)
    read(gauge, 8, 120, 102)
    read(gauge, 6, 165)
    assert told(gauge)[-1] == ("worsened", "action", 165)


def test_a_higher_peak_that_arrives_late_is_told(gauge):
    for hours_ago, kpa in ((30, 50), (22, 160), (12, 160), (4, 80), (17, 260)):
        read(gauge, hours_ago, kpa)
    assert told(gauge)[-1] == ("raised", "action", 260)


def test_excluding_a_peak_leaves_the_rest_of_its_episode_real(gauge):
    read(gauge, 10, 50, 170, 300, 50)
    gauge.post("/readings/exclude", instrument="PZ", time=gauge.alarms()[0]["observed_at"], reason="Misread")
    assert [(one["value"], one["ended_because"], one["needs_review"]) for one in gauge.alarms()] == [
        (170, "recovered", True)
    ]


def sliding_section(site):
    simulated = SimulatedSite(Truth(Ground(), ((-130, 0), (-80, 3))), Survey(toes=("stake", "casing")))
    simulated.instruments["IN"].values["cumulative_a_mm"][-2:, :5] += np.array([[20], [45]])
    return upload_section(site, simulated).settle()


def test_maintenance_supports_no_green_verdict(site):
    upload_section(site, SimulatedSite(Truth(Ground(), ((-130, 0), (-80, 3))), Survey(toes=("stake", "casing"))))
    assert site.result("safety", "A")["next_lift"]["status"] == "yes"
    site.patch("/instruments/IN", maintenance={"until": f"{days_ago(-3):%Y-%m-%d}", "reason": "New cap"})
    lift = site.result("safety", "A")["next_lift"]
    assert lift["status"] == "unknown" and "New cap" in lift["reason"]


def test_alarms_follow_a_rename_pause_in_maintenance_and_end_with_retirement(site):
    before = sliding_section(site).alarms(state="open")
    assert "IN" in {alarm["source"] for alarm in before}
    site.patch("/instruments/IN", name="IN-2")
    after = site.alarms(state="open")
    assert [alarm["id"] for alarm in after] == [alarm["id"] for alarm in before]
    assert {alarm["source"] or alarm["subject"] for alarm in after} == {"IN-2"}
    site.patch("/instruments/IN-2", maintenance={"until": f"{days_ago(-3):%Y-%m-%d}", "reason": "Looking"})
    assert all(alarm["paused"] for alarm in site.alarms(state="open"))
    assert site.result("safety", "A")["next_lift"]["status"] == "no"
    site.patch("/instruments/IN-2", retired=True)
    assert {(alarm["state"], alarm["ended_because"]) for alarm in site.alarms()} == {("cleared", "retired")}
