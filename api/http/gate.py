"""What every request passes through: sign-in before any body is read, size limits, safe headers, ETags and the log."""

import hashlib
import logging
import re
import time
from urllib.parse import quote, unquote_to_bytes, urlunsplit

from fastapi import HTTPException, Response
from fastapi.responses import RedirectResponse
from prometheus_client import Histogram
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.http.access import identify
from api.http.prefix import root_of, take_prefix
from api.http.problems import is_page, problem, status_and_detail
from pipeline.model.errors import UnavailableError
from pipeline.model.settings import Settings
from pipeline.store.database import Database

logger = logging.getLogger("api.requests")
REQUEST_SECONDS = Histogram(
    "softground_request_seconds", "Time to the start of the reply", ["method", "route", "status"]
)
# Everything else needs a token or a session.
PUBLIC = ("/healthz", "/readyz", "/openapi.json", "/docs", "/sign-in", "/favicon.ico", "/round-worker.js")
PUBLIC_PREFIXES = ("/static/", "/sign-in/", "/join/")
MAX_JSON_BYTES = 2**20
MAX_SITE_BYTES = 8 * 2**20
MAX_PICTURES_BYTES = 60 * 2**20
METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
SAFE_HEADERS = {
    # The chart library sets styles inline; scripts come only from this server.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


class Gate:
    def __init__(self, app: ASGIApp, database: Database, settings: Settings) -> None:
        self.app, self.database, self.settings = app, database, settings

    def _body_limit(self, path: str) -> int:
        if re.search(r"/uploads(/[^/]*)?$", path):
            return self.settings.max_upload_mb * 2**20
        if path.endswith(("/notes", "/drawing", "/certificates", "/outlines")):
            return MAX_PICTURES_BYTES
        return (
            MAX_SITE_BYTES
            if path.endswith(("/site", "/site.xlsx", "/site.xlsx/preview", "/logo", "/template"))
            else MAX_JSON_BYTES
        )

    async def _refusal(self, request: HTTPConnection, too_large: HTTPException, limit: int) -> Response | None:
        path: str = request.scope["path"]
        try:
            if "\0" in path or b"\0" in unquote_to_bytes(request.scope["query_string"]):
                raise HTTPException(400, "The address holds a NUL character.")
            if path not in PUBLIC and not path.startswith(PUBLIC_PREFIXES) and not hasattr(request.state, "granted"):
                request.state.caller = await run_in_threadpool(identify, self.database, request)
            if int(request.headers.get("content-length", 0)) > limit:
                raise too_large
        except (HTTPException, UnavailableError) as error:
            status, detail = status_and_detail(error)
            if status == 503:
                logger.error("%s", error)
            if status == 401 and is_page(path):
                asked = urlunsplit(("", "", quote(path), request.scope["query_string"].decode("latin-1"), ""))
                return RedirectResponse(f"{root_of(request)}/sign-in{f'?next={quote(asked)}' * (asked != '/')}", 303)
            return problem(status, detail, getattr(error, "headers", None))
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        take_prefix(scope, self.settings.public_url)
        request, started, received = HTTPConnection(scope), time.perf_counter(), 0
        limit = self._body_limit(scope["path"])
        too_large = HTTPException(413, f"The request may be {limit // 2**20} MB at most.")
        held: list[Message] = []
        request.state.body = bytearray()  # in case it must wait for an approver

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise too_large
            if received <= MAX_SITE_BYTES:
                request.state.body.extend(message.get("body", b""))
            else:
                request.state.body = None
            return message

        async def finished(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SAFE_HEADERS.items():
                    headers.setdefault(name, value)
                _record(scope, message["status"], time.perf_counter() - started)
                if (
                    scope["method"] == "GET"
                    and message["status"] == 200
                    and headers.get("content-type") == "application/json"
                ):
                    held.append(message)
                    return
            elif held:
                await send(_tagged(held.pop(), message, request.headers.get("if-none-match", "")))
            await send(message)

        await (await self._refusal(request, too_large, limit) or self.app)(scope, counted, finished)


def _tagged(start: Message, body: Message, known: str) -> Message:
    """Add an ETag, and empty the reply if the client has it already."""
    headers = MutableHeaders(scope=start)
    parts = (headers.get("etag", "").strip('"'), hashlib.sha1(body["body"], usedforsecurity=False).hexdigest())
    headers["ETag"] = tag = f'"{"-".join(filter(None, parts))}"'
    if tag in known:
        start["status"], body["body"] = 304, b""
        del headers["content-length"], headers["content-type"]
    return start


def _record(scope: Scope, status: int, seconds: float) -> None:
    # The route's template, not the path: a path may hold a sign-in code, and would be a label without bound.
    route, method = (
        getattr(scope.get("route"), "path", "none"),
        scope["method"] if scope["method"] in METHODS else "other",
    )
    REQUEST_SECONDS.labels(method, route, status).observe(seconds)
    caller = scope.get("state", {}).get("caller")
    fields = {
        "method": method,
        "route": route,
        "status": status,
        "seconds": round(seconds, 4),
        "token": caller and caller.id,
    }
    logger.info("request", extra={"fields": {**fields, "project": scope.get("path_params", {}).get("key")}})
