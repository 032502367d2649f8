"""The site diary's notes and photos, and the site drawing."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import func, or_, select

from pipeline.model.errors import NotFoundError
from pipeline.model.records import Record
from pipeline.store.database import Connection, rows_as, run, scalar
from pipeline.store.paging import Listing, Paging, page
from pipeline.store.tables import notes, pictures, subjects

Frame = Literal["grid", "line"]  # easting and northing; or chainage and offset


@dataclass(frozen=True)
class Picture:
    media_type: str
    width: int
    height: int
    content: bytes


class Anchor(Record):
    """A known place, and where it is on the drawing as shares of its width and height from the top left."""

    instrument: str
    across_m: float
    up_m: float
    x: float
    y: float


class Placement(Record):
    frame: Frame
    anchors: tuple[Anchor, Anchor]


class SiteDrawing(Record):
    id: int
    """Of its picture."""
    width: int
    height: int
    placement: Placement | None


class Note(Record):
    id: int
    time: datetime
    text: str
    actor: str
    subject: str | None
    """Null for the whole project."""
    subject_kind: str | None
    photos: list[int]
    """Ids of pictures."""


def add_note(
    connection: Connection, project_id: int, subject_id: int | None, time: datetime, text: str, actor: str
) -> int:
    statement = notes.insert().values(project_id=project_id, subject_id=subject_id, time=time, text=text, actor=actor)
    return int(scalar(connection, statement.returning(notes.c.id)))


def list_notes(
    connection: Connection,
    project_id: int,
    paging: Paging,
    subject_ids: list[int] | None = None,
    note_id: int | None = None,
) -> Listing[Note]:
    """With `subject_ids`, theirs and the whole project's."""
    photos = func.array(select(pictures.c.id).where(pictures.c.note_id == notes.c.id).order_by("id").scalar_subquery())
    name = func.coalesce(subjects.c.settings["document"]["name"].astext, subjects.c.name)
    query = select(notes, name.label("subject"), subjects.c.kind.label("subject_kind"), photos.label("photos"))
    query = query.outerjoin_from(notes, subjects).where(notes.c.project_id == project_id, notes.c.removed_at.is_(None))
    if subject_ids is not None:
        query = query.where(or_(notes.c.subject_id.is_(None), notes.c.subject_id.in_(subject_ids)))
    return page(Note, connection, query.where(notes.c.id == note_id) if note_id else query, notes.c.id, paging)


def get_note(connection: Connection, project_id: int, note_id: int) -> Note:
    for note in list_notes(connection, project_id, Paging(1), note_id=note_id).items:
        return note
    raise NotFoundError(f"There is no note {note_id} in this project.")


def remove_note(connection: Connection, note_id: int) -> None:
    run(connection, notes.update().where(notes.c.id == note_id).values(removed_at=func.now()))


def add_picture(connection: Connection, project_id: int, picture: Picture, note_id: int | None = None) -> None:
    run(connection, pictures.insert().values(project_id=project_id, note_id=note_id, **vars(picture)))


def get_picture(connection: Connection, project_id: int, picture_id: int) -> Picture:
    query = select(pictures).outerjoin(notes, notes.c.id == pictures.c.note_id).where(notes.c.removed_at.is_(None))
    for picture in rows_as(
        Picture, connection, query.where(pictures.c.project_id == project_id, pictures.c.id == picture_id)
    ):
        return picture
    raise NotFoundError(f"There is no picture {picture_id} in this project.")


def drawing(connection: Connection, project_id: int) -> SiteDrawing | None:
    query = "SELECT id, width, height, placement FROM pictures WHERE project_id = :project AND note_id IS NULL"
    return next(iter(rows_as(SiteDrawing, connection, query, project=project_id)), None)


def place_drawing(connection: Connection, drawing_id: int, placement: Placement) -> None:
    run(connection, pictures.update().where(pictures.c.id == drawing_id).values(placement=placement))


def remove_drawing(connection: Connection, project_id: int) -> None:
    run(connection, "DELETE FROM pictures WHERE project_id = :project AND note_id IS NULL", project=project_id)
