"""A signed JSON message, for programs."""

import base64
import hashlib
import hmac
import time
from dataclasses import dataclass

from pipeline.alarms.channels.base import Channel, Notice
from pipeline.alarms.channels.deadline import TimedCall
from pipeline.alarms.channels.web import post
from pipeline.model.records import dumps


@dataclass(frozen=True, repr=False)
class Webhook(Channel):
    url: str
    secret: str
    name, storm, takes_attachments = "webhook", 10, True

    def send(self, notice: Notice, recipient: str, call: TimedCall) -> None:
        document = {"title": notice.title, "text": notice.body, **notice.facts}
        if attached := notice.attachment:
            encoded = base64.b64encode(attached.content).decode()
            document["attachment"] = {"filename": attached.filename, "base64": encoded}
        body, timestamp = dumps(document), str(int(time.time()))
        signature = hmac.new(self.secret.encode(), timestamp.encode() + b"." + body, hashlib.sha256).hexdigest()
        headers = {
            "X-Softground-Delivery": str(notice.delivery_id),
            "X-Softground-Timestamp": timestamp,
            "X-Softground-Signature": f"sha256={signature}",
        }
        post(call, self.url, body, headers)
