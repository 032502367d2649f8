"""Templates, and what every page is given."""

from datetime import UTC
from pathlib import Path
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from api.http.access import SESSION_COOKIE, ProjectCall, csrf_token, language_of
from api.http.prefix import root_of
from api.views.blocks import PALETTE, Chart, View
from api.views.conditions import VERDICT_TITLES
from api.views.html import templates_of
from api.views.line import chainage_words
from api.views.subjects import level_cell
from pipeline.alarms import wording
from pipeline.jobs.edits.versions import version_of
from pipeline.model import clock
from pipeline.model.language import translator
from pipeline.model.records import dumps
from pipeline.store.projects import StoredProject

STATIC = Path(__file__).with_name("static")


def _chart_json(chart: Chart) -> str:
    traces = [{**vars(trace), "colour": PALETTE[trace.colour]} for trace in chart.traces]
    return dumps({**vars(chart), "traces": traces}).decode()


templates = templates_of("api.web")
templates.globals |= {"chart_json": _chart_json, "wording": wording, "chainage_words": chainage_words}
templates.globals |= {"level_cell": level_cell, "VERDICT_TITLES": VERDICT_TITLES}


def view_of(request: Request, project: StoredProject | None = None) -> View:
    zone, key = (project.zone, project.key) if project else (UTC, "")
    return View(translator(language_of(request)), zone, key, root_of(request))


def may_edit(call: ProjectCall) -> bool:
    return call.caller.is_at_least("engineer") and not call.project.settings.archived


def page(
    request: Request, template: str, project: StoredProject | None = None, status: int = 200, **content: Any
) -> Response:
    caller, root = getattr(request.state, "caller", None), root_of(request)
    shared = {
        "view": view_of(request, project),
        "project": project and project.settings,
        "root": root,
        "now": f"{clock.now().astimezone(project.zone if project else UTC):%Y-%m-%dT%H:%M}",
        "api": f"{root}/api/v1/projects/{project.key}" if project else f"{root}/api/v1",
        "user": caller,
        "may_edit": bool(caller and caller.is_at_least("engineer") and not (project and project.settings.archived)),
        "may_upload": bool(caller and caller.is_at_least("uploader") and not (project and project.settings.archived)),
        "may_approve": bool(caller and caller.is_at_least("approver") and not (project and project.settings.archived)),
        "version": version_of(project.settings.written()) if project else "",
        "path": root + request.url.path,
        "csrf": csrf_token(request.cookies.get(SESSION_COOKIE, "")),
    }
    return HTMLResponse(templates.get_template(template).render({**shared, **content}), status)


def error_page(request: Request, status: int, detail: str) -> Response:
    return page(request, "error.html", None, status, detail=detail)
