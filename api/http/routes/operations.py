from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from api.http.access import AnyCaller
from pipeline.store import work

router = APIRouter(tags=["operations"])


@router.get("/healthz")
def health(request: Request) -> dict[str, str]:
    """200 once this process can reach its database, and while that has room to write. No token."""
    request.app.state.database.require_room()
    return {"status": "ok"}


@router.get("/readyz")
def readiness(request: Request) -> dict[str, int]:
    """200 only while some worker is alive too, and alarms are not late. No token."""
    request.app.state.database.require_room()
    with request.app.state.database.transaction() as connection:
        if not (workers := work.live_workers(connection)):
            raise HTTPException(503, "No worker is running, so no results or alarms are being produced.")
        if work.alarms_are_late(connection):
            raise HTTPException(503, "Alarms are late: readings have waited over 2 minutes. Restart or add workers.")
    return {"workers": workers}


@router.get("/metrics", response_class=Response)
def metrics(call: AnyCaller) -> Response:
    """For Prometheus. Takes a token that is not limited to some projects."""
    if call.caller.projects is not None:
        raise HTTPException(403, "Metrics cover every project, so they need a token that does.")
    registry = CollectorRegistry()
    with call.transaction() as connection:
        for name, value in {**work.gauges(connection), "live_workers": work.live_workers(connection)}.items():
            Gauge(f"softground_{name}", name.replace("_", " ").capitalize(), registry=registry).set(float(value))
    return Response(generate_latest() + generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
