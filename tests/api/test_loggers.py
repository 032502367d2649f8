"""Loggers push as they are able to, and any instrument can be kept. All readings are simulated."""

import random

import httpx
import numpy as np
import pytest
from pytest import approx

from pipeline.store.database import scalar
from tests.sites import moment, resting, upload_section
from tests.support import ADMIN_TOKEN, table

TOA5 = """"TOA5","North","CR1000","1","OS","CPU:a.cr1","1","Hourly"
"TIMESTAMP","RECORD","BattV","Settlement","Mystery"
"TS","RN","Volts","mm",""
"","","Min","Smp","Smp"
"{}",1,12.6,4.5,77
""".format


def by_name(site):
    return {one["name"]: (one["kind"], one.get("unit")) for one in site.items("/instruments")}


@pytest.mark.parametrize(
    ("method", "path"), [("POST", "?filename=a.dat"), ("PUT", "?filename=a.dat"), ("PUT", "/a.dat")]
)
def test_a_plain_body_with_the_token_as_password(service, site, method, path):
    address, body = f"{service.url}/api/v1/projects/{site.key}/uploads{path}", TOA5(moment(0).replace("T", " "))
    with httpx.Client(trust_env=False) as logger:
        assert logger.request(method, address, content=body).headers["www-authenticate"].startswith("Basic")
        assert logger.request(method, address, content=body, auth=("logger", "wrong")).status_code == 401
        from_a_page = {"auth": ("", ADMIN_TOKEN), "headers": {"Origin": "http://elsewhere.example"}}
        assert logger.request(method, address, content=body, **from_a_page).status_code == 403
        report = logger.request(method, address, content=body, auth=("logger", ADMIN_TOKEN)).json()
    assert report["filename"] == "a.dat" and "Mystery" in report["warnings"][0]["text"]
    assert site.values("North-Settlement") == [4.5]


@pytest.mark.parametrize("field", ["BattV", "BattV_Min", "Batt_Volt_Min"])
def test_a_channel_is_kept_once_it_is_set_up(site, field):
    site.post("/instruments", name=f"North-{field}", kind="other", unit="V")
    site.upload(TOA5(moment(0).replace("T", " ")).replace("BattV", field))
    assert site.values(f"North-{field}", "value") == [12.6]


def test_a_correction_stands_when_the_logger_sends_its_whole_file_again(site):
    files = [table("SP", range(count), until=3, settlement_mm=[1, 20, 3, 4][:count]) for count in (3, 4)]
    site.request("PUT", "/uploads/a.csv", 201, content=files[0])
    site.post("/readings/correct", 201, instrument="SP", time=moment(-2), value=2, reason="Slip of the sensor")
    told = site.request("PUT", "/uploads/a.csv", 201, content=files[1])["warnings"]
    assert site.values("SP") == [1, 2, 3, 4] and "the stored values stand" in str(told)
    site.request("PUT", "/uploads/a.csv", 409, content=files[1])


def test_a_new_column_costs_no_other_reading(site):
    site.upload(table("SP1", [0], until=1, settlement_mm=[3]))
    body = f"Time,SP1 (mm),CH7,CH8\n{moment(0)},4,8012,7999.5\n"
    report = site.request("POST", "/uploads", 201, content=body)
    assert site.values("SP1") == [3, 4] and list(by_name(site)) == ["SP1"] and "CH7" in str(report["warnings"])


def test_json_with_many_times_and_an_unknown_channel(site):
    site.post("/instruments", name="RG", kind="other", unit="mm")
    site.post("/instruments", name="PZ", kind="piezometer")
    readings = [
        {"instrument": name, "time": moment(-day), "value": 9 - day} for day in (2, 1) for name in ("SP", "RG", "PZ")
    ]
    readings += [{"instrument": "SP", "time": moment(0), "quantity": "pore", "value": 1}]
    readings += [{"instrument": "RG", "time": moment(0), "value": "NAN"}]
    readings += [{"instrument": "BattV", "time": moment(0), "value": 12.5}]
    told = str(site.post("/readings", 201, readings=readings)["warnings"])
    assert site.values("SP") == site.values("RG", "value") == site.values("PZ", "pore_pressure_kpa") == [7, 8]
    assert "pore is no known quantity" in told and by_name(site)["BattV"][0] == "other"
    site.post("/readings", 422, readings=[{"instrument": "SP", "value": 1}])


def test_a_growing_file_stores_what_it_gained_and_downloads_whole(service, site):
    lines = table("SP", np.arange(3000) / 24, settlement_mm=np.sqrt(np.arange(3000.0))).splitlines(keepends=True)
    files = ["".join(lines[:end]) for end in (2990, 2995, 3001)]
    ids = [site.upload(file, "logger.csv")["id"] for file in files]
    site.post(f"/uploads/{ids[1]}/withdraw", reason="Sent twice")
    assert [site.get(f"/uploads/{own}/file").text for own in ids] == files and len(site.values("SP")) == 1000
    with service.database.transaction() as connection:
        query = "SELECT sum(length(deflated)) FROM upload_chunks WHERE upload_id = :id"
        assert scalar(connection, query, id=ids[2]) < 200
    changed = files[2].replace("54.7631", "54.7632")
    assert site.get(f"/uploads/{site.upload(changed, 'logger.csv', on_conflict='replace')['id']}/file").text == changed


