"""Calibration certificates and other files of an instrument's installation."""

from typing import Annotated

from fastapi import APIRouter, Form, Response, UploadFile

from api.http.access import Engineer, Id, Paged, Viewer
from api.http.schemas import Page, download
from pipeline.jobs.intake.importing import plain_filename
from pipeline.model.base import Name
from pipeline.model.errors import RefusalError
from pipeline.store import certificates, projects, subjects
from pipeline.store.certificates import Certificate
from pipeline.store.paging import Listing

router = APIRouter(tags=["certificates"])


@router.post("/projects/{key}/certificates", status_code=201)
def attach_certificate(call: Engineer, instrument: Annotated[Name, Form()], file: UploadFile) -> Certificate:
    """Any file of up to 60 MB. It is kept as it is."""
    filename, content, project_id = plain_filename(file.filename or ""), file.file.read(), call.project.id
    if not content:
        raise RefusalError("The file is empty.")
    with call.transaction() as connection:
        projects.take_turn(connection, project_id)
        subject = subjects.get(connection, project_id, "instrument", instrument)
        own_id = certificates.add(connection, project_id, subject.id, filename, content, call.caller.name)
        detail = {"name": subject.name, "filename": filename}
        projects.record(connection, project_id, call.caller.name, "add certificate", detail)
        return certificates.get(connection, project_id, own_id)


@router.get("/projects/{key}/certificates", response_model=Page[Certificate])
def list_certificates(call: Viewer, paging: Paged, instrument: Name | None = None) -> Listing[Certificate]:
    with call.transaction() as connection:
        subject_id = subjects.get(connection, call.project.id, "instrument", instrument).id if instrument else None
        return certificates.listing(connection, call.project.id, paging, subject_id)


@router.get("/projects/{key}/certificates/{certificate_id}/file", response_class=Response)
def download_certificate(call: Viewer, certificate_id: Id) -> Response:
    with call.transaction() as connection:
        found = certificates.get(connection, call.project.id, certificate_id)
        return download(certificates.content_of(connection, found), found.filename, "application/octet-stream")


@router.delete("/projects/{key}/certificates/{certificate_id}", status_code=204)
def remove_certificate(call: Engineer, certificate_id: Id) -> None:
    with call.transaction() as connection:
        found = certificates.get(connection, call.project.id, certificate_id)
        certificates.remove(connection, found)
        detail = {"name": found.instrument, "filename": found.filename}
        projects.record(connection, call.project.id, call.caller.name, "remove certificate", detail)
