"""Pages on which people ask, grant and refuse."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from api.http.access import Id, Paged, ProjectCall, Viewer
from api.overview import every_section
from api.views.blocks import Panel
from api.views.conditions import condition_blocks
from api.views.history import deed_notes
from api.views.permits import effect_notes, evidence_blocks, permit_status, permit_table, unpermitted_lines
from api.web.rendering import page, view_of
from pipeline.alarms.permit_messages import permit_title
from pipeline.analyses.conditions import is_in_force
from pipeline.jobs.cases import cases_in_batches
from pipeline.jobs.edits import permitting
from pipeline.model import clock
from pipeline.model.conditions import StoredWaiver
from pipeline.model.permits import VERDICT_OF_KIND
from pipeline.store import approvals, permits, subjects, waivers
from pipeline.store.database import Connection
from pipeline.store.paging import Paging

router = APIRouter()
LISTED = 50
MOST_LIVE = 1000


def _waivers_in_force(connection: Connection, call: ProjectCall) -> list[StoredWaiver]:
    now, given = clock.now(), waivers.listing(connection, call.project.id, Paging(MOST_LIVE)).items
    unended = [one for one in given if not one.revoked_at and (one.until is None or one.until > now)]
    owners = subjects.by_ids(connection, {one.subject_id for one in unended})
    cases = dict(zip((one.id for one in owners), cases_in_batches(connection, owners), strict=True))
    return [one for one in unended if is_in_force(one, cases[one.subject_id])]


@router.get("/projects/{key}/permits")
def permits_page(request: Request, call: Viewer, paging: Paged) -> Response:
    view, project = view_of(request, call.project), call.project
    with call.transaction() as connection:
        live = permits.listing(connection, project.id, Paging(MOST_LIVE), list(permits.LIVE)).items
        past = permits.listing(
            connection, project.id, replace(paging, limit=LISTED), ["refused", "suspended", "expired", "used"]
        )
        waiting = approvals.listing(connection, project.id, Paging(MOST_LIVE), "waiting").items
        decided = [
            one for one in approvals.listing(connection, project.id, Paging(LISTED)).items if one.status != "waiting"
        ]
        sections, in_force = every_section(connection, project), _waivers_in_force(connection, call)
    changes = [(one, [effect_notes(view, one.effects), deed_notes(view, one.deeds)]) for one in (*waiting, *decided)]
    found = [(section.subject.name, one) for section in sections for one in section.summary.unpermitted or []]
    return page(
        request,
        "permits.html",
        project,
        live=permit_table(view, sorted(live, key=lambda one: one.status != "requested")),
        past=permit_table(view, past.items),
        next=past.next,
        changes=changes,
        unpermitted=unpermitted_lines(view, found),
        sections=[one.subject.name for one in sections],
        waivers=in_force,
    )


@router.get("/projects/{key}/permits/{permit_id}")
def permit_page(request: Request, call: Viewer, permit_id: Id) -> Response:
    view, verdict = view_of(request, call.project), None
    with call.transaction() as connection:
        permit = permits.get(connection, call.project.id, permit_id)
        if permit.status == "requested":
            verdict = permitting.verdict_for(permitting.case_of(connection, permit), permit.kind)
    if verdict:
        evidence = Panel(view("The section now"), evidence_blocks(view, verdict, permit.kind))
    else:
        conditions = permit.evidence.conditions if permit.evidence else []
        evidence = Panel(
            view("When it was granted"),
            condition_blocks(view, VERDICT_OF_KIND[permit.kind], conditions, waivable=False),
        )
    return page(
        request,
        "permit.html",
        call.project,
        permit=permit,
        title=permit_title(permit, view.translate),
        state=permit_status(view, permit),
        verdict=verdict,
        seen=permitting.seen_version(verdict.case) if verdict else "",
        evidence=evidence,
    )
