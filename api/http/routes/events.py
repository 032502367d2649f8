import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from api.http.access import Paged, Viewer, identify
from api.http.schemas import Event, Page
from pipeline.model.errors import UnavailableError
from pipeline.model.records import dumps
from pipeline.store import alarms
from pipeline.store.alarms import StoredEvent
from pipeline.store.paging import Listing, Paging

router = APIRouter(tags=["alarms"])
POLL_SECONDS = 0.5
POLLS_PER_KEEPALIVE = 30


@router.get("/projects/{key}/events", response_model=Page[Event])
def list_events(call: Viewer, paging: Paged) -> Listing[StoredEvent]:
    """Oldest first."""
    with call.transaction() as connection:
        return alarms.list_events(connection, call.project.id, paging)


@router.get("/projects/{key}/events/stream", response_class=Response)
def stream_events(
    call: Viewer,
    request: Request,
    last_event_id: Annotated[int | None, Header(ge=0, le=2**62)] = None,
    after: Annotated[int | None, Query(ge=0, le=2**62, description="0 replays everything.")] = None,
) -> Response:
    """Server-sent events, from now on or after `Last-Event-ID`."""
    with call.transaction() as connection:
        start = next(
            at for at in (last_event_id, after, alarms.last_event_id(connection, call.project.id)) if at is not None
        )

    def fetch(cursor: int) -> list[StoredEvent]:
        identify(call.database, request)  # a revoked token ends the stream
        with call.transaction() as connection:
            return alarms.list_events(connection, call.project.id, Paging(500, cursor)).items

    async def stream() -> AsyncIterator[bytes]:
        cursor, polls = start, 0
        yield b"retry: 2000\nid: %d\n\n" % cursor
        while not request.app.state.stopping.is_set():
            try:
                events = await run_in_threadpool(fetch, cursor)
            except (HTTPException, UnavailableError):
                return
            for event in events:
                cursor = event.id
                yield b"id: %d\nevent: %s\ndata: %s\n\n" % (
                    cursor,
                    event.kind.encode(),
                    dumps(event),
                )
            if (polls := polls + 1) % POLLS_PER_KEEPALIVE == 0:
                yield b": still here\n\n"
            await asyncio.sleep(0 if events else POLL_SECONDS)

    return StreamingResponse(stream(), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
