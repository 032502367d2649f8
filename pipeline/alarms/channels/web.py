"""One HTTP POST, and what its answer means."""

import os
import re
import ssl
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any

import httpx
import orjson

from pipeline.alarms.channels.base import DeliveryError
from pipeline.alarms.channels.deadline import TimedCall
from pipeline.model import clock

MAX_REPLY_BYTES = 65_536
USUAL_WAIT_SECONDS = 60.0
LONGEST_WAIT_SECONDS = 3600.0
ACCEPTED_CODES = (0, 200, 201, 202, 204)
# A chat service's code for "too fast", with how long it then refuses everything
WAIT_SECONDS_OF_CODE = {130101: 600.0, 410100: 600.0, 660026: 600.0, 45009: 60.0, 11232: 60.0, 99991400: 60.0}
CAUSE_OF_CODE = {
    310000: "Check the robot's secret, keywords and allowed addresses, and this computer's clock.",
    400013: "The robot's group has been dissolved. Add a robot to another group.",
    400102: "The robot has been switched off. Have the group's owner switch it on.",
    19021: "Check the robot's secret, and this computer's clock.",
    19024: "The robot accepts only messages with its keywords. Use a secret instead.",
    **dict.fromkeys(
        (300001, 300005, 400106, 93000, 19001), "The service does not know this robot. Copy its address again."
    ),
}


@cache
def certificates() -> ssl.SSLContext:
    """The public authorities, the system's, and a company's own. Loading them takes longer than a message does."""
    context = httpx.create_ssl_context()
    context.load_default_certs()
    if bundle := os.environ.get("REQUESTS_CA_BUNDLE"):
        context.load_verify_locations(bundle)
    return context


def refusal_in(reply: bytes) -> DeliveryError | None:
    """Chat services answer 200 and put the refusal in the body."""
    if b"returned HTTP error 429" in reply:  # a Teams connector
        return DeliveryError("The service asks for fewer messages.", USUAL_WAIT_SECONDS)
    try:
        answer = orjson.loads(reply)
    except orjson.JSONDecodeError:
        return None
    if not isinstance(answer, dict):
        return None
    for name in ("errcode", "code", "StatusCode"):
        if re.fullmatch(r"-?\d{1,9}", str(answer.get(name))) and (code := int(answer[name])) not in ACCEPTED_CODES:
            text = f"The service refused the message with code {code}. {CAUSE_OF_CODE.get(code, '')}"
            return DeliveryError(text.strip(), WAIT_SECONDS_OF_CODE.get(code, 0))
    is_refused = answer.get("ok") is False or answer.get("success") is False
    return DeliveryError("The service refused the message.") if is_refused else None


def refusal_by_status(status: int, headers: Mapping[str, str]) -> DeliveryError | None:
    if 200 <= status < 300:
        return None
    asked = headers.get("retry-after") or headers.get("x-ogw-ratelimit-reset") or ""
    wait_seconds = USUAL_WAIT_SECONDS if status == 429 else 0.0
    if re.fullmatch(r"\d+(\.\d+)?", asked):
        wait_seconds = float(asked)
    elif re.search(r"\d\d:\d\d:\d\d GMT$", asked):
        wait_seconds = (parsedate_to_datetime(asked) - clock.now()).total_seconds()
    return DeliveryError(f"The receiver answered HTTP {status}.", min(max(wait_seconds, 0), LONGEST_WAIT_SECONDS))


def post(call: TimedCall, url: str | httpx.URL, body: bytes, headers: Mapping[str, str] | None = None) -> None:
    def watch_connection(step: str, details: dict[str, Any]) -> None:
        if step.endswith("connect_tcp.complete"):
            call.watch(details["return_value"].get_extra_info("socket"))

    sent = {"Content-Type": "application/json", "Accept-Encoding": "identity", **(headers or {})}
    reply = b""
    try:
        with (
            httpx.Client(verify=certificates(), timeout=call.seconds + 1) as client,
            client.stream("POST", url, content=body, headers=sent, extensions={"trace": watch_connection}) as response,
        ):
            for part in response.iter_raw():
                reply += part
                if len(reply) > MAX_REPLY_BYTES:
                    break
    except httpx.HTTPError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise DeliveryError("The server's certificate is not trusted, or is for another name.") from None
        raise DeliveryError(f"The receiver could not be reached ({type(error).__name__}).") from None
    if refusal := refusal_by_status(response.status_code, response.headers) or refusal_in(reply):
        raise refusal
