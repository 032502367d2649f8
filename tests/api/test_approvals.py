"""With approvals on, no engineer alone can loosen the watch, by any route. All sections are simulated."""

import io
import re

import openpyxl
import pytest
import yaml

from benchmarks.simulated_sites import Ground, SimulatedSite, Survey, Truth, time_of
from tests.api.test_foundations import curve
from tests.sites import moment, person, resting, upload_section
from tests.support import Site, table

WAIVER = {"subject": "A", "verdict": "next_lift", "condition": "lateral_rate", "instrument": "ST", "reason": "A digger"}
DESIGN = {"composite_capacity_kpa": 400, "pile_capacity_kn": 600, "soil_capacity_kpa": 150, "beta": 0.95}
LOOSER = {"limits": {"lateral_mm_day": 50}}
# Writing routes by which nothing can be loosened, or that an engineer may not use.
HARMLESS = re.compile(
    r"/preview$|/trial-|/filling-plan|/recompute|/notes|/certificates|/drawing|/stationery|/reports|/calculations|/permits|/approvals"
    r"|/acknowledge|/revoke|/tokens|/invitations|/destinations|/deliveries|/archive|/reopen|/charts| /projects$"
    r"|POST .*/(load-tests|foundations|structures|sections|instruments|deleted/.*/restore)$"
)


REFUSED = re.compile("needs an approver|has an alarm that holds")


def sliding(site):
    """A toe with an action alarm, a knocked twin, and something of every kind to edit."""
    simulated = SimulatedSite(Truth(Ground(), ((-130, 0), (-80, 3))), Survey(every_days=4))
    simulated.add(
        "ST2", "side_stake", offset_m=-24, lateral_mm=simulated.as_read(simulated.truth.lateral_mm(simulated.days))
    )
    simulated.instruments["SP"].values["settlement_mm"][-2:] += (120, 260)
    simulated.instruments["ST2"].values["lateral_mm"] -= 30 * (simulated.days > -30)
    upload_section(site, simulated)
    site.knocked_day = simulated.days[simulated.days > -30][0]
    last_mm = simulated.instruments["ST"].values["lateral_mm"][-1]
    rows = [f"ST,{moment(day)},{last_mm + mm:.1f}" for day, mm in ((-4, 40), (0, 90))]
    site.calm = "\n".join(["instrument,time,lateral_mm", *(f"ST,{moment(day)},{last_mm:.1f}" for day in (-4, 0)), ""])
    site.slid = site.upload("\n".join(["instrument,time,lateral_mm", *rows, ""]), on_conflict="replace")
    site.last_mm = last_mm
    site.post("/instruments", name="ST3", kind="side_stake")
    for day, staff_m in ((-3, 1.1), (-2, 1.101), (-1, 1.102), (0, 1.132)):
        book = f"Point,BS,IS,FS,RL\nBM1,1.5,,,10\nL1,,{staff_m},,\nBM1,,,1.5,\n"
        site.upload(book, time=moment(day), answers='{"point@L1": "plate"}')
    site.patch("/instruments/BM1", levels=[{"time": moment(-1), "level_m": 10}])
    site.patch("/instruments/L1", rod_extensions=[{"time": moment(-1.5), "length_m": 0.1}])
    foreseen = [{"time": moment(day), "settlement_mm": mm} for day, mm in ((-9, 0), (9, 5))]
    site.patch("/instruments/L1", predicted=foreseen, limits={"predicted_percent": 20})
    site.post("/sections", name="Yard", outline_m=[[0, 0], [150, 0], [150, 100], [0, 100]])
    site.upload(table("Y1", [0, 30], settlement_mm=[0, 9]), section="Yard")
    site.post("/profiles", name="Marsh", limits={"lateral_mm_day": 4})
    site.patch("/sections/A", chainage_m=100)
    site.post("/structures", name="Shed", tilt_action=0.002)
    for name, easting_m, northing_m, settled_mm in (("M1", 0, 0, 0), ("M2", 10, 0, 60), ("M3", 0, 10, 1)):
        site.post("/instruments", name=name, structure="Shed", easting_m=easting_m, northing_m=northing_m)
        site.upload(table(name, [0, 30, 60], settlement_mm=[0, settled_mm / 2, settled_mm]))
    site.post("/foundations", name="Block", diameter_m=0.4, replacement_ratio=0.062, required_tests=1, design=DESIGN)
    site.upload(curve("P", "kn", range(300, 1201, 300), [2, 4, 30, 90], "pile").replace("\nA,", "\nBlock,"))
    site.patch("", approvals=True)
    return site.settle()


