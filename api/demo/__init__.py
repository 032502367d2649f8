"""The example projects. Their files go through the ordinary import path."""

import io
from datetime import datetime, timedelta

from api.demo import building, contract, embankment, published_tests, reclamation
from pipeline.ingest.options import ImportOptions
from pipeline.jobs.edits import editing
from pipeline.jobs.intake import importing
from pipeline.model import clock
from pipeline.model.errors import ConflictError
from pipeline.model.subjects import Site
from pipeline.store import diary, projects, uploads
from pipeline.store.database import Connection, Database
from pipeline.store.paging import Paging
from pipeline.store.projects import StoredProject

SITE_KEY = embankment.KEY
ACTOR = "demo"


def _imported(connection: Connection, project: StoredProject) -> set[str]:
    return {upload.filename for upload in uploads.listing(connection, project.id, Paging(10_000)).items}


def _import(database: Database, project: StoredProject, name: str, content: str) -> None:
    importing.import_file(database, project, io.BytesIO(content.encode()), name, ImportOptions(), ACTOR)


def _load(database: Database, site: Site, files: dict[str, str]) -> StoredProject:
    """An example that is there already keeps whatever its user has changed."""
    with database.transaction() as connection:
        project = projects.find(connection, site.project.key)
        if project and project.settings.description != site.project.description:
            raise ConflictError(
                f"The project {project.key} is not the example, so the demo leaves it alone. "
                "Use another SOFTGROUND_DATA_DIR."
            )
        project = project or editing.apply_site(connection, site, ACTOR)
        present = _imported(connection, project)
    for name in (name for name in files if name not in present):
        _import(database, project, name, files[name])
    return project


def _add_building(database: Database, project: StoredProject, last_round: datetime) -> None:
    with database.transaction() as connection:
        if building.FILE in _imported(connection, project):
            return
        editing.save_subjects(connection, project, "structure", [building.STRUCTURE], ACTOR)
        editing.save_subjects(connection, project, "instrument", [*building.INSTRUMENTS], ACTOR)
    _import(database, project, building.FILE, building.readings(last_round))


def load_demo(database: Database) -> StoredProject:
    """Returns the simulated site. Its last readings are from the day on which it was first loaded."""
    local_now = clock.now().astimezone(embankment.ZONE)
    last_round = datetime(local_now.year, local_now.month, local_now.day, 8) - timedelta(days=local_now.hour < 8)
    _load(database, published_tests.SITE, published_tests.files())
    _load(database, reclamation.SITE, reclamation.files(last_round))
    files = embankment.files(last_round) | contract.files(last_round)
    project = _load(database, embankment.site([contract.PROFILE]), files)
    _add_building(database, project, last_round)
    with database.transaction() as connection:
        if not diary.list_notes(connection, project.id, Paging(1)).items:
            time = clock.in_zone(last_round - timedelta(days=45), embankment.ZONE)
            diary.add_note(connection, project.id, None, time, "Simulated: 90 mm of rain in two days.", ACTOR)
    return project
