"""Changes to a project's description. Each is recorded, and marks what it affects as stale."""

from itertools import chain

from pipeline.evidence.footing import EDGE_PATH
from pipeline.jobs.edits import zoning
from pipeline.jobs.edits.maintenance import with_its_times
from pipeline.jobs.intake.rereading import reduce_again
from pipeline.model.base import Json, merge_patch
from pipeline.model.conditions import EDGE
from pipeline.model.errors import ConflictError, NotFoundError, RefusalError
from pipeline.model.limits import Limits, misordered
from pipeline.model.places import chainage_m
from pipeline.model.plausible import require_meant
from pipeline.model.quantities import Review
from pipeline.model.site import Instrument, Profile, Project, Section
from pipeline.model.subjects import MODELS, Described, Site, SubjectKind, spelling_key
from pipeline.store import alarms, projects, reading_rows, removal, subjects, work
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.reading_rows import Selection
from pipeline.store.subjects import Subject

KEPT_IF_UNSAID = ("profiles", "approvals", "trigger_plan", "charts")  # a site file deletes nothing
ANALYSED_SETTINGS = {"timezone", "limits", "unloading", "profiles", "trigger_plan"}


def _require_ordered(project: Project, before: Limits | None, own: Limits, name: str) -> None:
    if own != before and (problem := misordered(project.limits.overridden_by(own))):
        raise RefusalError(f"{name}: {problem}")


def create_project(connection: Connection, project: Project, actor: str) -> StoredProject:
    _require_ordered(project, None, project.limits, project.key)
    require_meant(project.written())
    stored = projects.create(connection, project)
    subjects.save(connection, stored.id, "site", [{"name": project.key}])
    projects.record(connection, stored.id, actor, "create project", project.written())
    return stored


def replace_project(connection: Connection, stored: StoredProject, project: Project, actor: str) -> StoredProject:
    if project.key != stored.key:
        raise RefusalError("A project's key cannot be changed.")
    if project.written() != stored.settings.written():
        _require_ordered(project, stored.settings.limits, project.limits, project.key)
        require_meant(project.written(), stored.settings.written())
        projects.record(
            connection,
            stored.id,
            actor,
            "edit project",
            {"before": stored.settings.written(), "after": project.written()},
        )
    old, new = (one.model_dump(include=ANALYSED_SETTINGS, exclude_unset=True) for one in (stored.settings, project))
    if old != new or (stored.settings.archived and not project.archived):
        work.mark_project_stale(connection, stored.id)
    return projects.replace(connection, stored.id, project)


def patch_project(connection: Connection, stored: StoredProject, patch: Json, actor: str) -> StoredProject:
    projects.take_turn(connection, stored.id)
    stored = projects.get(connection, stored.key)
    return replace_project(connection, stored, Project.checked(merge_patch(stored.settings.written(), patch)), actor)


def _complete_new_ones(connection: Connection, project: StoredProject, kind: SubjectKind, new: list[Json]) -> None:
    """A section that is named by a chainage is at it. Files could not tell "sp 1" from SP-1."""
    for document in new if kind == "section" else ():
        if "chainage_m" not in document and (along_m := chainage_m(document["name"])) is not None:
            document["chainage_m"] = along_m
    there = (
        subjects.instruments_spelt(connection, project.id, [one["name"] for one in new]) if kind == "instrument" else {}
    )
    for name, other in there.items():
        if spelling_key(name) == spelling_key(other.name):
            raise ConflictError(f"This project already has the instrument {other.name}, which {name} is a spelling of.")


def _require_cross_sections(
    connection: Connection, project: StoredProject, saved: list[Json], before: set[str]
) -> None:
    """An edge that was deleted may stay on a zone's list, where it holds the lifts back."""
    named = {edge: one["name"] for one in saved for edge in one.get("edges", []) if edge not in before}
    there = subjects.of_kind(connection, project.id, "section", list(named)) if named else []
    for edge in named.keys() - {one.name for one in there if not one.is_zone}:
        raise RefusalError(f"{named[edge]}: there is no cross-section {edge} to be its edge. Create that first.")


def _follow_benchmarks(
    connection: Connection, project: StoredProject, before: dict[str, Subject], saved: list[Json], actor: str
) -> None:
    for document in saved:
        earlier = before[document["name"]].settings if document["name"] in before else {}
        has_moved = document.get("levels", []) != earlier.get("levels", [])
        if has_moved and (
            count := reduce_again(connection, project.id, {document["name"], *document.get("aliases", [])})
        ):
            projects.record(
                connection, project.id, actor, "reduce runs again", {"name": document["name"], "runs": count}
            )


