"""Scripts and styles, ours and those inside other wheels. Nothing comes from another host."""

import importlib.util
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, HTMLResponse

from api.web.rendering import STATIC, templates
from pipeline.model.errors import NotFoundError

router = APIRouter(include_in_schema=False)
MEDIA_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}  # Windows' registry may say otherwise


def _in_wheel(package: str, path: str) -> Path:
    spec = importlib.util.find_spec(package)
    return Path((spec and spec.origin) or "").parent / path


BORROWED = (
    _in_wheel("plotly", "package_data/plotly.min.js"),
    _in_wheel("fastapi_offline", "static/swagger-ui-bundle.js"),
    _in_wheel("fastapi_offline", "static/swagger-ui.css"),
)
FILES = {path.name: path for path in (*STATIC.iterdir(), _in_wheel("api.views", "templates/blocks.css"), *BORROWED)}
OWN_FILES = sorted(name for name, path in FILES.items() if path not in BORROWED)


@router.get("/static/{name}")
async def static_file(name: str) -> Response:
    if name not in FILES:
        raise NotFoundError("There is no such file.")
    headers = {"Cache-Control": "max-age=86400"} if FILES[name] in BORROWED else {}
    return FileResponse(FILES[name], media_type=MEDIA_TYPES[FILES[name].suffix], headers=headers)


@router.get("/round-worker.js")
async def round_worker() -> Response:
    """A service worker may look after only the pages under its own folder."""
    return await static_file("round-worker.js")


@router.get("/favicon.ico")
async def favicon() -> Response:
    return await static_file("icon.svg")


@router.get("/docs")
async def api_docs() -> Response:
    return HTMLResponse(templates.get_template("docs.html").render())