def workbook_with_a_looser_limit(site):
    book = openpyxl.load_workbook(io.BytesIO(site.get("/site.xlsx").content))
    sheet = book["Section"]
    sheet.cell(3, [cell.value for cell in sheet[1]].index("section//limits.lateral_mm_day") + 1, 50)
    book.save(content := io.BytesIO())
    return content.getvalue()


def attempts(site):
    """By route: ways to loosen, each as a path and the options of its request."""
    alarm = next(one for one in site.alarms(state="open") if one["level"] == "action")
    stronger = [{**layer, "su_kpa": 90} for layer in site.get("/sections/A")["layers"]]
    site_file = yaml.safe_load(site.get("/site").text)
    calm = {"files": {"file": ("calm.csv", site.calm)}, "data": {"on_conflict": "replace"}}
    register = {"files": {"file": ("register.csv", "Instrument,Type,Section,Offset (m)\nST,Side stake,B,24\n")}}
    register["data"] = calm["data"]
    typed = {
        "time": moment(0),
        "on_conflict": "replace",
        "readings": [{"instrument": "ST", "quantity": "lateral_mm", "value": site.last_mm}],
    }
    project = [
        LOOSER,
        {"approvals": False},
        {"limits": {"required_factor_of_safety": 1.05}},
        {"unloading": {"residual_mm": 900}},
    ]
    instrument = [
        LOOSER,
        {"retired": True},
        {"section": None},
        {"maintenance": {"until": moment(9), "reason": "Cable"}},
    ]
    half = {"type": "Polygon", "coordinates": [[[0, 0], [75, 0], [75, 100], [0, 100], [0, 0]]]}
    weaker, passed = {"design": {"pile_capacity_kn": 200}}, {"override": {"characteristic": 900, "reason": "Retested"}}
    return {
        "PATCH ": [("", {"json": one}) for one in project],
        "PUT /site": [("/site", {"json": site_file | {"project": site_file["project"] | LOOSER}})],
        "PUT /site.xlsx": [("/site.xlsx", {"content": workbook_with_a_looser_limit(site)})],
        "POST /profiles": [("/profiles", {"json": {"name": "Short", "from_m": 50, "to_m": 150, **LOOSER}})],
        "PATCH /profiles/{name}": [("/profiles/Marsh", {"json": LOOSER})],
        "DELETE /profiles/{name}": [("/profiles/Marsh", {})],
        "PATCH /sections/{name}": [("/sections/A", {"json": one}) for one in (LOOSER, {"layers": stronger})],
        "PATCH /sections": [("/sections", {"json": {"names": ["A"], "patch": LOOSER}})],
        "DELETE /sections/{name}": [("/sections/A", {})],
        "PATCH /instruments/{name}": [("/instruments/ST", {"json": one}) for one in instrument],
        "PATCH /instruments": [("/instruments", {"json": {"names": ["ST"], "patch": {"retired": True}}})],
        "DELETE /instruments/{name}": [("/instruments/ST", {})],
        "PATCH /structures/{name}": [("/structures/Shed", {"json": {"tilt_action": 0.004}})],
        "PATCH /structures": [("/structures", {"json": {"names": ["Shed"], "patch": {"tilt_action": None}}})],
        "DELETE /structures/{name}": [("/structures/Shed", {})],
        "PATCH /foundations/{name}": [("/foundations/Block", {"json": weaker})],
        "PATCH /foundations": [("/foundations", {"json": {"names": ["Block"], "patch": weaker}})],
        "DELETE /foundations/{name}": [("/foundations/Block", {})],
        "PATCH /load-tests/{name}": [("/load-tests/Block/P", {"json": passed})],
        "PATCH /load-tests": [("/load-tests", {"json": {"names": ["Block/P"], "patch": passed}})],
        "DELETE /load-tests/{name}": [("/load-tests/Block/P", {})],
        "POST /readings/restore": [
            (
                "/readings/restore",
                {"json": {"instrument": "ST2", "time": moment(site.knocked_day), "reason": "It is right"}},
            )
        ],
        "POST /merges": [
            ("/merges", {"json": {"instrument": "ST", "into": "ST3", "on_conflict": "keep", "anyway": True}})
        ],
        "POST /replacements": [("/replacements", {"json": {"instrument": "ST", "time": moment(-0.5), "anyway": True}})],
        "POST /rod-extensions": [
            ("/rod-extensions", {"json": {"instrument": "SP", "time": moment(-0.5), "length_m": -0.14, "anyway": True}})
        ],
        "POST /uploads": [("/uploads", calm), ("/uploads", register)],
        "PUT /uploads": [("/uploads?on_conflict=replace", {"content": site.calm})],
        "PUT /uploads/{filename}": [("/uploads/calm.csv?on_conflict=replace", {"content": site.calm})],
        "PUT /outlines": [
            ("/outlines", {"json": {"type": "Feature", "properties": {"name": "Yard"}, "geometry": half}})
        ],
        "PUT /predicted": [
            ("/predicted?instrument=L1", {"content": f"Date,Settlement (mm)\n{moment(-9)},0\n{moment(9)},900"})
        ],
        "POST /uploads/batch": [("/uploads/batch", calm)],
        "POST /uploads/{upload_id}/withdraw": [(f"/uploads/{site.slid['id']}/withdraw", {"json": {"reason": "Wrong"}})],
        "POST /readings": [("/readings", {"json": typed})],
        "POST /readings/correct": [
            (
                "/readings/correct",
                {
                    "json": {
                        "instrument": "ST",
                        "quantity": "lateral_mm",
                        "time": moment(0),
                        "value": site.last_mm,
                        "reason": "A slip",
                    }
                },
            )
        ],
        "POST /readings/exclude": [
            (
                "/readings/exclude",
                {"json": {"instrument": "ST", "time": moment(-5), "until": moment(1), "reason": "Wrong"}},
            )
        ],
        "POST /benchmark-levels": [
            ("/benchmark-levels", {"json": {"instrument": "BM1", "time": moment(0), "level_m": 10.3}})
        ],
        "POST /site-work/undo": [
            ("/site-work/undo", {"json": {"instrument": "L1", "work": "rod_extensions", "time": moment(-1.5)}})
        ],
        "POST /waivers": [("/waivers", {"json": WAIVER})],
        "POST /alarms/{alarm_id}/close": [(f"/alarms/{alarm['id']}/close", {"json": {"note": "Seen"}})],
    }