def _follow_outlines(connection: Connection, project: StoredProject, actor: str) -> None:
    outlines, listed = (
        zoning.outlines_of(connection, project.id),
        subjects.of_kind(connection, project.id, "instrument"),
    )
    zoning.require_apart(outlines)
    moved = [one.document for one in listed if zoning.in_its_zone(one.document, outlines) != one.document]
    save_subjects(connection, project, "instrument", [Instrument.checked(one) for one in moved], actor)


def _checked(project: StoredProject, item: Described, stored: Subject | None) -> Json:
    """Its document. What was wrong already does not stand in the way."""
    document = item.written()
    require_meant(document, stored.document if stored else None, item.name)
    if isinstance(item, Section | Instrument) and "limits" in document:
        earlier = Limits.model_validate(stored.settings.get("limits", {})) if stored else None
        _require_ordered(project.settings, earlier, item.limits, item.name)
    return document


def _timed_and_zoned(
    connection: Connection, project: StoredProject, instruments: dict[str, Json], before: dict[str, Subject]
) -> dict[str, Json]:
    timed = {
        name: with_its_times(document, before[name].settings if name in before else {}, project.zone)
        for name, document in instruments.items()
    }
    if not any(map(zoning.has_a_place, timed.values())):
        return timed
    outlines = zoning.outlines_of(connection, project.id)
    return {name: zoning.in_its_zone(document, outlines) for name, document in timed.items()}


def _record_saving(
    connection: Connection, project: StoredProject, kind: SubjectKind, old: list[Subject], saved: list[Json], actor: str
) -> None:
    detail = {"kind": kind, "before": [subject.document for subject in old], "after": saved}
    projects.record(connection, project.id, actor, f"{'edit' if old else 'create'} {kind.replace('_', ' ')}", detail)


def save_subjects(
    connection: Connection, project: StoredProject, kind: SubjectKind, described: list[Described], actor: str
) -> dict[str, int]:
    """Create or replace by name. Returns the ids of those that changed."""
    projects.take_turn(connection, project.id)
    before = {
        subject.name: subject
        for subject in subjects.of_kind(connection, project.id, kind, [item.name for item in described])
    }
    documents = {item.name: _checked(project, item, before.get(item.name)) for item in described}
    if kind == "instrument":
        documents = _timed_and_zoned(connection, project, documents, before)
    _complete_new_ones(connection, project, kind, [own for name, own in documents.items() if name not in before])
    changed = subjects.save(connection, project.id, kind, list(documents.values()))
    saved = [documents[name] for name in changed]
    linked = {edge for one in before.values() for edge in one.settings.get("edges", [])}
    _require_cross_sections(connection, project, saved, linked)
    _follow_benchmarks(connection, project, before, saved, actor)
    if changed:
        old = [before[name] for name in changed if name in before]
        # Its former neighbours may have been judged by it, whatever it has now become.
        work.mark_stale(connection, [*changed.values(), *filter(None, (subject.parent_id for subject in old))])
        _record_saving(connection, project, kind, old, saved, actor)
    if kind == "section" and any(document.get("outline_m") for document in saved):
        _follow_outlines(connection, project, actor)
    return changed


def create_subject(
    connection: Connection, project: StoredProject, kind: SubjectKind, described: Described, actor: str
) -> int:
    projects.take_turn(connection, project.id)
    subjects.require_free(connection, project.id, kind, described.name)
    return save_subjects(connection, project, kind, [described], actor)[described.name]


def _rename_remembered_edge(connection: Connection, zone: Subject, old: str, new: str) -> None:
    removal.wait_for_workers(connection, [zone.id])
    remembered = work.held_back(connection, [zone.id]).get(zone.id, {})
    for record in chain.from_iterable(remembered.values()):
        if EDGE_PATH + old in record.footing.settings:
            record.footing.settings[EDGE_PATH + new] = record.footing.settings.pop(EDGE_PATH + old)
        for held in (one for one in record.conditions if (one.condition.name, one.condition.instrument) == (EDGE, old)):
            held.condition.instrument = new
    work.replace_held_back(connection, zone.id, remembered)


def _rename(connection: Connection, project: StoredProject, subject: Subject, name: str, actor: str) -> None:
    """Alarms and settings that name it follow."""
    group_ids = [subject.parent_id] if subject.parent_id else []
    removal.wait_for_workers(connection, [subject.id, *group_ids])
    subjects.rename(connection, subject, name)
    for zone in subjects.of_kind(connection, project.id, "section") if subject.kind == "section" else ():
        if subject.name in (edges := zone.settings.get("edges", [])):
            renamed = [name if edge == subject.name else edge for edge in edges]
            patch_subject(connection, project, "section", zone.name, {"edges": renamed}, actor)
            _rename_remembered_edge(connection, zone, subject.name, name)
    if subject.kind not in ("instrument", "load_test"):
        return
    alarms.take_turn(connection)
    for kind in ("section", "instrument") if subject.kind == "instrument" else ("foundation",):
        alarms.rename_source(connection, project.id, kind, subject.name, name)
    for other in (*subjects.by_ids(connection, group_ids), *subjects.members(connection, group_ids)):
        if other.settings.get("centre_plate") == subject.name:
            patch_subject(connection, project, other.kind, other.name, {"centre_plate": name}, actor)
        elif other.settings.get("casing", {}).get("top_stake") == subject.name:
            patch_subject(connection, project, other.kind, other.name, {"casing": {"top_stake": name}}, actor)


