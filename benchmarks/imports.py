"""A CSV from bytes to commit, against pandas and against bare COPY."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import psycopg

from benchmarks.sites import import_path, open_database, scratch, write_plates
from benchmarks.support import print_table, timed

PLAIN_TABLE = (
    "CREATE TABLE plain (instrument text, time timestamp, settlement_mm float8, PRIMARY KEY (instrument, time))"
)


def with_pandas(url, path):
    with open_database(url) as database, database.engine.begin() as connection:
        connection.exec_driver_sql(PLAIN_TABLE)
        pd.read_csv(path, parse_dates=["time"]).to_sql(
            "plain", connection, if_exists="append", index=False, chunksize=50_000
        )


def with_copy(url, path):
    with psycopg.connect(url) as connection:
        connection.execute(PLAIN_TABLE)
        with connection.cursor().copy("COPY plain FROM STDIN (FORMAT csv, HEADER)") as copy:
            copy.write(path.read_bytes())


def _measure(load, url, path):
    return timed(lambda: load(url, path)), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    # Each run gets a process of its own, started while this one is still small, so that its peak memory is its own.
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"), max_tasks_per_child=1) as pool,
        scratch() as (folder, new_database),
    ):
        pool.submit(int).result()
        small, large = folder / "small.csv", folder / "large.csv"
        write_plates(small, 1000, 1000)
        write_plates(large, 10_000, 1000)
        runs = ((with_pandas, small), (with_copy, small), (import_path, small), (import_path, large))
        (pandas_s, _), (copy_s, _), (small_s, small_mb), (large_s, large_mb) = (
            pool.submit(_measure, load, new_database(), path).result() for load, path in runs
        )
    rows = [
        ["pandas `read_csv` + `to_sql`, 1 million rows", f"{pandas_s:.1f} s", "", ""],
        ["Bare COPY, 1 million rows", f"{copy_s:.1f} s", f"{pandas_s / copy_s:.1f} times as fast as pandas", ""],
        [
            "softground, 1 million rows",
            f"{small_s:.1f} s",
            f"{pandas_s / small_s:.1f} times as fast as pandas",
            f"{small_mb:.0f} MB",
        ],
        [
            "softground, 10 million rows",
            f"{large_s:.1f} s",
            f"{large_s / small_s:.1f} times the million-row time",
            f"{large_mb:.0f} MB",
        ],
    ]
    print_table("Import", ["Run", "Time", "Ratio", "Peak memory"], rows)
