import zipfile

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from pipeline.model.errors import UnavailableError
from pipeline.store import results
from pipeline.store.database import rows, run
from pipeline.store.tables import metadata
from tests.support import Site, softground, table


def test_the_migrations_and_the_models_agree(database):
    with database.transaction() as connection:
        assert (
            compare_metadata(MigrationContext.configure(connection, opts={"compare_server_default": True}), metadata)
            == []
        )


def test_a_newer_database_is_refused_untouched(database):
    with database.transaction() as connection:
        run(connection, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(UnavailableError, match="newer"):
        database.migrate()
    with database.transaction() as connection:
        assert rows(connection, "SELECT * FROM alembic_version") == [{"version_num": "9999"}]


def test_result_history_is_bounded(database):
    with database.transaction() as connection:
        run(connection, "INSERT INTO projects (key, settings) VALUES ('p', '{}')")
        run(connection, "INSERT INTO subjects (project_id, kind, name, settings) VALUES (1, 'site', 'p', '{}')")
        run(
            connection,
            """INSERT INTO results (project_id, subject_id, analysis, version, computed_at, uploads, result)
               SELECT 1, 1, 'a', 1, timestamptz '2000-01-02' + make_interval(days => day), '{}', '{}'
               FROM generate_series(1, 2100) AS day""",
        )
        results.prune(connection)
        kept = [row["id"] for row in rows(connection, "SELECT id FROM results ORDER BY id")]
    assert kept == sorted({*range(2071, 2101), *range(2100 - 7 * 259, 2101, 7)})


def contents(url):
    changing = ("workers", "stale", "standings", "runs", "results")
    with psycopg.connect(url) as connection:
        return {
            name: sorted(map(str, connection.execute(f"SELECT * FROM {name}")))
            for name in metadata.tables
            if name not in changing
        }


def test_a_backup_taken_while_serving_restores_the_same_data(start, new_database_url, tmp_path):
    source, target, file = new_database_url(), new_database_url(), tmp_path / "备份 1.zip"
    site = Site(start("serve", "--port", 0, database_url=source).ready().http)
    site.upload(table("SP-1", range(4), settlement_mm=[0, 5, 10, 60]))
    result = site.result("settlement", "SP-1")
    assert softground("backup", file, database_url=source).returncode == 0

    damaged = tmp_path / "damaged.zip"
    with zipfile.ZipFile(file) as whole, zipfile.ZipFile(damaged, "w") as part:
        part.writestr(whole.namelist()[0], whole.read(whole.namelist()[0]))
    assert "not a whole" in softground("restore", damaged, database_url=target).stderr
    assert softground("restore", file, database_url=target).returncode == 0
    assert contents(target) == contents(source)
    assert "holds projects already" in softground("restore", file, database_url=target).stderr

    restored = Site(start("serve", "--port", 0, database_url=target).ready().http, site.key)
    assert restored.result("settlement", "SP-1") == result
    assert restored.upload(table("SP-2", [0], settlement_mm=[1]))["id"] == 2
