"""A proxy may serve the service under a path, and may or may not take that path off each request."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.requests import HTTPConnection
from starlette.types import Scope

PREFIX = re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII)
OWN_PATH = re.compile(
    r"/?$|/(api/v1/|projects/|static/|join/|calculations|sign-(in|out)|(people|docs|healthz|readyz|metrics)$|\w+\.(json|ico)$)"
)


def take_prefix(scope: Scope, public_url: str | None) -> None:
    """Routes see the path without it. Pages find it with `root_of`."""
    named = Headers(scope=scope).get("x-forwarded-prefix") or urlsplit(public_url or "").path
    prefix = named.rstrip("/") if PREFIX.fullmatch(named.rstrip("/")) else ""
    rest = scope["path"].removeprefix(prefix)
    if prefix and rest != scope["path"] and OWN_PATH.match(rest):
        scope["path"] = rest or "/"
    scope.setdefault("state", {})["root"] = prefix


def root_of(request: HTTPConnection) -> str:
    return str(getattr(request.state, "root", ""))
