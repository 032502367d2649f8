from typing import Annotated, Literal

from fastapi import APIRouter, Body
from pydantic import Field

from api.http.access import Admin, Id, Paged, Viewer
from api.http.schemas import Delivery, Page, Reply
from pipeline.alarms import channels
from pipeline.alarms.events import publish
from pipeline.model.base import Model, Name, Text
from pipeline.model.errors import RefusalError
from pipeline.model.events import News, Topic
from pipeline.model.site import Language
from pipeline.store import outbox, projects
from pipeline.store.outbox import DestinationSettings, StoredDelivery, StoredDestination
from pipeline.store.paging import Listing

router = APIRouter(tags=["destinations"])
EXAMPLE = {
    "name": "Site office",
    "url": "https://example.com/hooks/softground",
    "secret": "a long random text",
    "levels": ["action"],
}


class Routing(Model):
    name: Name
    levels: list[Topic] = ["warning", "action", "ready"]
    """Whoever takes warnings also gets action alarms."""
    language: Language = "en"

    def by_channel(self, channel: str) -> DestinationSettings:
        return DestinationSettings(self.name, channel, self.levels, self.language)


class NewDestination(Routing):
    url: Text
    """http(s) for a signed webhook, or an Apprise address. Never shown again."""
    secret: Annotated[Text, Field(min_length=8)] | None = None
    """Signs a webhook, which must have one. Never shown again."""


class Destination(Reply):
    id: int
    name: str
    channel: str
    levels: list[Topic]
    language: Language


@router.post("/projects/{key}/destinations", status_code=201, response_model=Destination)
def create_destination(call: Admin, given: Annotated[NewDestination, Body(examples=[EXAMPLE])]) -> StoredDestination:
    try:
        channel, url = channels.classify(given.url.strip(), given.secret)
    except ValueError as error:
        raise RefusalError(f"url: {error}.") from None
    settings = given.by_channel(channel)
    with call.transaction() as connection:
        destination_id = outbox.add_destination(connection, call.project.id, settings, url, given.secret)
        projects.record(connection, call.project.id, call.caller.name, "add destination", vars(settings))
    return StoredDestination(id=destination_id, **vars(settings))


@router.get("/projects/{key}/destinations", response_model=Page[Destination])
def list_destinations(call: Admin) -> Listing[StoredDestination]:
    with call.transaction() as connection:
        return Listing(outbox.list_destinations(connection, call.project.id), None)


@router.put("/projects/{key}/destinations/{destination_id}", response_model=Destination)
def route_destination(call: Admin, destination_id: Id, routing: Routing) -> StoredDestination:
    """Change its name, levels or language. For another address, add a new one."""
    with call.transaction() as connection:
        settings = routing.by_channel(outbox.get_destination(connection, call.project.id, destination_id).channel)
        outbox.change_destination(connection, destination_id, settings=settings)
        projects.record(connection, call.project.id, call.caller.name, "edit destination", vars(settings))
    return StoredDestination(id=destination_id, **vars(settings))


@router.delete("/projects/{key}/destinations/{destination_id}", status_code=204)
def remove_destination(call: Admin, destination_id: Id) -> None:
    with call.transaction() as connection:
        removed = outbox.get_destination(connection, call.project.id, destination_id)
        outbox.remove_destination(connection, destination_id)
        projects.record(connection, call.project.id, call.caller.name, "remove destination", vars(removed))


@router.post("/projects/{key}/destinations/{destination_id}/test", status_code=202)
def send_test_message(call: Admin, destination_id: Id) -> dict[str, int]:
    """Queues one attempt. Its outcome shows under deliveries."""
    with call.transaction() as connection:
        outbox.get_destination(connection, call.project.id, destination_id)
        return {"event_id": publish(connection, call.project, "test", News(), None, only_to=destination_id)}


@router.get("/projects/{key}/deliveries", response_model=Page[Delivery])
def list_deliveries(
    call: Viewer, paging: Paged, state: Literal["pending", "delivered", "failed", "cancelled"] | None = None
) -> Listing[StoredDelivery]:
    with call.transaction() as connection:
        return outbox.listing(connection, call.project.id, paging, state)


@router.post("/projects/{key}/deliveries/{delivery_id}/retry", status_code=204)
def retry_delivery(call: Admin, delivery_id: Id) -> None:
    with call.transaction() as connection:
        outbox.retry(connection, call.project.id, delivery_id)
