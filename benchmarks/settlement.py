"""Settlement results for every plate, database to database, against a plain loop."""

import gc
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sqlalchemy import text

from benchmarks.sites import import_path, open_database, scratch, vacuum, write_plates
from benchmarks.support import print_table, timed
from pipeline.analyses.instrument import settlement
from pipeline.jobs.recompute import recompute_batch
from pipeline.store import work

PLATES, READINGS = 10_000, 200


def plain_loop(database):
    with database.engine.begin() as connection:
        connection.exec_driver_sql("CREATE TABLE plain_results (series_id int, asaoka_mm float8, hyperbolic_mm float8)")
        for series_id in connection.exec_driver_sql("SELECT id FROM series").scalars().all():
            query = text("SELECT time, value FROM readings WHERE series_id = :id ORDER BY time")
            frame = pd.read_sql(query, connection, params={"id": series_id})
            days, values = (
                ((frame["time"] - frame["time"][0]).dt.total_seconds() / 86400).to_numpy(),
                frame["value"].to_numpy(),
            )
            grid = np.interp(np.linspace(0, days[-1], 8), days, values)
            beta1, beta0 = np.polyfit(grid[:-1], grid[1:], 1)
            slope, _ = np.polyfit(days[10:], days[10:] / (values[10:] - values[0]), 1)
            finals = {"id": series_id, "asaoka": beta0 / (1 - beta1), "hyperbolic": values[0] + 1 / slope}
            connection.execute(text("INSERT INTO plain_results VALUES (:id, :asaoka, :hyperbolic)"), finals)


def worker_pass(database, analysis):
    """The worker's own path: claim, load, analyse, write results and standings."""
    with database.transaction() as connection:
        work.mark_project_stale(connection, 1)

    def drain():
        while recompute_batch(database, False, "benchmark", [analysis]):
            pass

    return timed(drain)


def main():
    gc.freeze()  # as the worker does
    classical = replace(settlement.ANALYSIS, run=partial(settlement.run, with_forecast=False))
    with scratch() as (folder, new_database):
        url = new_database()
        write_plates(folder / "plates.csv", PLATES, READINGS)
        import_path(url, folder / "plates.csv")
        vacuum(url)
        with open_database(url) as database:
            loop_s = timed(lambda: plain_loop(database))
            runs = {
                "Classical fits": worker_pass(database, classical),
                "Full pass, with forecast and unloading": worker_pass(database, settlement.ANALYSIS),
            }
    rows = [
        ["Plain loop", f"{loop_s:.1f} s", ""],
        *([name, f"{seconds:.1f} s", f"{loop_s / seconds:.2f}"] for name, seconds in runs.items()),
    ]
    print_table(f"{PLATES} plates of {READINGS} readings, one process", ["Run", "Time", "Speed over the loop's"], rows)
