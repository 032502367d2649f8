"""Who may sign in, and the link that brings a colleague in."""

from fastapi import APIRouter, Request, Response

from api.http.access import AnyAdmin
from api.web.rendering import page
from api.web.sign_in import is_cross_site, start_session
from pipeline.store import projects, tokens
from pipeline.store.paging import Paging

router = APIRouter()
USED = "That link has been used or has expired. Ask an admin for a new one."


@router.get("/people")
def people_page(request: Request, call: AnyAdmin) -> Response:
    with call.transaction() as connection:
        people = [
            one for one in tokens.listing(connection, call.caller.projects, Paging(5000)).items if not one.revoked_at
        ]
        reach = [one.settings for one in projects.listing(connection, call.caller.projects, Paging(1000)).items]
        awaited = tokens.awaited(connection)
    return page(request, "people.html", people=people, reach=reach, awaited=awaited, roles=tokens.ROLES)


@router.get("/join/{code}")
def invitation_page(request: Request, code: str) -> Response:
    """Only the button uses the link up: chat and mail programs open links by themselves."""
    with request.app.state.database.transaction() as connection:
        if person := tokens.invited(connection, code):
            return page(request, "join.html", person=person, token=None)
    return page(request, "sign_in.html", None, 401, problem=USED)


@router.post("/join/{code}")
def join(request: Request, code: str) -> Response:
    if is_cross_site(request):
        return page(request, "sign_in.html", None, 403, problem="Sign in from this page.")
    with request.app.state.database.transaction() as connection:
        if person := tokens.invited(connection, code):
            welcome = page(request, "join.html", person=person, token=tokens.accept_invitation(connection, person.id))
            welcome.headers["Cache-Control"] = "no-store"
            return start_session(request, connection, person, welcome)
    return page(request, "sign_in.html", None, 401, problem=USED)
