"""Every error is an RFC 9457 problem."""

import logging
from datetime import UTC
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict
from starlette.exceptions import HTTPException

from api.http.access import SESSION_COOKIE, language_of
from api.views.blocks import View
from api.views.history import change_words
from pipeline.jobs.intake.importing import UploadRefusedError
from pipeline.methods.common import InputError
from pipeline.model.base import CONTROL, describe_errors
from pipeline.model.errors import (
    ConflictError,
    DiskFullError,
    ForbiddenError,
    NotFoundError,
    RefusalError,
    StaleError,
    TooLargeError,
    UnavailableError,
)
from pipeline.model.language import translator
from pipeline.model.records import dumps

logger = logging.getLogger(__name__)
CHANGES_TOLD = 20
MEDIA_TYPE = "application/problem+json"
STATUSES = (
    (ForbiddenError, 403),
    (NotFoundError, 404),
    (ConflictError, 409),
    (StaleError, 412),
    (TooLargeError, 413),
    (UnavailableError, 503),
)


class Problem(BaseModel):
    """A refused upload also carries its whole report: errors, questions, warnings and notes."""

    model_config = ConfigDict(extra="allow")
    type: str = "about:blank"
    title: str
    status: int
    detail: str


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    status: {"description": description, "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    for status, description in (
        ("4XX", "Refused; `detail` says why. Nothing was changed."),
        (503, "The database is not available."),
    )
}


def problem(status: int, detail: str, headers: Any = None, **more: Any) -> Response:
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": CONTROL.sub("?", detail),
        **more,
    }
    return Response(dumps(body), status, headers, MEDIA_TYPE)


def status_and_detail(error: Exception) -> tuple[int, str]:
    if isinstance(error, UploadRefusedError):
        return 409 if error.is_conflict else 422, str(error)
    if isinstance(error, RequestValidationError):
        return 422, describe_errors(error.errors())
    if isinstance(error, HTTPException):
        return error.status_code, str(error.detail)
    if isinstance(error, RecursionError):
        return 422, "The request is nested too deeply."
    if isinstance(error, DiskFullError):
        return 503, str(error)
    if isinstance(error, UnavailableError):  # its text may name the database's host
        return 503, "The database is not available. Try again shortly."
    if isinstance(error, RefusalError | InputError):
        return next((status for kind, status in STATUSES if isinstance(error, kind)), 422), str(error)
    return 500, "Something went wrong on the server. It has been logged."


def is_page(path: str) -> bool:
    return path == "/" or path.startswith(("/projects", "/people", "/calculations"))


def _stale(request: Request, error: StaleError) -> Response:
    """With what has changed, and the version to send once that has been seen."""
    view = View(translator(language_of(request) if SESSION_COOKIE in request.cookies else "en"), UTC, "")
    lines = [view(str(error)), *(change_words(view, one) for one in error.changes[:CHANGES_TOLD])]
    lines += [view("Changed by {}.", ", ".join(error.changed_by))] if error.changed_by else []
    headers = {"ETag": f'"{error.version}"'} if error.version else None
    return problem(412, "\n".join(lines), headers, changes=error.changes, changed_by=error.changed_by)


def install(app: FastAPI) -> None:
    def handle(request: Request, error: Exception) -> Response:
        status, detail = status_and_detail(error)
        if isinstance(error, UnavailableError):
            logger.error("%s", error)
        if request.method == "GET" and is_page(request.url.path):
            if isinstance(error, RequestValidationError) or detail == "Not Found":
                status, detail = 404, "There is no such page."
            return app.state.error_page(request, status, detail)  # type: ignore[no-any-return]
        if isinstance(error, StaleError):
            return _stale(request, error)
        if SESSION_COOKIE in request.cookies:  # the dashboard shows it to a person
            if isinstance(error, UploadRefusedError):  # without the flags that answer it on the command line
                detail = "\n".join(message.text for message in error.report.blocking[:10])
            detail = View(translator(language_of(request)), UTC, "").problem(detail)
        report = vars(error.report) if isinstance(error, UploadRefusedError) else {}
        return problem(status, detail, getattr(error, "headers", None), **report)

    for kind in (RefusalError, InputError, RequestValidationError, HTTPException, RecursionError, Exception):
        app.add_exception_handler(kind, handle)
