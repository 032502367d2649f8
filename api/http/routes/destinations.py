from typing import Annotated, Literal

from fastapi import APIRouter, Body
from pydantic import Field

from api.http.access import Admin, Id, Paged, Viewer
from api.http.schemas import Delivery, Page, Reply
from pipeline.alarms.channels import as_pasted, channel_of
from pipeline.alarms.channels.base import AddressError
from pipeline.alarms.channels.mail_address import MailAccount, stored_form
from pipeline.alarms.events import send_test
from pipeline.model.base import Model, Name, Text
from pipeline.model.errors import RefusalError
from pipeline.model.events import Topic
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
    """Whoever takes warnings also gets action alarms. `escalation` is the second list, for unanswered actions."""
    language: Language = "en"

    def by_channel(self, channel: str) -> DestinationSettings:
        if not self.levels:
            raise RefusalError("Choose at least one kind of message for this recipient.")
        return DestinationSettings(self.name, channel, self.levels, self.language)


class NewDestination(Routing):
    url: Text | None = None
    """A chat robot's address, an Apprise address, or any other http(s) one for a webhook. Never shown again."""
    secret: Annotated[Text, Field(min_length=8)] | None = None
    """Signs a webhook, which must have one, or a DingTalk or Feishu robot. Never shown again."""
    email: MailAccount | None = None
    """In place of `url`."""


class Destination(Reply):
    id: int
    name: str
    channel: str
    levels: list[Topic]
    language: Language


@router.post("/projects/{key}/destinations", status_code=201, response_model=Destination)
def create_destination(call: Admin, given: Annotated[NewDestination, Body(examples=[EXAMPLE])]) -> StoredDestination:
    if (given.url is None) == (given.email is None):
        raise RefusalError("Give either url or email.")
    try:
        url = stored_form(given.email) if given.email else as_pasted(given.url or "")
        settings = given.by_channel(channel_of(url, given.secret).kind)
    except AddressError as error:
        raise RefusalError(f"{'email' if given.email else 'url'}: {error}.") from None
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
        return {"event_id": send_test(connection, call.project, destination_id)}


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
