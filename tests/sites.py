"""Simulated sections, sent through HTTP as their engineer would."""

from datetime import timedelta

from benchmarks.simulated_sites import Ground, SimulatedSite, Survey, Truth, time_of
from tests.support import START_OF_RUN, Site, client


def with_a_silent_piezometer():
    simulated = SimulatedSite(Truth(Ground(), ((-130, 0), (-80, 3))), Survey())
    simulated.instruments["PZ"].keep(simulated.days < -20)
    return simulated


def moment(day):
    return f"{START_OF_RUN + timedelta(days=float(day)):%Y-%m-%d %H:%M}"


def describe_section(site, simulated):
    written = [
        {**corner, "time": moment((corner["time"] - time_of(0)) / timedelta(days=1))}
        for corner in simulated.section.get("loads", [])
    ]
    instruments = [readings.settings for readings in simulated.instruments.values()]
    project = {"key": site.key, "name": "Simulated", "timezone": "UTC", **simulated.project}
    sections = [{**simulated.section, "loads": written}]
    site.request("PUT", "/site", json={"project": project, "sections": sections, "instruments": instruments})


def rows_by_header(simulated):
    """One value a row, so that the rows can be dealt into files in any way."""
    found = {}
    for name, readings in simulated.instruments.items():
        for quantity in readings.values:
            has_depth = readings.depths_m.any()
            found.setdefault(f"instrument,time,{'depth_m,' * int(has_depth)}{quantity}", []).extend(
                f"{name},{moment(day)},{f'{depth_m},' * int(has_depth)}{value}"
                for day, depth_m, value in zip(*readings.rows(quantity), strict=True)
            )
    return found


def upload_section(site, simulated):
    describe_section(site, simulated)
    for header, rows in rows_by_header(simulated).items():
        site.upload("\n".join([header, *rows, ""]), "simulated.csv")
    return site


def resting():
    """It may take a lift."""
    site = SimulatedSite(Truth(Ground(), ((-130, 0), (-80, 3))), Survey())
    site.section["planned_lift_m"] = 0.3
    return site


def person(service, site, role, name=None):
    """The project as someone with a token of their own sees it."""
    given = {"name": name or f"{role} of {site.key}", "role": role, "projects": [site.key]}
    token = service.http.post("/tokens", json=given).raise_for_status().json()
    own = Site(client(service.url, token["token"]), site.key)
    own.name, own.token = token["name"], token["token"]
    return own


def later_readings(simulated, name, quantity, *added, hours=0.3):
    """A file that goes on from the last reading, a few minutes apart."""
    last = simulated.instruments[name].values[quantity][-1]
    rows = (f"{name},{moment(hours / 24 * at)},{last + change}" for at, change in enumerate(added, 1))
    return "\n".join([f"instrument,time,{quantity}", *rows, ""])
