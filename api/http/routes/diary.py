"""The site diary, and the site drawing."""

from collections.abc import AsyncIterator
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field
from starlette.datastructures import UploadFile

from api.calculations import parse_input
from api.http.access import Engineer, Id, Paged, Viewer
from api.http.routes.projects import raw_body
from api.http.schemas import Page
from api.views.plan import place_in
from pipeline.ingest.pictures import DRAWING_PIXELS, PHOTO_PIXELS, read_picture
from pipeline.model import clock
from pipeline.model.base import Model, Moment, Name, Share, Text
from pipeline.model.errors import NotFoundError, RefusalError
from pipeline.store import diary, overview, projects, subjects
from pipeline.store.database import Connection
from pipeline.store.diary import Anchor, Frame, Note, Picture, Placement, SiteDrawing
from pipeline.store.paging import Listing

router = APIRouter(tags=["diary"])
MOST_PHOTOS = 10
NotedKind = Literal["section", "instrument", "structure", "foundation", "load_test"]
BINARY = {"type": "string", "format": "binary"}


class NewNote(Model):
    text: Annotated[Text, Field(min_length=1)]
    time: Moment | None = None
    """Not set: now."""
    subject: Name | None = None
    """Not set: the whole project."""
    subject_kind: NotedKind | None = None
    """Needed only where two kinds share the name."""


class KnownPoint(Model):
    instrument: Name
    x: Share
    """Of the drawing's width, from the left."""
    y: Share
    """Of its height, from the top."""


class TwoPoints(Model):
    first: KnownPoint
    second: KnownPoint


_NOTE = NewNote.model_json_schema()
_WITH_PHOTOS = {**_NOTE, "properties": {**_NOTE["properties"], "photo": {"type": "array", "items": BINARY}}}
NOTE_BODY = {"application/json": {"schema": _NOTE}, "multipart/form-data": {"schema": _WITH_PHOTOS}}


async def _note_and_photos(request: Request) -> AsyncIterator[tuple[NewNote, list[UploadFile]]]:
    if "json" in request.headers.get("content-type", ""):
        yield NewNote.checked(parse_input(await request.body())), []
        return
    async with request.form(max_files=MOST_PHOTOS) as form:
        photos = [part for part in form.getlist("photo") if isinstance(part, UploadFile) and part.size]
        yield NewNote.checked({name: value for name, value in form.items() if name != "photo" and value}), photos


def _noted_id(connection: Connection, project_id: int, name: str, kind: NotedKind | None) -> int:
    kinds: list[NotedKind] = [kind] if kind else ["section", "instrument", "structure", "foundation", "load_test"]
    for subject in (one for own in kinds for one in subjects.of_kind(connection, project_id, own, [name])):
        return subject.id
    raise NotFoundError(f"There is no section or instrument {name} in this project.")


@router.post(
    "/projects/{key}/notes", status_code=201, openapi_extra={"requestBody": {"required": True, "content": NOTE_BODY}}
)
def add_note(call: Engineer, sent: Annotated[tuple[NewNote, list[UploadFile]], Depends(_note_and_photos)]) -> Note:
    """As JSON, or as a form with up to ten `photo` parts. It is drawn on the charts of what it concerns."""
    (note, files), project = sent, call.project
    photos = [Picture(*read_picture(file.file.read(), file.filename or "photo", PHOTO_PIXELS)) for file in files]
    time = clock.in_zone(note.time, project.zone) if note.time else clock.now()
    with call.transaction() as connection:
        projects.take_turn(connection, project.id)
        subject_id = _noted_id(connection, project.id, note.subject, note.subject_kind) if note.subject else None
        note_id = diary.add_note(connection, project.id, subject_id, time, note.text, call.caller.name)
        for photo in photos:
            diary.add_picture(connection, project.id, photo, note_id)
        projects.record(connection, project.id, call.caller.name, "add note", {"name": note.subject, "note": note.text})
        return diary.get_note(connection, project.id, note_id)


@router.get("/projects/{key}/notes", response_model=Page[Note])
def list_notes(call: Viewer, paging: Paged, subject: Name | None = None) -> Listing[Note]:
    """The latest written first. With `subject`: its own and the whole project's."""
    with call.transaction() as connection:
        ids = [_noted_id(connection, call.project.id, subject, None)] if subject else None
        return diary.list_notes(connection, call.project.id, paging, ids)


@router.delete("/projects/{key}/notes/{note_id}", status_code=204)
def remove_note(call: Engineer, note_id: Id) -> None:
    """Its text stays in the audit trail."""
    with call.transaction() as connection:
        note = diary.get_note(connection, call.project.id, note_id)
        diary.remove_note(connection, note_id)
        detail = {"name": note.subject, "note": note.text}
        projects.record(connection, call.project.id, call.caller.name, "remove note", detail)


@router.get("/projects/{key}/pictures/{picture_id}", response_class=Response)
def get_picture(call: Viewer, picture_id: Id) -> Response:
    with call.transaction() as connection:
        picture = diary.get_picture(connection, call.project.id, picture_id)
    return Response(picture.content, media_type=picture.media_type, headers={"Cache-Control": "private, max-age=86400"})


@router.get("/projects/{key}/drawing")
def get_drawing(call: Viewer) -> SiteDrawing:
    with call.transaction() as connection:
        if found := diary.drawing(connection, call.project.id):
            return found
    raise NotFoundError("This project has no site drawing.")


@router.put(
    "/projects/{key}/drawing",
    openapi_extra={"requestBody": {"required": True, "content": {"image/*": {"schema": BINARY}}}},
)
def upload_drawing(call: Engineer, content: Annotated[bytes, Depends(raw_body)]) -> SiteDrawing:
    """A JPEG or PNG, to scale. The plan lies over it once it has a placement."""
    picture = Picture(*read_picture(content, "The drawing", DRAWING_PIXELS))
    with call.transaction() as connection:
        projects.take_turn(connection, call.project.id)
        diary.remove_drawing(connection, call.project.id)
        diary.add_picture(connection, call.project.id, picture)
        projects.record(connection, call.project.id, call.caller.name, "upload drawing", {})
    return get_drawing(call)


@router.put("/projects/{key}/drawing/placement")
def place_drawing(call: Engineer, points: TwoPoints) -> SiteDrawing:
    """Two instruments, far apart, fix the drawing's scale, turn and position."""
    drawing, given = get_drawing(call), (points.first, points.second)
    with call.transaction() as connection:
        known = {one.name: one for one in overview.positions(connection, call.project.id, 100_000)}
        frames: tuple[Frame, ...] = ("grid", "line")
        for frame in frames:
            places = [place_in(frame, known[one.instrument]) if one.instrument in known else None for one in given]
            anchors = [
                Anchor(**one.written(), across_m=place[0], up_m=place[1])
                for one, place in zip(given, places, strict=True)
                if place
            ]
            if len(anchors) == 2 and places[0] != places[1] and (given[0].x, given[0].y) != (given[1].x, given[1].y):
                diary.place_drawing(connection, drawing.id, Placement(frame=frame, anchors=(anchors[0], anchors[1])))
                projects.record(connection, call.project.id, call.caller.name, "place drawing", points.written())
                break
        else:
            raise RefusalError(
                "Mark two instruments at different places, with coordinates or a chainage and an offset."
            )
    return get_drawing(call)


@router.delete("/projects/{key}/drawing", status_code=204)
def remove_drawing(call: Engineer) -> None:
    with call.transaction() as connection:
        diary.remove_drawing(connection, call.project.id)
        projects.record(connection, call.project.id, call.caller.name, "remove drawing", {})