def watch_of(site):
    """All that a loosening would change."""
    conditions = site.result("safety", "A")["next_lift"]["conditions"]
    unmet = {(one["name"], one["instrument"], one["status"], bool(one.get("waiver"))) for one in conditions}
    alarms = {(one["id"], one["level"]) for one in site.alarms(state="open")}
    return site.get("/site").text, site.values("ST", "lateral_mm"), unmet, alarms


@pytest.fixture(scope="module")
def guarded(service):
    return sliding(Site(service.http))


def test_no_engineer_alone_can_loosen_anything_by_any_route(service, guarded):
    for alarm in guarded.alarms():
        guarded.post(f"/alarms/{alarm['id']}/acknowledge", note="Seen")
    engineer, before, tried = person(service, guarded, "engineer"), watch_of(guarded), attempts(guarded)
    statuses = {}
    for route, ways in tried.items():
        for at, (path, options) in enumerate(ways):
            reply = engineer.http.request(route.split(" ")[0], f"/projects/{guarded.key}{path}", **options)
            is_held = reply.status_code == 202 and reply.json()["status"] == "waiting"
            statuses[route, at] = "held" if is_held or REFUSED.search(reply.text) else reply.text[:300]
    assert {key: status for key, status in statuses.items() if status != "held"} == {}
    assert watch_of(guarded) == before

    paths = service.http.get(f"{service.url}/openapi.json").json()["paths"]
    writing = {
        f"{method.upper()} {path.removeprefix('/api/v1/projects/{key}')}"
        for path, methods in paths.items()
        for method in methods
        if method != "get" and not HARMLESS.search(f"{method.upper()} {path.removeprefix('/api/v1')}")
    }
    assert writing - tried.keys() == set()