def patch_subject(
    connection: Connection, project: StoredProject, kind: SubjectKind, name: str, patch: Json, actor: str
) -> int:
    projects.take_turn(connection, project.id)
    subject = subjects.get(connection, project.id, kind, name)
    document = project.settings.completed(subject.document, merge_patch(subject.document, patch))
    described = MODELS[kind].checked(document)
    if described.name != name:
        if kind == "instrument":  # files will keep arriving under the old name
            described = MODELS[kind].checked(
                {**document, "aliases": list(dict.fromkeys([*document.get("aliases", []), name]))}
            )
        _rename(connection, project, subject, described.name, actor)
        projects.record(
            connection, project.id, actor, f"rename {kind.replace('_', ' ')}", {"before": name, "after": described.name}
        )
        work.mark_stale(connection, [subject.id])
    save_subjects(connection, project, kind, [described], actor)
    return subject.id


def patch_subjects(
    connection: Connection, project: StoredProject, kind: SubjectKind, names: list[str], patch: Json, actor: str
) -> list[str]:
    """All or none. Returns the names of those that changed."""
    if "name" in patch:
        raise RefusalError("Rename them one at a time.")
    projects.take_turn(connection, project.id)
    found, described = {one.name: one for one in subjects.of_kind(connection, project.id, kind, names)}, []
    for name in dict.fromkeys(names):
        subject = found.get(name) or subjects.get(connection, project.id, kind, name)
        document = project.settings.completed(subject.document, merge_patch(subject.document, patch))
        try:
            described.append(MODELS[kind].checked(document))
        except RefusalError as error:
            raise RefusalError(f"{name}: {error}") from None
    return list(save_subjects(connection, project, kind, described, actor))


def save_profile(
    connection: Connection, project: StoredProject, name: str | None, patch: Json | None, actor: str
) -> StoredProject:
    """With no name, a new one. With no patch, it is removed."""
    projects.take_turn(connection, project.id)
    listed = {one.name: one.written() for one in projects.get(connection, project.key).settings.profiles}
    if name is not None and name not in listed:
        raise NotFoundError(f"There is no profile {name} in this project.")
    if patch is None:
        del listed[name or ""]
    else:
        listed[name or ""] = Profile.checked(merge_patch(listed.get(name or "", {}), patch)).written()
    return patch_project(connection, project, {"profiles": list(listed.values())}, actor)


def apply_site(connection: Connection, site: Site, actor: str) -> StoredProject:
    stored = projects.find(connection, site.project.key)
    if stored:
        stored.require_open()
        unsaid = (
            name for name in KEPT_IF_UNSAID if name in stored.settings.model_fields_set - site.project.model_fields_set
        )
        kept = {name: getattr(stored.settings, name) for name in unsaid}
        site = site.model_copy(update={"project": site.project.model_copy(update=kept)})
    project = (
        replace_project(connection, stored, site.project, actor)
        if stored
        else create_project(connection, site.project, actor)
    )
    for kind in MODELS:
        save_subjects(connection, project, kind, site.described(kind), actor)
    return project


def export_site(connection: Connection, project: StoredProject) -> Site:
    listed = {
        f"{kind}s": [subject.document for subject in subjects.of_kind(connection, project.id, kind)] for kind in MODELS
    }
    return Site.model_validate(
        {"project": project.settings.written(), **{name: items for name, items in listed.items() if items}}
    )


def review_readings(
    connection: Connection,
    project: StoredProject,
    instrument: Subject,
    selection: Selection,
    depth_m: float | None,
    verdict: Review,
    reason: str,
    actor: str,
) -> int:
    """Exclude readings, or restore them as confirmed. Returns how many quantities were touched."""
    projects.take_turn(connection, project.id)
    quantities = reading_rows.review(connection, selection, depth_m, verdict)
    if not quantities:
        raise RefusalError(f"{instrument.name} has no reading at that time.")
    work.mark_stale(connection, [instrument.id])
    detail = {
        "instrument": instrument.name,
        "quantities": sorted(quantities),
        "start": selection.start,
        "end": selection.end,
        "depth_m": depth_m,
        "reason": reason,
    }
    projects.record(
        connection, project.id, actor, "exclude reading" if verdict == Review.EXCLUDED else "restore reading", detail
    )
    return len(quantities)