@pytest.mark.parametrize(
    ("header", "made"),
    [
        ("Tide level (m)", {"Tide level": ("other", "m")}),
        ("Rainfall (mm),Flow (L/s)", {"Rainfall": ("other", "mm"), "Flow": ("other", "L/s")}),
        ("潮位(m)", {"潮位": ("other", "m")}),
        ("SP1 settlement (mm),Tide level (m)", {"SP1": ("plate", None)}),
    ],
)
def test_tide_and_rain_are_no_plates(site, header, made):
    rows = [",".join([moment(-day), *[f"{1.5 - day / 10:g}"] * len(header.split(","))]) for day in (3, 2, 1)]
    site.upload("\n".join([f"Date,{header}", *rows]))
    assert by_name(site) == made and not site.items("/readings", quantity="level_m")


def test_a_value_in_another_unit_is_refused(site):
    site.post("/instruments", name="Tide", kind="other", unit="m")
    assert "kept in m" in site.upload(f"Date,Tide (cm)\n{moment(0)},150\n", expect=422)["detail"]


def test_another_instrument_alarms_in_its_unit_and_only_an_action_holds_a_lift(site):
    upload_section(site, resting())
    limit = {"quantity": "value", "warning": 2, "action": 5}
    site.post("/instruments", name="CR1", kind="other", unit="mm", section="A", thresholds=[limit])
    for day, width_mm, level, lift in ((-1, 3, "warning", "yes"), (0, 6, "action", "no")):
        site.upload(f"Instrument,Date,Displacement (mm)\nCR1,{moment(day)},{width_mm}\n")
        (alarm,) = site.alarms(state="open")
        assert (alarm["level"], alarm["unit"], site.result("safety", "A")["next_lift"]["status"]) == (level, "mm", lift)
    assert "Value (mm)" in site.get("/report").text
    site.patch("/instruments/CR1", retired=True)
    assert site.result("safety", "A")["next_lift"]["status"] == "no"


def test_a_profile_gauge_is_judged_where_it_settles_most(site):
    rows = [
        f"HPG1,{moment(-7 * week)},{at},{(800 - (at - 5) ** 2) * -np.expm1((week - 40) / 12):.1f}"
        for week in range(40, -1, -1)
        for at in range(-20, 21, 5)
    ]
    site.upload("\n".join(["Instrument,Date,Distance (m),Settlement (mm)", *random.Random(0).sample(rows, len(rows))]))
    assert by_name(site) == {"HPG1": ("profile_gauge", None)}
    assert site.result("settlement", "HPG1")["asaoka"]["final_mm"] == approx(800, rel=0.005)
    assert min(one["depth_m"] for one in site.items("/readings", instrument="HPG1")) == -20
    assert site.upload(site.get("/readings.csv").text)["added"] == 0
    edge_mm = 175 * -np.expm1(-40 / 12)
    site.upload(f"instrument,time,distance_m,settlement_mm\nHPG1,{moment(1)},-20,{edge_mm + 60:.1f}")
    assert site.result("settlement", "HPG1")["asaoka"]["final_mm"] == approx(800, rel=0.005)
    assert ("settlement_rate", "action") in [(one["rule"], one["level"]) for one in site.alarms(state="open")]


@pytest.mark.parametrize("is_a_total", [False, True])
def test_rain_is_added_up_over_a_reports_period(site, is_a_total):
    hourly_mm = np.where((np.arange(240) >= 180) & (np.arange(240) < 199), 10.0, 0)
    read_mm = 500 + np.cumsum(hourly_mm) if is_a_total else hourly_mm
    site.upload("\n".join(["Time,Rain (mm)", *(f"{moment((at - 239) / 24)},{mm}" for at, mm in enumerate(read_mm))]))
    assert "190.00" in site.get("/report", period="week").text


@pytest.mark.parametrize(
    ("file", "query"),
    [
        (f"Date,Predicted settlement (m)\n{moment(-100)},0\n{moment(100)},-0.4", {"section": "A"}),
        (
            "Design curve\nDays,Fill (m),Settlement (mm)\n0,0,0\n200,3,400",
            {"instrument": "SP", "start_date": moment(-100)},
        ),
    ],
)
def test_a_prediction_warns_only_when_asked_to(site, file, query):
    site.upload(table("SP", range(0, 101, 10), settlement_mm=3.0 * np.arange(0, 101, 10)), section="A")
    assert [
        one["settlement_mm"] for one in site.request("PUT", "/predicted", 200, content=file, params=query)["items"]
    ] == [0, 400]
    assert site.alarms() == []
    site.patch("/instruments/SP", limits={"predicted_percent": 60})
    assert site.alarms() == []
    site.patch("/instruments/SP", limits={"predicted_percent": 40})
    (alarm,) = site.alarms(state="open")
    assert (alarm["rule"], alarm["value"], alarm["limit"]) == ("off_prediction", approx(100, abs=1), approx(80, abs=1))