def test_tightening_and_ordinary_work_apply_at_once(service, guarded):
    engineer = person(service, guarded, "engineer", "Tightens")
    engineer.patch("/sections/A", 200, limits={"settlement_mm_day": 6, "required_factor_of_safety": 1.6})
    engineer.patch("/sections/A", 200, description="Beside the culvert", planned_lift_m=0.25)
    engineer.post("/instruments", 201, name="SP9", kind="plate")
    engineer.upload(f"instrument,time,settlement_mm\nSP9,{moment(0)},0\n")
    engineer.post(f"/alarms/{guarded.alarms()[0]['id']}/acknowledge", 200, note="Seen")


def test_a_calm_sections_watch_cannot_be_loosened_alone_either(service, site):
    simulated = resting()
    simulated.section["loads"] = [{"time": time_of(day), "fill_height_m": m} for day, m in ((-130, 0), (-80, 3))]
    upload_section(site, simulated).patch("", trigger_plan=[{"level": "action", "what_to_do": "Stop filling"}])
    site.post("/instruments", name="Lax", kind="side_stake", section="A", **LOOSER)
    lift = site.upload(f"instrument,time,fill_height_m\nSP,{moment(0.02)},3.3\n")
    site.patch("", approvals=True)
    engineer, loads = person(service, site.settle(), "engineer"), site.get("/sections/A")["loads"]
    for patch in ({"section": None}, {"retired": True}, {"outward_is_negative": True}, {"name": "New", **LOOSER}):
        engineer.patch("/instruments/ST", 202, **patch)
    engineer.patch("/sections/A", 202, name="Renamed", **LOOSER)
    engineer.patch("/sections/A", 202, loads=[loads[0], loads[1] | {"time": moment(-120)}])
    engineer.request("DELETE", "/sections/A", 202)
    engineer.post("/instruments", 202, name="Laxer", kind="side_stake", **LOOSER)
    engineer.post("/sections", 202, name="B", **LOOSER)
    engineer.post("/merges", 202, instrument="ST", into="Lax", anyway=True)
    engineer.post(f"/uploads/{lift['id']}/withdraw", 202, reason="It was not placed")
    engineer.patch("", 202, trigger_plan=[{"level": "action", "what_to_do": "Carry on"}])

    engineer.patch("/sections/A", 200, name="Renamed", schedule={"filling_days": 1})
    engineer.patch("/instruments/ST", 200, name="Toe")
    engineer.upload(table("Loose", range(0, 60, 5), settlement_mm=range(0, 120, 10)))
    engineer.patch("/instruments/Loose", 202, section="Renamed")  # which allows it 15 mm a day, not 10
    engineer.patch("/instruments/Loose", 200, section="Renamed", limits={"settlement_mm_day": 10})


def test_a_second_person_approves_and_the_change_is_the_first_ones(service, site):
    sliding(site)
    engineer, approver, other = (
        person(service, site, role, f"{name} {site.key}")
        for role, name in (("engineer", "First"), ("approver", "Second"), ("approver", "Third"))
    )
    held = engineer.patch("/sections/A", 202, **LOOSER)
    assert {"name": "limits.lateral_mm_day", "before": 4, "after": 50}.items() <= held["effects"][0].items()
    engineer.post(f"/approvals/{held['id']}/approve", 403)
    assert approver.post(f"/approvals/{held['id']}/approve")["status"] == "approved"
    assert site.get("/sections/A")["limits"]["lateral_mm_day"] == 50
    approver.post(f"/approvals/{held['id']}/approve", 409)
    trail = {entry["action"]: entry["actor"] for entry in site.items("/audit")[:2]}
    assert trail == {"edit section": engineer.name, "approve change": approver.name}

    own = approver.patch("", 202, approvals=False)
    approver.post(f"/approvals/{own['id']}/approve", 403)
    other.post(f"/approvals/{own['id']}/refuse", reason="It stays on")
    assert site.get("")["approvals"]


def test_a_waiver_is_not_approved_once_its_condition_has_grown_worse(service, site):
    sliding(site)
    held = person(service, site, "engineer").post("/waivers", 202, **WAIVER)
    site.upload(f"instrument,time,lateral_mm\nST,{moment(0.03)},{site.last_mm + 190:.1f}\n")
    refused = person(service, site, "approver").post(f"/approvals/{held['id']}/approve", 409)
    assert "Things have changed" in refused["detail"] and site.items("/waivers") == []


def test_with_approvals_off_a_lone_engineer_works_as_before(service, site):
    site.post("/sections", name="A")
    person(service, site, "engineer").patch("/sections/A", 200, **LOOSER)
    assert site.items("/approvals") == []
