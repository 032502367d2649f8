"""Alarms through the running service."""

import json

import numpy as np

from tests.support import Site, days_ago, eventually, table


def settle(site, rates, until=None, name="SP-1"):
    """Upload a plate that settled at these daily rates."""
    return site.upload(table(name, range(len(rates) + 1), until, settlement_mm=np.cumsum([0, *rates])))


def events(site):
    return [event["kind"] for event in site.settle().items("/events")]


def test_one_alarm_lives_through_its_whole_episode(service):
    site = Site(service.http, limits={"survey_noise_mm": 1, "silent_after_days": 0})
    rates = [2, 2, 2, 2, 11, 30, 9, 2, 2]

    def up_to(days):
        settle(site, rates[:days], until=len(rates))
        return site.alarms()

    assert up_to(4) == []
    (warning,) = up_to(5)
    assert (warning["subject"], warning["rule"], warning["level"], warning["value"], warning["limit"]) == (
        "SP-1",
        "settlement_rate",
        "warning",
        11,
        10,
    )
    assert site.post(f"/alarms/{warning['id']}/acknowledge", note="Reading again")["acknowledged_by"] == "admin"
    (action,) = up_to(6)
    assert (action["id"], action["level"], action["acknowledged_by"]) == (warning["id"], "action", None)
    assert all(part in action["message"] for part in ("SP-1", "30 mm/d", "10 mm/d", "Stop filling"))
    assert up_to(7)[0]["state"] == "open"  # inside the limit, but not by enough
    site.post(f"/alarms/{warning['id']}/close", expect=409)
    assert [alarm["state"] for alarm in up_to(9)] == ["cleared"]
    assert events(site) == ["alarm.raised", "alarm.acknowledged", "alarm.escalated", "alarm.cleared"]


def test_old_history_is_recorded_without_notifying(site):
    settle(site, [1, 1, 30, 30, 1, 1, 1, 1, 30, 30, 1, 1, 1, 1], until=900)
    assert [(alarm["state"], alarm["historical"]) for alarm in site.alarms()] == [("cleared", True)] * 2
    site.post("/recompute")
    assert len(site.alarms()) == 2 and events(site) == []
    assert site.get("/instruments/SP-1")["status"] == "unknown"


def test_a_flagged_reading_alarms_unconfirmed_and_excluding_it_clears(site):
    settle(site, [2, 2, 2, 2, 2, 600])
    (alarm,) = site.alarms(state="open")
    assert alarm["unconfirmed"] and "Unconfirmed" in alarm["message"]
    site.post("/readings/exclude", instrument="SP-1", time=alarm["observed_at"], reason="Misread staff")
    assert site.alarms(state="open") == []
    site.post("/readings/restore", instrument="SP-1", time=alarm["observed_at"], reason="It was real")
    assert [alarm["unconfirmed"] for alarm in site.alarms(state="open")] == [False]


def test_missing_data_does_not_clear_an_alarm(site):
    site.post("/instruments", name="SP-1")
    upload = settle(site, [2, 2, 30, 30])
    site.settle().post(f"/uploads/{upload['id']}/withdraw", reason="Wrong site")
    (alarm,) = site.alarms(state="open")
    assert not alarm["assessable"]
    assert site.post(f"/alarms/{alarm['id']}/close", note="Belongs elsewhere")["state"] == "cleared"


def test_silence_alarms_and_a_reading_ends_it(site):
    settle(site, [1] * 5, until=11)
    assert [alarm["rule"] for alarm in site.alarms(state="open")] == ["silent"]
    settle(site, [1] * 11)
    assert site.alarms(state="open") == []


def test_silence_is_noticed_by_the_clock_alone(site):
    site.post("/instruments", name="SP-1", limits={"silent_after_days": 3 / 86400})
    site.post("/readings", time=site.items("/audit")[0]["time"], readings=[{"instrument": "SP-1", "value": 1}])
    assert eventually(lambda: site.alarms(state="open"))[0]["rule"] == "silent"


def test_a_threshold_on_any_quantity(site):
    site.post(
        "/instruments",
        name="V-1",
        kind="vacuum_gauge",
        thresholds=[{"quantity": "vacuum_kpa", "direction": "below", "warning": 80, "action": 60}],
    )
    site.upload(table("V-1", range(3), vacuum_kpa=[-85, -86, -50]))
    assert [(alarm["rule"], alarm["level"], alarm["value"]) for alarm in site.alarms()] == [
        ("value_limit", "action", 50)
    ]


def test_reminders_stop_at_acknowledgement(service):
    site = Site(service.http, reminder_hours=1e-5)
    settle(site, [2, 2, 30, 30])
    eventually(lambda: "alarm.reminder" in events(site))
    site.post(f"/alarms/{site.alarms()[0]['id']}/acknowledge")
    other = Site(service.http, reminder_hours=1e-5)
    settle(other, [2, 2, 30, 30])
    eventually(lambda: "alarm.reminder" in events(other))  # a round of reminders has passed
    other.post(f"/alarms/{other.alarms()[0]['id']}/acknowledge")
    assert events(site)[-1] == "alarm.acknowledged"


def test_ready_to_unload_is_announced_once(site):
    days = np.arange(0, 401, 5)
    site.upload(table("SP-1", days, settlement_mm=400 * -np.expm1(-days / 60), load_kpa=50 + 0 * days))
    site.settle().post("/recompute")
    assert events(site) == ["unloading.ready"]


def test_the_stream_resumes(site):
    settle(site, [2, 2, 30, 30])
    first = site.settle().items("/events")[0]["id"]
    with site.http.stream(
        "GET", f"/projects/{site.key}/events/stream", headers={"Last-Event-ID": str(first)}
    ) as stream:
        settle(site, [2, 2, 30, 30], name="SP-2")
        data = next(line for line in stream.iter_lines() if line.startswith("data: "))
    assert json.loads(data[6:])["payload"]["alarm"]["subject"] == "SP-2"


def test_a_future_date_does_not_mask_todays_readings(site):
    site.upload(f"instrument,time,settlement_mm\nSP-1,{days_ago(-300)},5\n")
    settle(site, [2, 2, 30, 30])
    assert [alarm["rule"] for alarm in site.alarms(state="open")] == ["settlement_rate"]
