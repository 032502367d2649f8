from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from email.message import Message
from tempfile import SpooledTemporaryFile
from typing import Annotated, BinaryIO, cast

import orjson
from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import StreamingResponse
from starlette.datastructures import UploadFile

from api.http.access import Engineer, Id, Paged, ProjectCall, Uploader, Viewer
from api.http.problems import problem, status_and_detail
from api.http.schemas import BatchEntry, Page, Upload, UploadReport, disposition, download
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.report import ImportReport
from pipeline.ingest.templates import TEMPLATES
from pipeline.jobs.intake import importing
from pipeline.jobs.intake.withdrawal import withdraw
from pipeline.model.base import Json, Model, Name, Reason
from pipeline.model.errors import NotFoundError, RefusalError
from pipeline.store import uploads
from pipeline.store.paging import Listing
from pipeline.store.uploads import StoredUpload

router = APIRouter(tags=["uploads"])
MAX_FILES = 500
SPOOLED_BYTES = 2**20  # a larger body waits on the disk
NO_FILE = 'Send the file as the body, or as multipart/form-data in a part named "file".'
IN_JSON = {"columns": '{"3": "level_m"}', "answers": '{"unit@Fill": "m"}'}
_FIELDS = {
    **ImportOptions.model_json_schema()["properties"],
    **{name: {"type": "string", "description": f"JSON, such as {example}."} for name, example in IN_JSON.items()},
}
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {"file": {"type": "string", "format": "binary"}, **_FIELDS},
}
_PLAIN = {"text/csv": {"schema": {"type": "string"}}}
FORM_BODY = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}, **_PLAIN}}}


class Withdrawal(Model):
    reason: Reason


@dataclass(frozen=True)
class Submission:
    files: list[UploadFile]
    options: ImportOptions

    def only(self) -> UploadFile:
        if len(self.files) > 1:
            raise RefusalError("Send several files to uploads/batch.")
        return self.files[0]


def _options(written: Json) -> ImportOptions:
    given = {name: value for name, value in written.items() if name not in ("file", "filename") and value != ""}
    for name, example in IN_JSON.items():
        try:
            given |= {name: orjson.loads(given[name])} if name in given else {}
        except orjson.JSONDecodeError:
            raise RefusalError(f"{name} must be JSON, such as {example}.") from None
    # A question's option can be sent back as it is, also where it names a place.
    placed = {name: given.pop(name) for name in list(given) if "@" in name}
    if placed and isinstance(answers := given.get("answers", {}), dict):
        given["answers"] = answers | placed
    return ImportOptions.checked(given)


def _filename(request: Request) -> str:
    described = Message()
    described["content-disposition"] = request.headers.get("content-disposition", "")
    given = request.path_params.get("filename") or request.query_params.get("filename")
    return given or described.get_filename() or "pushed.csv"


async def _submission(request: Request) -> AsyncIterator[Submission]:
    """As a form, with options in its fields or in the query; or as a logger sends it, with the file as the body."""
    if request.headers.get("content-type", "").casefold().startswith("multipart/"):
        async with request.form(max_files=MAX_FILES) as form:
            files = [part for part in form.getlist("file") if isinstance(part, UploadFile)]
            if not files:
                raise RefusalError(NO_FILE)
            yield Submission(files, _options({**request.query_params, **form}))
        return
    with SpooledTemporaryFile(SPOOLED_BYTES) as body:
        file = UploadFile(cast("BinaryIO", body), size=0, filename=_filename(request))
        async for part in request.stream():
            await file.write(part)
        if not file.size:
            raise RefusalError(NO_FILE)
        yield Submission([file], _options({"skip_unknown": True, **request.query_params}))


Submitted = Annotated[Submission, Depends(_submission)]


def _import(call: ProjectCall, file: UploadFile, options: ImportOptions, preview: bool = False) -> ImportReport:
    return importing.import_file(
        call.database,
        call.project,
        file.file,
        file.filename or "",
        options,
        call.caller.name,
        preview,
        granted=call.granted,
        may_set_up=call.caller.is_at_least("engineer"),
        is_unattended=options.skip_unknown,
    )


