"""A simulated zone of six plates, whose fill differs from plate to plate."""

import numpy as np

from tests.support import exponential, table

OUTLINE_M = [[0, 0], [150, 0], [150, 100], [0, 100]]
PLACES = {f"P{at}": place for at, place in enumerate([(x, y) for y in (25, 75) for x in (25, 75, 125)], 1)}


def register(zone="A", places=PLACES):
    rows = [f"{name},Plate,{zone},{easting_m},{northing_m}" for name, (easting_m, northing_m) in places.items()]
    return "\n".join(["Instrument,Type,Zone,Easting,Northing", *rows, ""])


def readings(last_day=420, slow=(), places=PLACES):
    """Each settles by 1000 + 2·easting mm under 4 to 6.5 m of fill, with a time constant of 70 days, or 260 if slow."""
    random, days, tables = np.random.default_rng(3), np.arange(0, last_day + 1, 7.0), []
    for at, (name, (easting_m, _)) in enumerate(places.items()):
        settled_mm = exponential(days, 1000 + 2 * easting_m, 260 if name in slow else 70)
        settled_mm += random.normal(0, 0.4, len(days)) * (days > 0)
        tables.append(
            table(name, days, settlement_mm=settled_mm, fill_height_m=(4 + at % 6 / 2) * np.minimum(days / 7, 1))
        )
    return tables[0] + "".join(one.partition("\n")[2] for one in tables[1:])


def with_zone(site, last_day=420, slow=(), **settings):
    site.upload(register())
    site.patch("/sections/A", **{"outline_m": OUTLINE_M, **settings})
    site.upload(readings(last_day, slow))
    return site
