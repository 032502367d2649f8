from fastapi import APIRouter

from api.http.access import Engineer, Id, Paged, Viewer
from api.http.routes.uploads import Withdrawal
from api.http.schemas import Page
from pipeline.jobs.edits import waiving
from pipeline.jobs.edits.waiving import WaiverRequest
from pipeline.model.conditions import StoredWaiver
from pipeline.store import waivers
from pipeline.store.paging import Listing

router = APIRouter(tags=["waivers"])


@router.post("/projects/{key}/waivers", status_code=201)
def waive_condition(call: Engineer, request: WaiverRequest) -> StoredWaiver:
    """Set one condition of a verdict aside. Its alarm, if it has one, stays open."""
    with call.transaction() as connection:
        return waiving.waive(connection, call.project, request, call.caller.name)


@router.get("/projects/{key}/waivers", response_model=Page[StoredWaiver])
def list_waivers(call: Viewer, paging: Paged) -> Listing[StoredWaiver]:
    """All that were ever given, latest first. One that is in use shows on its condition."""
    with call.transaction() as connection:
        return waivers.listing(connection, call.project.id, paging)


@router.post("/projects/{key}/waivers/{waiver_id}/revoke")
def revoke_waiver(call: Engineer, waiver_id: Id, withdrawal: Withdrawal) -> StoredWaiver:
    with call.transaction() as connection:
        return waiving.revoke(connection, call.project, waiver_id, withdrawal.reason, call.caller.name)