@router.put(
    "/projects/{key}/uploads",
    status_code=201,
    response_model=UploadReport,
    openapi_extra=FORM_BODY,
    operation_id="put_upload",
)
@router.post("/projects/{key}/uploads", status_code=201, response_model=UploadReport, openapi_extra=FORM_BODY)
def upload(call: Uploader, sent: Submitted) -> ImportReport:
    """One file, one transaction. 409: it differs from stored readings. 422: it has errors or needs an answer."""
    return _import(call, sent.only(), sent.options)


@router.put("/projects/{key}/uploads/{filename}", status_code=201, response_model=UploadReport, openapi_extra=FORM_BODY)
def put_file(call: Uploader, filename: Name, sent: Submitted) -> ImportReport:
    """For a logger that adds the file's name to the address."""
    return upload(call, sent)


@router.post("/projects/{key}/uploads/preview", response_model=UploadReport, openapi_extra=FORM_BODY)
def preview_upload(call: Uploader, sent: Submitted) -> ImportReport:
    """How the file would be read. Stores nothing; errors and questions come back in the report."""
    return _import(call, sent.only(), sent.options, preview=True)


@router.post(
    "/projects/{key}/uploads/batch",
    response_model=Page[BatchEntry],
    responses={422: {"description": "Some file was refused; `items` says which."}},
    openapi_extra=FORM_BODY,
)
def upload_batch(call: Uploader, sent: Submitted) -> Listing[Json] | Response:
    """Several `file` parts, each its own transaction. 200 only if all were committed."""
    items: list[Json] = []
    for file in sent.files:
        try:
            items.append({"filename": file.filename, "status": 201, "report": _import(call, file, sent.options)})
        except RefusalError as error:
            status, detail = status_and_detail(error)
            items.append(
                {
                    "filename": file.filename,
                    "status": status,
                    "detail": detail,
                    "report": getattr(error, "report", None),
                }
            )
    if refused := [item["detail"] for item in items if item["status"] != 201]:
        return problem(
            422,
            f"{len(refused)} of {len(items)} files were refused; the others are stored.\n" + "\n".join(refused),
            items=items,
        )
    return Listing(items, None)


@router.get("/projects/{key}/uploads", response_model=Page[Upload])
def list_uploads(call: Viewer, paging: Paged) -> Listing[StoredUpload]:
    with call.transaction() as connection:
        return uploads.listing(connection, call.project.id, paging)


@router.get("/projects/{key}/uploads/{upload_id}", response_model=Upload)
def get_upload(call: Viewer, upload_id: Id) -> StoredUpload:
    with call.transaction() as connection:
        return uploads.get(connection, call.project.id, upload_id)


@router.get("/projects/{key}/uploads/{upload_id}/file", response_class=Response)
def download_upload(call: Viewer, upload_id: Id) -> Response:
    """The original bytes."""
    filename = get_upload(call, upload_id).filename

    def content() -> Iterator[bytes]:
        with call.transaction() as connection:
            parts = uploads.parts_of(connection, upload_id)
        for part in parts:
            with call.transaction() as connection:  # not held while a slow client reads
                read = uploads.read_part(connection, part)
            yield read

    return StreamingResponse(content(), media_type="application/octet-stream", headers=disposition(filename))


@router.post("/projects/{key}/uploads/{upload_id}/withdraw", response_model=Upload)
def withdraw_upload(call: Engineer, upload_id: Id, withdrawal: Withdrawal) -> StoredUpload:
    """Hide its readings. Values that it replaced come back, and a reading that a later file repeats stays."""
    with call.transaction() as connection:
        withdraw(connection, call.project, upload_id, withdrawal.reason, call.caller.name)
        return uploads.get(connection, call.project.id, upload_id)


@router.get("/templates")
def list_templates() -> Page[str]:
    return Page(items=list(TEMPLATES))


@router.get("/templates/{name}", response_class=Response)
def get_template(name: str) -> Response:
    """A blank CSV."""
    if name not in TEMPLATES:
        raise NotFoundError(f"There is no such template. There are: {', '.join(TEMPLATES)}.")
    return download(f"{TEMPLATES[name]}\r\n".encode(), f"{name}.csv", "text/csv")
