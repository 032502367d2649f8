"""Alarms first, and slips after."""

from pipeline.jobs.recompute import KeptCases, finish_batch, recompute_batch
from pipeline.model.settings import Settings
from pipeline.store.database import Database
from tests import contract
from tests.support import Site, days_ago


def test_alarms_come_before_any_slip_and_no_old_leave_to_fill_stands(start, new_database_url):
    url, kept = new_database_url(), KeptCases()
    site = Site(start("serve", "--port", 0, "--no-worker", database_url=url).ready().http)
    site.post("/profiles", **contract.PROFILE)
    contract.set_up(site, 2, with_readings=False).upload(contract.readings(2, slice(0, -1)), "readings.xlsx")

    def lifts():
        return [one["summary"]["next_lift"]["status"] for one in site.items("/sections")]

    def factors():
        return [one["result"].get("factor_of_safety") for one in site.items("/results", analysis="safety", latest=True)]

    with Database(Settings(database_url=url)) as database:

        def first_runs():
            while any(recompute_batch(database, urgent, "test", kept=kept) for urgent in (True, False)):
                pass

        first_runs()
        finish_batch(database, "test", kept=kept)
        assert lifts() == ["yes", "yes"]

        site.upload(contract.readings(2, slice(-1, None)), "today.xlsx")
        site.upload(f"instrument,time,lateral_mm\nK12+050-SR,{days_ago(-0.5)},75\n")
        assert lifts() == ["unknown", "unknown"]
        first_runs()
        assert "lateral_rate" in {alarm["rule"] for alarm in site.items("/alarms")}
        assert (lifts(), factors(), site.get("/jobs")["stale"]) == (["unknown", "no"], [None, None], 2)

        site.patch("/sections/K12+000", traffic_kpa=150)  # the evidence that was kept is now out of date
        assert finish_batch(database, "test", kept=kept) == 2
        first_runs()
        finish_batch(database, "test")
        assert lifts() == ["no", "no"] and min(factors()) < 1.2 < max(factors())
