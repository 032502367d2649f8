"""Addresses in Apprise's forms. A robot's becomes its own https address; Apprise sends to the rest."""

import importlib
import re
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from urllib.parse import unquote

from httpx import URL

from pipeline.alarms.channels import chat
from pipeline.alarms.channels.base import AddressError, Channel, DeliveryError, Notice, Pace
from pipeline.alarms.channels.deadline import TimedCall
from pipeline.alarms.channels.web import MAX_REPLY_BYTES, refusal_by_status, refusal_in

CHANNEL_OF_SCHEME = {
    "dingtalk": "dingtalk",
    "wecombot": "wecom",
    "feishu": "feishu",
    "lark": "feishu",
    "slack": "slack",
    "workflow": "teams",
    "workflows": "teams",
    "json": "json",
    "jsons": "json",
}
_refusals: ContextVar[list[DeliveryError] | None] = ContextVar("refusals", default=None)


@cache
def _apprise() -> Any:
    """Apprise, with its HTTP replies made visible: it offers no way to read them, and ignores refusals in them."""
    import apprise
    import requests

    send = requests.Session.send

    def recording_send(
        session: requests.Session, request: requests.PreparedRequest, **options: Any
    ) -> requests.Response:
        response = send(session, request, **options)
        if (refusals := _refusals.get()) is not None:
            by_status = refusal_by_status(response.status_code, response.headers)
            refusals += filter(None, [by_status or refusal_in(response.content[:MAX_REPLY_BYTES])])
        return response

    requests.Session.send = recording_send  # type: ignore[assignment, method-assign]
    return apprise


def service_at(url: str) -> Any:
    # Some Apprise options name files on the server.
    if re.search(r"[?&;]\s*(template|pgp\w*)\s*=", unquote(url), re.I):
        raise AddressError("the template and pgp options are not supported")
    apprise = _apprise()
    plain = apprise.AppriseAsset(
        app_id="softground", app_desc="softground", async_mode=False, image_url_mask="", image_url_logo=""
    )
    if (service := apprise.Apprise.instantiate(url, asset=plain)) is None:
        raise AddressError(f"this is not a complete {url.partition(':')[0]} address")
    return service


@dataclass(frozen=True, repr=False)
class ByApprise(Channel):
    url: str
    channel: str
    name, pace, takes_attachments = "apprise", Pace(gap_seconds=1.1), True

    @property
    def kind(self) -> str:
        return self.channel

    def send(self, notice: Notice, recipient: str, call: TimedCall) -> None:
        apprise, attach = _apprise(), None
        if (attached := notice.attachment) and self.channel == "json":
            attach = importlib.import_module("apprise.attachment.memory").AttachMemory(
                content=attached.content, name=attached.filename, mimetype=attached.media_type
            )
        refusals: list[DeliveryError] = []
        _refusals.set(refusals)  # each call has a thread of its own
        sender = apprise.Apprise(service_at(self.url))
        was_sent = sender.notify(notice.body, notice.title, body_format=apprise.NotifyFormat.TEXT, attach=attach)
        if refusals:
            raise refusals[0]
        if not was_sent:
            raise DeliveryError("The service could not be reached, or did not accept the message.")


def _workflow_url(service: Any) -> URL:
    path = "/powerautomate/automations/direct" if service.power_automate else ""
    path += f"/cu/{service.routing_id}" if path and service.routing_id else ""
    query = {"api-version": service.api_version, "sp": "/triggers/manual/run", "sv": "1.0", "sig": service.signature}
    path += f"/workflows/{service.workflow}/triggers/manual/paths/invoke"
    return URL(scheme="https", host=service.host, port=service.port, path=path, params=query)


def channel_of(url: str, secret: str | None) -> Channel:
    service, scheme = service_at(url), url.partition(":")[0].lower()
    match scheme:
        case "dingtalk":
            robot = chat.DingTalk(URL("https://oapi.dingtalk.com/robot/send", params={"access_token": service.token}))
            return replace(robot, secret=service.secret or secret, phones=tuple(service.targets))
        case "wecombot":
            return chat.WeCom(URL("https://qyapi.weixin.qq.com/cgi-bin/webhook/send", params={"key": service.key}))
        case "feishu" | "lark":
            host = "open.feishu.cn" if scheme == "feishu" else "open.larksuite.com"
            return chat.Feishu(URL(f"https://{host}/open-apis/bot/v2/hook/{service.token}"), secret)
        case "workflow" | "workflows":
            return chat.Teams(_workflow_url(service))
        case "slack" if service.mode == "hook" and not any(service.channels):
            path = f"/services/{service.token_a}/{service.token_b}/{service.token_c}"
            return chat.Slack(URL(f"https://hooks.slack.com{path}"))
    return ByApprise(url, CHANNEL_OF_SCHEME[scheme])
