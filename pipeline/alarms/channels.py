"""Send one message by signed webhook or through Apprise. No error text ever holds an address or a secret."""

import hashlib
import hmac
import html
import importlib
import logging
import re
import time
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import httpx
import orjson

TIMEOUT_SECONDS = 10
MAX_REPLY_BYTES = 65_536
CHANNELS = {
    "mailto": "email",
    "mailtos": "email",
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
# Chat services hand out plain https addresses, but do not understand a generic webhook.
NATIVE_ADDRESSES = (
    (r"https://oapi\.dingtalk\.com/robot/send\?access_token=(\w+)", "dingtalk://{}"),
    (r"https://qyapi\.weixin\.qq\.com/cgi-bin/webhook/send\?key=([\w-]+)", "wecombot://{}"),
    (r"https://open\.feishu\.cn/open-apis/bot/v2/hook/([\w-]+)", "feishu://{}"),
    (r"https://hooks\.slack\.com/services/([\w/]+)", "slack://{}"),
)
_replies: ContextVar[list[bytes] | None] = ContextVar("replies", default=None)

# These libraries log the addresses that they call, tokens included.
for _name in ("apprise", "httpx", "httpcore", "urllib3"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


class DeliveryError(Exception):
    pass


@dataclass(frozen=True)
class Attachment:
    filename: str
    media_type: str
    content: bytes


def classify(url: str, secret: str | None = None) -> tuple[str, str]:
    """The channel and the address to store. Raises ValueError, without quoting the address."""
    for pattern, apprise_url in NATIVE_ADDRESSES:
        if match := re.fullmatch(pattern, url):
            url = apprise_url.format(match[1])
            if secret and url.startswith("dingtalk"):
                url = f"dingtalk://{quote(secret, safe='')}@{match[1]}"
    try:
        parts = urlsplit(url)
        is_webhook = parts.scheme in ("http", "https") and bool(httpx.URL(url).host)
    except (ValueError, httpx.InvalidURL):
        raise ValueError("the address cannot be read") from None
    if is_webhook and re.search(r"\.(logic\.azure|powerplatform)\.com$", parts.hostname or ""):
        return "teams", url
    if is_webhook:
        if not secret:
            raise ValueError("a webhook also needs a secret, with which its messages are signed")
        return "webhook", url
    if parts.scheme not in CHANNELS:
        raise ValueError(f"the address must start with one of http, https, {', '.join(CHANNELS)}")
    # Some Apprise options name files on the server.
    if re.search(r"[?&;]\s*(template|pgp\w*)\s*=", unquote(url), re.I):
        raise ValueError("the template and pgp options are not supported")
    if _apprise().Apprise.instantiate(url) is None:
        raise ValueError(f"this is not a complete {parts.scheme} address")
    return CHANNELS[parts.scheme], url


def signature(secret: str, timestamp: str, body: bytes) -> str:
    return "sha256=" + hmac.new(secret.encode(), timestamp.encode() + b"." + body, hashlib.sha256).hexdigest()


def rejection(reply: bytes) -> str | None:
    """Chat services answer 200 and put the refusal in the body."""
    try:
        answer = orjson.loads(reply)
    except orjson.JSONDecodeError:
        return None
    if not isinstance(answer, dict):
        return None
    for name in ("errcode", "code", "StatusCode"):
        if (code := re.fullmatch(r"-?\d{1,9}", str(answer.get(name)))) and int(code[0]) not in (0, 200, 201, 202, 204):
            return f"The service refused the message with {name} {code[0]}."
    return "The service refused the message." if answer.get("ok") is False or answer.get("success") is False else None


def post_webhook(url: str, secret: str, delivery_id: int, body: bytes) -> None:
    timestamp = str(int(time.time()))
    headers = {
        "Content-Type": "application/json",
        "Accept-Encoding": "identity",
        "X-Softground-Delivery": str(delivery_id),
        "X-Softground-Timestamp": timestamp,
        "X-Softground-Signature": signature(secret, timestamp, body),
    }
    reply, deadline = b"", time.monotonic() + 2 * TIMEOUT_SECONDS
    try:
        with httpx.stream(
            "POST", url, content=body, headers=headers, timeout=TIMEOUT_SECONDS, verify=_certificates()
        ) as response:
            for part in response.iter_raw():
                reply += part
                if len(reply) > MAX_REPLY_BYTES or time.monotonic() > deadline:
                    break
    except httpx.HTTPError as error:
        raise DeliveryError(f"The receiver could not be reached ({type(error).__name__}).") from None
    if not response.is_success:
        raise DeliveryError(f"The receiver answered HTTP {response.status_code}.")
    if refusal := rejection(reply):
        raise DeliveryError(refusal)


@cache
def _certificates() -> Any:
    return httpx.create_ssl_context()  # loading them anew for each message would take longer than sending it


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
        if (replies := _replies.get()) is not None:
            replies.append(response.content[:MAX_REPLY_BYTES])
        return response

    requests.Session.send = recording_send  # type: ignore[assignment, method-assign]
    return apprise


def notify(url: str, title: str, body: str, attachment: Attachment | None = None) -> None:
    apprise = _apprise()
    service = apprise.Apprise.instantiate(
        url,
        asset=apprise.AppriseAsset(
            app_id="softground", app_desc="softground", async_mode=False, image_url_mask="", image_url_logo=""
        ),
    )
    sender = apprise.Apprise(service)
    attach = None
    if attachment and service.attachment_support and url.startswith(("mailto", "json")):
        attach = importlib.import_module("apprise.attachment.memory").AttachMemory(
            content=attachment.content, name=attachment.filename, mimetype=attachment.media_type
        )
    if url.startswith(("feishu", "lark")):  # their text messages treat <at> as a mention
        title, body = html.escape(title, False), html.escape(body, False)
    replies: list[bytes] = []
    token = _replies.set(replies)
    try:
        sent = sender.notify(body, title, body_format=apprise.NotifyFormat.TEXT, attach=attach)
    finally:
        _replies.reset(token)
    if refusal := next(filter(None, map(rejection, replies)), None):
        raise DeliveryError(refusal)
    if not sent:
        raise DeliveryError("The service could not be reached, or did not accept the message.")
