"""Programs written against a release keep working, and what it stored opens whole. Each folder here is a release."""

import copy
import gzip
import json
import zipfile
from datetime import datetime
from pathlib import Path

import psycopg
import pytest
import yaml

from pipeline.analyses.registry import Results
from pipeline.jobs.recompute import recompute_all
from pipeline.model import clock
from pipeline.model.records import dumps
from pipeline.model.settings import Settings
from pipeline.store import work
from pipeline.store.database import Database, migrate
from tests.releases import example, openapi
from tests.releases.names import field_paths, migration_digests, name_breaks, public_names
from tests.releases.record import stored_replies
from tests.support import Process, Site, softground

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/backup.zip"))
PAGES = {"sections": "section", "instruments": "instrument", "structures": "structure"}
PAGES |= {"foundations": "foundation", "load-tests": "load_test"}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def recorded(release, name):
    content = (release / name).read_bytes()
    return json.loads(gzip.decompress(content) if name.endswith(".gz") else content)


def manifest(release):
    with zipfile.ZipFile(release / "backup.zip") as archive:
        return json.loads(archive.read("softground-backup.json"))


def quoted(columns):
    return ", ".join(f'"{column}"' for column in columns)


def as_released(release, url):
    """The release's own schema, filled by plain COPY: a database that an upgrade finds."""
    with Database(Settings(database_url=url)) as database, database.transaction() as connection:
        migrate(connection, manifest(release)["revision"])
    with psycopg.connect(url) as connection, zipfile.ZipFile(release / "backup.zip") as archive:
        for name, columns in manifest(release)["tables"].items():
            with connection.cursor().copy(f"COPY {name} ({quoted(columns)}) FROM STDIN (FORMAT binary)") as into:
                into.write(archive.read(name))
    return url


def released_columns(release, url):
    with psycopg.connect(url) as connection:
        return {
            name: sorted(map(str, connection.execute(f"SELECT {quoted(columns)} FROM {name}")))
            for name, columns in manifest(release)["tables"].items()
        }


