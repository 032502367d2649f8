"""The application: API, pages and their shared gate."""

import threading
from functools import cache
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.security import HTTPBearer

from api.http import document, problems
from api.http.gate import Gate
from api.http.routes import (
    alarms,
    approvals,
    calculations,
    certificates,
    charts,
    dashboards,
    destinations,
    diary,
    earthworks,
    events,
    housekeeping,
    line,
    operations,
    permits,
    projects,
    readings,
    reports,
    results,
    set_up,
    subjects,
    tokens,
    uploads,
    waivers,
)
from api.web import pages, rendering, sign_in, static_files
from pipeline.model.approvals import NeedsApprovalError
from pipeline.model.settings import Settings
from pipeline.store.database import Database

DESCRIPTION = """Settlement is positive down and lateral movement positive away from the fill. Units stand in names.
A time with no offset is in the project's zone. Lists are `{"items", "next"}`; errors are RFC 9457 problems.
The examples of results are simulated."""


def create_app(database: Database, settings: Settings) -> FastAPI:
    app = FastAPI(
        title="softground",
        version=version("softground"),
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
    )
    app.state.database, app.state.stopping, app.state.error_page = database, threading.Event(), rendering.error_page
    app.state.settings = settings
    # The gate checks the token; this only declares the scheme.
    api = APIRouter(
        prefix="/api/v1", dependencies=[Depends(HTTPBearer(auto_error=False))], responses=problems.DOCUMENTED
    )
    for module in (
        projects,
        set_up,
        subjects,
        housekeeping,
        diary,
        certificates,
        line,
        earthworks,
        uploads,
        readings,
        dashboards,
        charts,
        results,
        waivers,
        permits,
        approvals,
        alarms,
        events,
        destinations,
        reports,
        tokens,
        calculations,
    ):
        api.include_router(module.router)
    for router in (api, operations.router, sign_in.router, pages.router, static_files.router):
        app.include_router(router)
    problems.install(app)
    app.add_exception_handler(NeedsApprovalError, approvals.hold)
    generated = app.openapi
    app.openapi = cache(lambda: document.completed(generated()))  # type: ignore[method-assign]
    app.add_middleware(Gate, database=database, settings=settings)
    if origins := settings.cors_origins.replace(",", " ").split():
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["Authorization", "If-None-Match", "If-Match", "Last-Event-ID"],
            expose_headers=["ETag", "X-Cursor"],
        )
    return app
