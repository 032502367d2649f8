"""Withdrawing an upload leaves the project as if it had never come."""

from itertools import count

import numpy as np
import pytest

from tests.support import Site, table

PLACES = [(name, f"2025-03-0{day}") for name in ("SP-1", "SP-2", "SP-3") for day in (1, 2, 3)]


def send(site, values, on_conflict):
    rows = "".join(f"{name},{date},{value}\n" for (name, date), value in values.items())
    options = {"on_conflict": on_conflict} if on_conflict else {}
    return site.upload(f"instrument,time,settlement_mm\n{rows}", expect=None, **options)["id"]


def standing(site):
    """Each place's value and whether it is excluded; and the instruments."""
    readings = {(one["instrument"], one["time"][:10]): (one["value"], one["review"]) for one in site.items("/readings")}
    return readings, sorted(one["name"] for one in site.items("/instruments"))


def exclude(site, place):
    site.post("/readings/exclude", instrument=place[0], time=f"{place[1]}T00:00:00", reason="Doubtful")


@pytest.mark.parametrize("seed", range(12))
def test_any_sequence_ends_as_a_clean_replay_does(service, seed):
    random, fresh, site = np.random.default_rng(seed), count(1), Site(service.http)
    files, excluded, current = {}, set(), {}
    for _ in range(14):
        step = random.choice(["upload", "withdraw", "exclude"], p=[0.55, 0.3, 0.15]) if files else "upload"
        if step == "upload":
            places = [PLACES[at] for at in random.choice(len(PLACES), random.integers(1, 6), replace=False)]
            on_conflict = random.choice([None, "keep", "replace"])
            repeats = {place for place in places if place in current and (not on_conflict or random.random() < 0.5)}
            values = {place: current[place][0] if place in repeats else next(fresh) for place in places}
            files.setdefault(send(site, values, on_conflict), (values, on_conflict))
        elif step == "withdraw":
            files.pop(upload_id := int(random.choice(list(files))))
            site.post(f"/uploads/{upload_id}/withdraw", reason="Wrong")
        else:
            exclude(site, place := list(current)[random.integers(len(current))])
            excluded.add((place, current[place][0]))
        current = standing(site)[0]

    clean = Site(service.http)
    for values, on_conflict in files.values():
        send(clean, values, on_conflict or "replace")
    for place, (value, _) in standing(clean)[0].items():
        if (place, value) in excluded:
            exclude(clean, place)
    assert standing(site) == standing(clean)


def test_a_correction_that_a_later_file_repeats_outlives_its_own_upload(site):
    _, second, _ = (
        send(site, {PLACES[0]: mm, PLACES[at]: 1}, how)
        for mm, at, how in ((33, 1, None), (3, 2, "replace"), (3, 3, None))
    )
    site.post(f"/uploads/{second}/withdraw", reason="Wrong file")
    assert site.values("SP-1") == [3, 1]


def test_what_it_made_goes_with_its_alarms_but_what_was_edited_stays(site, receiver):
    site.post("/destinations", name="Office", url=receiver.url, secret="not a real secret")
    fast = site.upload(table("SP-1", range(5), settlement_mm=[0, 2, 4, 34, 70]), section="K1")
    edited = site.upload(table("SP-2", range(5), settlement_mm=range(5)))
    tested = site.upload("foundation,test,test_kind,load_kn,settlement_mm\nA,P,pile,100,1\nA,P,pile,200,3\n")
    site.patch("/instruments/SP-2", offset_m=4)
    assert site.alarms(state="open")
    for upload in (fast, edited, tested):
        site.post(f"/uploads/{upload['id']}/withdraw", reason="Another site's")
    left = [
        one["name"]
        for kind in ("instruments", "sections", "foundations", "load-tests")
        for one in site.items(f"/{kind}")
    ]
    assert left == ["SP-2"] and site.alarms() == []
    assert "alarm.closed" in [event["kind"] for event in site.items("/events")]
    assert site.get(f"/uploads/{fast['id']}/file").text.startswith("instrument")


def test_an_instrument_that_stays_becomes_what_its_other_files_make_it(site):
    wrong = site.upload(table("A", [0, 1], settlement_mm=[0, 1]))
    site.upload(table("A", [0, 1], lateral_mm=[0, 1]))
    site.post(f"/uploads/{wrong['id']}/withdraw", reason="Wrong column")
    assert site.get("/instruments/A")["kind"] == "side_stake"


def test_an_excluded_step_leaves_the_running_total(site):
    site.upload(table("SP-1", range(4), settlement_step_mm=[0, 4, 300, 2]))
    site.post("/readings/exclude", instrument="SP-1", time=site.items("/readings")[2]["time"], reason="Typo")
    assert site.result("settlement", "SP-1")["settlement_mm"] == 6


def test_a_level_dated_a_year_early_is_not_taken_for_the_zero(site):
    days = [-305, *range(0, 60, 10), 70]
    site.upload(table("SP-1", days, level_m=[2.45, 3, 2.8, 2.66, 2.57, 2.51, 2.47, 2.44]))
    assert "wrong date" in site.result("settlement", "SP-1")["asaoka"]["reason"]
    site.post("/readings/exclude", instrument="SP-1", time=site.items("/readings")[0]["time"], reason="Wrong year")
    assert site.result("settlement", "SP-1")["settlement_mm"] == pytest.approx(560)
