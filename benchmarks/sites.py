"""Scratch databases, and simulated sites of any size to put in them."""

import tempfile
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import psycopg

from pipeline.ingest.options import ImportOptions
from pipeline.jobs.edits import editing
from pipeline.jobs.intake import importing
from pipeline.model.settings import Settings
from pipeline.model.site import Project
from pipeline.store import projects
from pipeline.store.database import Database
from pipeline.store.embedded import USER, EmbeddedServer

KEY = "simulated"


@contextmanager
def scratch():
    """A folder, and a function that makes a migrated database with one project and returns its URL."""
    with tempfile.TemporaryDirectory() as folder:
        server = EmbeddedServer(Path(folder) / "data")
        address = f"postgresql://{USER}:{{}}@127.0.0.1:{server.attach()}".format(server.password)

        def new_database(is_empty=False):
            name = f"b{uuid.uuid4().hex}"
            with psycopg.connect(f"{address}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name}")
                connection.execute("CHECKPOINT")  # so that one measurement does not pay for another's writes
            if is_empty:
                return f"{address}/{name}"
            with open_database(f"{address}/{name}") as database:
                database.migrate()
                with database.transaction() as connection:
                    editing.create_project(connection, Project(key=KEY, name="Simulated", simulated=True), "benchmark")
            return f"{address}/{name}"

        try:
            yield Path(folder), new_database
        finally:
            server.detach()


def open_database(url):
    return Database(Settings(database_url=url))


def yesterday():
    return datetime.now(UTC).replace(minute=0, second=0, microsecond=0, tzinfo=None) - timedelta(days=1)


def write_plates(path, plates, readings, plates_per_section=None):
    """Daily readings up to yesterday, day by day as a logger writes them. Returns each plate's last value."""
    random = np.random.default_rng(0)
    final_mm, time_constant = random.uniform(300, 900, plates), random.uniform(0.4, 0.8, plates) * readings
    names = {"instrument": [f"SP-{number}" for number in range(plates)]}
    if plates_per_section:
        names["section"] = [f"K{number // plates_per_section}" for number in range(plates)]
    start = yesterday() - timedelta(days=readings - 1)
    with open(path, "w") as file:
        for days in np.array_split(np.arange(readings), max(plates * readings // 500_000, 1)):
            values = (
                final_mm * -np.expm1(-days[:, None] / time_constant) + random.normal(0, 1, (len(days), plates))
            ).round(1)
            columns = {name: np.tile(cells, len(days)) for name, cells in names.items()}
            times = np.repeat([f"{start + timedelta(days=int(day)):%Y-%m-%d %H:%M}" for day in days], plates)
            pd.DataFrame({**columns, "time": times, "settlement_mm": values.ravel()}).to_csv(
                file, index=False, header=days[0] == 0
            )
    return values[-1]


def import_path(url, path):
    with open_database(url) as database, open(path, "rb") as file:
        with database.transaction() as connection:
            project = projects.get(connection, KEY)
        importing.import_file(database, project, file, "simulated.csv", ImportOptions(), "benchmark")


def vacuum(url):
    """What autovacuum would have done on a site that grew over months."""
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("VACUUM ANALYZE")
