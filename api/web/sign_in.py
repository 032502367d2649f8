"""Browser sessions: a token is exchanged for an HttpOnly cookie."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from api.http.access import SESSION_COOKIE, AnyCaller
from api.http.prefix import root_of
from api.http.problems import is_page
from api.web.rendering import page
from pipeline.model.base import Key
from pipeline.store import tokens
from pipeline.store.database import Connection
from pipeline.store.tokens import Caller

router = APIRouter(include_in_schema=False)


def start_session(request: Request, connection: Connection, caller: Caller, response: Response) -> Response:
    secret, life = tokens.open_session(connection, caller.id), int(tokens.SESSION_LIFE.total_seconds())
    response.set_cookie(
        SESSION_COOKIE,
        secret,
        life,
        path=root_of(request) or "/",
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
    return response


def _signed_in(request: Request, connection: Connection, caller: Caller, target: str) -> Response:
    return start_session(request, connection, caller, RedirectResponse(root_of(request) + target, 303))


def is_cross_site(request: Request) -> bool:
    if fetch_site := request.headers.get("sec-fetch-site"):
        return fetch_site not in ("same-origin", "none")
    return request.headers.get("origin", f"//{request.url.netloc}").partition("//")[2] != request.url.netloc


@router.get("/sign-in")
def sign_in_form(request: Request) -> Response:
    return page(request, "sign_in.html", problem=None)


@router.post("/sign-in")
def sign_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
    if is_cross_site(request):
        return page(request, "sign_in.html", None, 403, problem="Sign in from this page.")
    with request.app.state.database.transaction() as connection:
        if caller := tokens.authenticate(connection, token.strip()):
            asked = request.query_params.get("next", "/")
            return _signed_in(request, connection, caller, asked if is_page(asked) else "/")
    return page(request, "sign_in.html", None, 401, problem="That token is not valid. Ask an admin for a new one.")


@router.get("/sign-in/{code}")
def follow_link(request: Request, code: str, project: Key | None = None) -> Response:
    with request.app.state.database.transaction() as connection:
        if caller := tokens.session_caller(connection, code, is_link=True):
            return _signed_in(request, connection, caller, f"/projects/{project}" if project else "/")
    return page(request, "sign_in.html", None, 401, problem="That link has expired. Sign in with a token.")


@router.post("/sign-out", status_code=204)
def sign_out(request: Request, call: AnyCaller, response: Response) -> None:
    with call.transaction() as connection:
        tokens.close_session(connection, request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE, root_of(request) or "/")
