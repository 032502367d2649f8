"""A workbook back into a site, and what that would change."""

import copy
import re
from dataclasses import dataclass
from datetime import UTC
from functools import cache
from typing import get_args

from api.site_workbook.layout import LAYOUTS, MODEL_OF_KIND, OWNER_STAMP, STAMP, Layout, documents_of, stamp_of
from api.site_workbook.writing import words_of_choices
from api.views.blocks import View
from api.views.fields import Field, leaves, put
from pipeline.ingest.messages import NotATableError
from pipeline.ingest.workbooks import SIGNATURES, read_workbook
from pipeline.jobs.edits.versions import version_of
from pipeline.model.base import Json, Model
from pipeline.model.changes import Change, changes
from pipeline.model.errors import RefusalError
from pipeline.model.language import translator
from pipeline.model.records import Record
from pipeline.model.site import Language
from pipeline.model.subjects import MODELS, Site

NOT_OURS = "This is not a site workbook. Download one from the Set-up page, and edit that."


@dataclass(frozen=True)
class SheetEntry:
    place: str
    values: Json  # by path; None for a blank cell


class SubjectChanges(Record):
    kind: str
    name: str
    is_new: bool
    changes: list[Change]


class SiteChanges(Record):
    items: list[SubjectChanges]
    left_out: list[str]
    """Those that the workbook does not list. They stay as they are."""
    is_outdated: bool = False
    """The site has changed since the workbook was downloaded, so some of the items may undo later work."""
    of_project: str | None = None
    """It was downloaded from this other project."""
    version: str = ""
    """Of the site as it is now."""


@cache
def _choices_by_word(column: Field) -> dict[str, object]:
    views = [View(translator(language), UTC, "") for language in get_args(Language)]
    return {word.casefold(): choice for view in views for choice, word in words_of_choices(view, column).items()}


def _value(column: Field, text: str) -> object:
    if not text:
        return None
    if column.is_list:
        return [part.strip() for part in re.split("[\n;；]", text) if part.strip()]
    return _choices_by_word(column._replace(default=None)).get(text.casefold(), text)


def _entries(layout: Layout, name: str, rows: list[list[str]]) -> list[SheetEntry]:
    known = {f"{layout.key}/{column.path}": column for column in layout.columns}
    columns, found = {at: known[key] for at, key in enumerate(rows[0]) if key in known}, []
    for number, row in enumerate(rows[2:], 3):
        if any(cell for at, cell in enumerate(row) if at not in columns):
            raise RefusalError(
                f"Sheet {name}, row {number}: a value stands in a column that is not the workbook's own."
            )
        if any(row):
            cells = {column.path: _value(column, row[at] if at < len(row) else "") for at, column in columns.items()}
            found.append(SheetEntry(f"Sheet {name}, row {number}", cells))
    return found


def read(content: bytes) -> dict[str, list[SheetEntry]]:
    """By the key of each sheet's layout. Its stamp is a key too."""
    if not content.startswith(SIGNATURES):
        raise RefusalError(NOT_OURS)
    try:
        grids = {
            str(sheet.name): rows
            for sheet in read_workbook(content)
            if (rows := [[cell.strip() for cell in row] for row in sheet.rows()])
        }
    except NotATableError as error:
        raise RefusalError(str(error)) from None
    found: dict[str, list[SheetEntry]] = {}
    for name, rows in grids.items():
        key = next(filter(None, rows[0]), "").rpartition("/")[0]
        for layout in (layout for layout in LAYOUTS if layout.key == key):
            found.setdefault(key, []).extend(_entries(layout, name, rows))
    if not found:
        raise RefusalError(NOT_OURS)
    return found | {row[0]: [] for rows in grids.values() if "".join(rows[0]).startswith(STAMP) for row in rows[:2]}


def _checked(model: type[Model], document: Json, place: str) -> Json:
    try:
        return model.checked(document).written()
    except RefusalError as error:
        raise RefusalError(f"{place}: {error}") from None


def _with_rows(kind: str, before: dict[str, Json], entries: list[SheetEntry]) -> tuple[dict[str, Json], dict[str, str]]:
    """Each subject with its row's values, and where that row is."""
    after, places = copy.deepcopy(before), dict[str, str]()
    for entry in entries:
        name = next(iter(before)) if kind == "project" else " ".join(str(entry.values.get("name") or "").split())
        if not name or name in places:
            raise RefusalError(f"{entry.place}: each row needs a name of its own.")
        places[name] = entry.place
        for path, value in entry.values.items():
            put(after.setdefault(name, {}), path, value)
    return after, places


def _with_lists(layout: Layout, after: dict[str, Json], listed: dict[str, str], entries: list[SheetEntry]) -> None:
    """A subject that the workbook lists has exactly the records that this sheet gives it."""
    records: dict[str, list[Json]] = {name: [] for name in listed}
    record_type = next(one.record for one in leaves(MODEL_OF_KIND[layout.kind]) if one.path == layout.listed)
    for entry in entries:
        record = {path: value for path, value in entry.values.items() if value is not None}
        if (owner := record.pop("owner", None)) not in after:
            raise RefusalError(f"{entry.place}: its first cell must name one that the site has.")
        records.setdefault(owner, []).append(_checked(record_type, record, entry.place))
    for name, own in records.items():
        put(after[name], layout.listed, own or None)


def _is_outdated(present: Site, sheets: dict[str, list[SheetEntry]]) -> bool:
    return any(key.startswith(STAMP) for key in sheets) and stamp_of(present) not in sheets


def _other_project(present: Site, sheets: dict[str, list[SheetEntry]]) -> str | None:
    owner = next((key.removeprefix(OWNER_STAMP) for key in sheets if key.startswith(OWNER_STAMP)), None)
    return owner if owner != present.project.key else None


def compare(present: Site, sheets: dict[str, list[SheetEntry]]) -> tuple[Site, SiteChanges]:
    """The site to apply, which names only what changes."""
    found, changed, profiles = SiteChanges(items=[], left_out=[]), dict[str, list[Json]](), list[Json]()
    found.version = version_of(present.written())
    for kind, documents in documents_of(present).items():
        before = {document["name"]: document for document in documents}
        after, places = _with_rows(kind, before, sheets.get(f"{kind}/", []))
        for layout in (one for one in LAYOUTS if one.kind == kind and one.listed and one.key in sheets):
            _with_lists(layout, after, places, sheets[layout.key])
        for name, edited in after.items():
            document = present.project.completed(before.get(name, {}), edited) if kind == "section" else edited
            written = _checked(MODEL_OF_KIND[kind], document, places.get(name, name))
            if own := changes(before.get(name, {}), written):
                found.items.append(SubjectChanges(kind=kind, name=name, is_new=name not in before, changes=own))
                changed.setdefault(kind, []).append(written)
            profiles += [written if own else before[name]] * (kind == "profile")
        found.left_out += [name for name in before if name not in places]
    if found.items and any(map(present.described, MODELS)):  # any workbook can set up an empty project
        found.is_outdated, found.of_project = _is_outdated(present, sheets), _other_project(present, sheets)
    project = changed.get("project", [present.project.written()])[0] | ({"profiles": profiles} if profiles else {})
    return Site.checked({"project": project, **{f"{kind}s": changed.get(kind, []) for kind in MODELS}}), found
