"""What an operator meets: a full disk, wrong settings, a changed token and the daily backup."""

import tracemalloc
import uuid
from datetime import date

import psycopg
import pytest
from sqlalchemy import make_url

from pipeline.model.errors import RefusalError
from pipeline.model.subjects import read_site
from tests.alarms.test_delivery import SECRET, TOO_FAST
from tests.support import ADMIN_TOKEN, Site, client, eventually, softground

# PostgreSQL's own error for a full disk, raised on each write to the readings and on each new table.
FULL_DISK = """
CREATE FUNCTION full_rows() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
CREATE FUNCTION full_tables() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
CREATE TRIGGER full_disk BEFORE INSERT ON uploads EXECUTE FUNCTION full_rows();
CREATE EVENT TRIGGER full_disk ON ddl_command_start WHEN TAG IN ('CREATE TABLE AS') EXECUTE FUNCTION full_tables()"""


def test_a_full_disk_is_named_logged_and_unhealthy_until_there_is_room(start, new_database_url):
    url = new_database_url()
    service = start("serve", "--port", 0, database_url=url).ready()
    site = Site(service.http)

    def health():
        return [service.http.get(f"{service.url}/{route}").status_code for route in ("healthz", "readyz")]

    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(FULL_DISK)
        assert "disk is full" in site.upload(TOO_FAST, expect=503)["detail"]
        assert health() == [503, 503] and "disk is full" in service.output
        connection.execute("DROP FUNCTION full_rows, full_tables CASCADE")
    assert health() == [200, 200] and site.upload(TOO_FAST)["added"] == 5


def test_wrong_database_settings_get_a_sentence(new_database_url):
    url, user = new_database_url(), f"reader_{uuid.uuid4().hex}"
    with psycopg.connect(url) as connection:
        connection.execute(f"CREATE USER {user} PASSWORD 'only-reads'")
    reader = make_url(url).set(username=user, password="only-reads").render_as_string(False)
    for wrong, cause in ((reader, "may not"), (f"{url}?schema=public", "schema"), (f"{url}?port=abc", "DATABASE_URL")):
        failed = softground("token", "list", database_url=wrong)
        assert failed.returncode == 1 and cause in failed.stderr and "Traceback" not in failed.stderr


def test_an_earlier_admin_token_works_again_when_it_is_set_again(start, new_database_url):
    url, other = new_database_url(), "another-token-for-the-tests"
    for token in (ADMIN_TOKEN, other, ADMIN_TOKEN):
        service = start("serve", "--port", 0, "--no-worker", database_url=url, admin_token=token).ready()
    assert [client(service.url, token).get("/projects").status_code for token in (ADMIN_TOKEN, other)] == [200, 401]
    service.http.delete("/tokens/1").raise_for_status()
    assert "has been revoked" in start("serve", "--port", 0, "--no-worker", database_url=url).ready().output


@pytest.mark.parametrize("entry", ["1", "{name: 1, loads: [1, 1, 1, 1]}"])
def test_a_site_file_of_one_long_list_is_refused_in_little_memory(entry):
    text = f"project: {{key: a, name: a}}\nsections: [{f'{entry},' * (2_000_000 if entry == '1' else 3000)}]".encode()
    tracemalloc.start()
    with pytest.raises(RefusalError, match=r"at most|sections\.0\.loads"):
        read_site(text)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 50e6


def test_the_embedded_database_is_backed_up_daily_and_a_failure_is_told(start, tmp_path, new_database_url, receiver):
    data, folder = tmp_path / "data", tmp_path / "备份"
    site = Site(start("serve", "--port", 0, "--no-worker", data_dir=data).ready().http)
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    folder.write_text("in the way")
    failing = start("worker", data_dir=data, backup_dir=folder)
    assert eventually(lambda: receiver.messages)[0]["event"] == "backup.failing"
    failing.ready().stop()

    folder.unlink()
    folder.mkdir()
    for name in (
        "softground-2020-01-01.zip",
        "softground-2020-01-02.zip",
        "mine.zip",
        "softground-2020-01-03.zip.partial",
    ):
        (folder / name).touch()
    start("worker", data_dir=data, backup_dir=folder, backups_kept=2)
    kept = ["mine.zip", "softground-2020-01-02.zip", f"softground-{date.today()}.zip"]
    eventually(lambda: sorted(path.name for path in folder.glob("*.zip*")) == kept)
    assert softground("restore", folder / kept[-1], database_url=new_database_url()).returncode == 0
