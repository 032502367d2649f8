"""Work through the outbox. A message is locked while it is sent, so a worker's death means it is sent again."""

import base64
import logging
from collections.abc import Callable
from datetime import timedelta

from pipeline.alarms import channels
from pipeline.alarms.channels import Attachment, DeliveryError
from pipeline.alarms.wording import compose
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.errors import UnavailableError
from pipeline.model.events import Payload
from pipeline.model.records import dumps
from pipeline.model.site import Language
from pipeline.store import outbox
from pipeline.store.database import Database
from pipeline.store.outbox import QueuedMessage

logger = logging.getLogger(__name__)
LONGEST_WAIT_SECONDS = 600
GIVE_UP_AFTER = timedelta(days=3)
ReportRenderer = Callable[[Payload, Language], Attachment]  # from a report event's payload and a language


def deliver_next(
    database: Database, public_url: str | None = None, render_report: ReportRenderer | None = None
) -> bool:
    """Try one message. False if none is due."""
    with database.transaction() as connection:
        message = outbox.claim(connection)
        if message is None:
            return False
        error, retry_at = None, None
        try:
            _send(message, public_url, render_report)
        except DeliveryError as failure:
            error = str(failure)
        except UnavailableError:
            raise
        except Exception as failure:  # its text may quote the address
            error = f"The message could not be prepared or sent ({type(failure).__name__})."
        if error:
            logger.warning("Delivery %s failed: %s", message.id, error)
            if clock.now() - message.created_at < GIVE_UP_AFTER and message.kind != "test":
                retry_at = clock.now() + timedelta(seconds=min(2 ** min(message.attempts, 20), LONGEST_WAIT_SECONDS))
        outbox.record_attempt(connection, message.id, error, retry_at)
    return True


def _send(message: QueuedMessage, public_url: str | None, render_report: ReportRenderer | None) -> None:
    kind, payload, language = message.kind, message.payload, message.settings.language
    title, body = compose(kind, payload, language, public_url)
    attachment = render_report(payload, language) if kind == "report" and render_report else None
    if message.settings.channel != "webhook":
        channels.notify(message.url, title, body, attachment)
        return
    document: Json = {
        "id": message.event_id,
        "event": kind,
        "time": message.created_at,
        "title": title,
        "text": body,
        **payload.given(),
    }
    if attachment:
        document["attachment"] = {
            "filename": attachment.filename,
            "base64": base64.b64encode(attachment.content).decode(),
        }
    channels.post_webhook(message.url, message.secret or "", message.id, dumps(document))
