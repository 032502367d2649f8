import os
import uuid
from pathlib import Path

import psycopg
import pytest
from hypothesis import HealthCheck, settings

from pipeline.model.settings import Settings
from pipeline.store.database import Database
from pipeline.store.embedded import USER, EmbeddedServer
from tests.alarms.services import MailServer
from tests.support import Process, Receiver, Site

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def new_database_url(tmp_path_factory):
    """Makes empty databases on one real PostgreSQL server."""
    server = EmbeddedServer(tmp_path_factory.mktemp("数据 folder"))
    port = server.attach()
    address = f"postgresql://{USER}:{server.password}@127.0.0.1:{port}"

    def create():
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(f"{address}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{address}/{name}"

    yield create
    server.detach()


@pytest.fixture
def coarse_rafts(monkeypatch):
    """For tests that solve many rafts and look at no figure."""
    monkeypatch.setattr("pipeline.methods.rafts.system.WANTED_NODES", 0)
    monkeypatch.setattr("pipeline.methods.rafts.mesh.FOCUS_NODES", 0)


@pytest.fixture
def database(new_database_url):
    with Database(Settings(database_url=new_database_url())) as opened:
        opened.migrate()
        yield opened


@pytest.fixture(scope="session")
def service(new_database_url, tmp_path_factory):
    url = new_database_url()
    options = {"database_url": url, "cors_origins": "https://grafana.example", "log_format": "json", "max_upload_mb": 5}
    process = Process(tmp_path_factory.mktemp("service"), "serve", "--port", 0, **options).ready()
    with Database(Settings(database_url=url)) as process.database:
        process.database_url = url
        yield process
    process.stop()


@pytest.fixture(scope="session")
def demo(new_database_url, tmp_path_factory):
    process = Process(tmp_path_factory.mktemp("demo"), "demo", "--port", 0, database_url=new_database_url()).ready()
    yield process
    process.stop()


@pytest.fixture
def site(service):
    return Site(service.http)


@pytest.fixture
def start(tmp_path):
    """Starts processes, and ends those that the test leaves running."""
    started = []

    def starter(*arguments, **options):
        started.append(Process(tmp_path, *arguments, **options))
        return started[-1]

    yield starter
    for process in started:
        process.popen.terminate()
    for process in started:
        process.popen.wait(60)


@pytest.fixture
def receiver():
    listening = Receiver()
    yield listening
    listening.close()


@pytest.fixture
def mail_server():
    with MailServer() as listening:
        yield listening


@pytest.fixture(scope="session")
def field_data():
    folder = os.environ.get("SOFTGROUND_FIELD_DATA")
    if not folder:
        pytest.skip("set SOFTGROUND_FIELD_DATA to the folder of field data")
    return Path(folder).resolve()


def pytest_collection_modifyitems(items):
    """Slow tests first, so that the workers finish together."""
    items.sort(key=lambda item: {"jobs": 0, "web": 0, "ingest": 2, "methods": 2}.get(item.path.parent.name, 1))