def losses(old, new, path=""):
    """Where `new` lacks or alters something of `old`. It may hold more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, part in old.items():
            yield from losses(part, new[name], f"{path}.{name}") if name in new else [f"{path}.{name} is gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for at, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from losses(before, after, f"{path}.{at}")
    elif old != new:
        yield f"{path} was {old!r} and is {new!r}"


@pytest.fixture(scope="module")
def restored(release, new_database_url, tmp_path_factory):
    """Served with no worker, so that everything shown is as the release stored it."""
    url = new_database_url()
    assert softground("restore", release / "backup.zip", database_url=url).returncode == 0
    stored = released_columns(release, url)
    process = Process(
        tmp_path_factory.mktemp("restored"), "serve", "--port", 0, "--no-worker", database_url=url
    ).ready()
    process.database_url, process.stored = url, stored
    yield process
    process.stop()


def test_released_migrations_are_unchanged(release):
    assert recorded(release, "names.json")["migrations"].items() <= migration_digests().items()


def test_its_database_migrates_and_its_backup_restores_with_every_row(release, restored, new_database_url):
    url = as_released(release, new_database_url())
    before = released_columns(release, url)
    assert {name for name, found in before.items() if not found} <= {"stale", "sessions"}
    with Database(Settings(database_url=url)) as database:
        database.migrate()
    assert released_columns(release, url) == before == restored.stored


def test_what_it_stored_is_served_as_it_was(release, restored):
    site = Site(restored.http, example.KEY)
    assert list(losses(recorded(release, "replies.json.gz"), stored_replies(site))) == []
    assert yaml.safe_load(site.get("/site").content) == yaml.safe_load((release / "site.yaml").read_bytes())
    assert site.get("/uploads/1/file").text.startswith("instrument,time,settlement_mm,fill_height_m\nSP-1,")


def test_its_results_load_whole_into_their_types(release):
    for item in recorded(release, "replies.json.gz")["results"]["items"]:
        document = {item["analysis"]: item["result"]}
        assert json.loads(dumps(Results.model_validate(document))) == document


def test_its_results_show_on_the_pages_and_in_the_reports(release, restored):
    replies, shown = recorded(release, "replies.json.gz"), {}
    for route, kind in PAGES.items():
        for subject in replies[route]["items"]:
            page = restored.http.get(f"{restored.url}/projects/{example.KEY}/{kind}/{subject['name']}")
            assert page.status_code == 200 and "cannot be read" not in page.text, subject["name"]
            shown[subject["name"]] = page.text
    latest = {(item["subject"], item["analysis"]): item["result"] for item in replies["results"]["items"][::-1]}
    assert f"{latest['SP-1', 'settlement']['asaoka']['final_mm']:.0f}" in shown["SP-1"]
    assert f"{latest['K1+200', 'safety']['factor_of_safety']:.2f}" in shown["K1+200"]
    for path in ("", "/sections", "/instruments", "/foundations", "/alarms", "/upload", "/settings"):
        assert restored.http.get(f"{restored.url}/projects/{example.KEY}{path}").status_code == 200
    assert "K1+200" in Site(restored.http, example.KEY).get("/report").text


def test_its_site_file_still_applies(release, service):
    site = Site(service.http, example.KEY)
    site.request("PUT", "/site", content=(release / "site.yaml").read_bytes())
    assert {item["name"] for item in site.items("/sections")} >= {"K1+200", "Bare"}


def test_results_computed_again_keep_every_field(release, new_database_url, monkeypatch):
    url = new_database_url()
    assert softground("restore", release / "backup.zip", database_url=url).returncode == 0
    monkeypatch.setattr(clock, "now", lambda: datetime.fromisoformat(recorded(release, "names.json")["recorded_at"]))

    def fields():
        results = """SELECT DISTINCT ON (subject_id, analysis) name || ' ' || analysis, result
                     FROM results JOIN subjects ON subjects.id = subject_id
                     ORDER BY subject_id, analysis, results.id DESC"""
        summaries = "SELECT name || ' summary', summary FROM standings JOIN subjects ON id = subject_id"
        with psycopg.connect(url) as connection:
            return field_paths(
                {name: found for query in (results, summaries) for name, found in connection.execute(query)}
            )

    before = fields()
    with Database(Settings(database_url=url)) as database:
        with database.transaction() as connection:
            work.mark_project_stale(connection, 1)
        recompute_all(database)
    assert len(before) > 500 and before - fields() == set()


def test_its_routes_and_their_fields_are_kept(release, service):
    current = service.http.get(f"{service.url}/openapi.json").json()
    assert list(openapi.breaks(recorded(release, "openapi.json"), current)) == []


def test_its_functions_flags_and_settings_are_kept(release):
    assert list(name_breaks(recorded(release, "names.json")["names"], public_names())) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda paths, _: paths.pop("/api/v1/projects/{key}/alarms"),
        lambda paths, _: paths["/api/v1/projects/{key}/results"]["get"]["parameters"].pop(),
        lambda _, models: models["Alarm"]["properties"].pop("rule"),
        lambda _, models: models["Alarm"]["properties"]["id"].update(type="string"),
        lambda _, models: models["Project"]["required"].append("timezone"),
        lambda _, models: models["NewToken"]["properties"]["role"]["enum"].pop(),
        lambda _, models: models["Project"]["properties"]["name"].update(maxLength=5),
    ],
)
def test_the_comparison_of_routes_notices_each_kind_of_break(change):
    document = recorded(RELEASES[0], "openapi.json")
    changed = copy.deepcopy(document)
    change(changed["paths"], changed["components"]["schemas"])
    assert list(openapi.breaks(document, changed))


@pytest.mark.parametrize(
    "change",
    [
        lambda names: names["methods"].pop("settlement.Fit.final_mm"),
        lambda names: names["methods"]["settlement.asaoka"].reverse(),
        lambda names: names["methods"]["settlement.asaoka"].append(["weight", "required"]),
        lambda names: names["methods"]["settlement.asaoka"][-1].__setitem__(1, "2"),
        lambda names: names["commands"]["softground serve"].pop(),
        lambda names: names["settings"]["Settings"].pop(),
    ],
)
def test_the_comparison_of_names_notices_each_kind_of_break(change):
    changed = public_names()
    change(changed)
    assert list(name_breaks(public_names(), changed))
