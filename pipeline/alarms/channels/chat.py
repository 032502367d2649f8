"""The group robots of five chat services: each one's address, signature, message and limits."""

import base64
import hmac
import html
import re
import time
from abc import abstractmethod
from dataclasses import dataclass, replace

from httpx import URL

from pipeline.alarms.channels.base import AddressError, Channel, Notice, Pace
from pipeline.alarms.channels.deadline import TimedCall
from pipeline.alarms.channels.web import post
from pipeline.model.base import Json
from pipeline.model.records import dumps

TEAMS_HOST = r"\.(logic\.azure\.\w+|(power|apps)platform(\.[\w-]+){1,3})$"


def _signature(key: str, message: str) -> str:
    return base64.b64encode(hmac.digest(key.encode(), message.encode(), "sha256")).decode()


def _without_mentions(notice: Notice) -> Notice:
    """Angle brackets mention people and make links. Their full-width twins look alike and do nothing."""
    harmless = str.maketrans("<>", "＜＞")
    lines = [line.translate(harmless) for line in notice.lines]
    return replace(notice, title=notice.title.translate(harmless), lines=lines)


@dataclass(frozen=True, repr=False)
class Robot(Channel):
    url: URL
    secret: str | None = None
    phones: tuple[str, ...] = ()  # of people to mention

    @property
    def shared_address(self) -> str:
        return str(self.url)

    @abstractmethod
    def message(self, notice: Notice) -> Json: ...

    def signed_url(self) -> URL:
        return self.url

    def send(self, notice: Notice, recipient: str, call: TimedCall) -> None:
        post(call, self.signed_url(), dumps(self.message(notice)))


class DingTalk(Robot):
    name, pace = "dingtalk", Pace(per_minute=20)

    def signed_url(self) -> URL:
        if not self.secret:
            return self.url
        milliseconds = str(int(time.time() * 1000))
        sign = _signature(self.secret, f"{milliseconds}\n{self.secret}")
        return self.url.copy_merge_params({"timestamp": milliseconds, "sign": sign})

    def message(self, notice: Notice) -> Json:
        mentions = {"atMobiles": self.phones, "isAtAll": False}
        return {"msgtype": "text", "text": {"content": notice.text(15_000)}, "at": mentions}


class WeCom(Robot):
    name, pace = "wecom", Pace(per_minute=20)

    def message(self, notice: Notice) -> Json:
        return {"msgtype": "text", "text": {"content": _without_mentions(notice).text(2048)}}


class Feishu(Robot):
    """Lark too."""

    name, pace = "feishu", Pace(per_minute=100, gap_seconds=0.3)

    def message(self, notice: Notice) -> Json:
        message = {"msg_type": "text", "content": {"text": _without_mentions(notice).text(15_000)}}
        if not self.secret:
            return message
        seconds = str(int(time.time()))
        return {"timestamp": seconds, "sign": _signature(f"{seconds}\n{self.secret}", ""), **message}


class Slack(Robot):
    name, pace = "slack", Pace(gap_seconds=1.1)

    def message(self, notice: Notice) -> Json:
        """A phone previews the top-level text."""
        return {"text": html.escape(notice.text(12_000), quote=False), "mrkdwn": False}


class Teams(Robot):
    name, pace = "teams", Pace(per_minute=100, gap_seconds=0.3)
    MOST_LINES = 60  # each costs 70 bytes of the 28 kB that a card may have, and Teams counts two for one

    def message(self, notice: Notice) -> Json:
        """A block for each line, as text runs: those are never read as Markdown, so nothing needs escaping."""

        def block(text: str, **style: str) -> Json:
            return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, **style}]}

        lines = replace(notice, link=None).body_lines(6000)
        if len(lines) > self.MOST_LINES:
            lines[self.MOST_LINES - 1 : -1] = [" · ".join(lines[self.MOST_LINES - 1 : -1])]
        heading = block(notice.title, weight="Bolder", color="Attention" if notice.is_action else "Default")
        card = {
            "type": "AdaptiveCard",
            "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
            "version": "1.4",
            "speak": html.escape(notice.title),
            "body": [heading, *map(block, lines)],
            "actions": [{"type": "Action.OpenUrl", "title": "softground", "url": notice.link}] if notice.link else [],
        }
        attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
        return {"type": "message", "attachments": [attachment]}


def _require(is_whole: object, service: str, lacking: str) -> None:
    if not is_whole:
        raise AddressError(f"this {service} address lacks its {lacking}; copy the whole of it again")


def robot_at(given: URL, secret: str | None) -> Robot | None:
    """None if no chat service has this host."""
    url, host, query = given.copy_with(scheme="https", fragment=None), given.host, given.params
    if host in ("oapi.dingtalk.com", "oapi.dingtalk.io"):
        token = query.get("access_token", "")
        _require(url.path.rstrip("/") == "/robot/send" and re.fullmatch(r"\w+", token), "DingTalk", "access_token")
        if "sign" in query and not secret:
            raise AddressError("the sign in this DingTalk address lasts an hour; give the robot's secret")
        return DingTalk(url.copy_with(path="/robot/send", params={"access_token": token}), secret)
    if host == "qyapi.weixin.qq.com":
        key = query.get("key", "")
        _require(url.path.rstrip("/") == "/cgi-bin/webhook/send" and re.fullmatch(r"[\w-]+", key), "WeCom", "key")
        return WeCom(url.copy_with(path="/cgi-bin/webhook/send", params={"key": key}))
    if host in ("open.feishu.cn", "open.larksuite.com", "open.larkoffice.com"):
        _require(re.fullmatch(r"/open-apis/bot/v2/hook/[\w-]+/?", url.path), "Feishu", "token")
        return Feishu(url.copy_with(path=url.path.rstrip("/"), query=None), secret)
    if host in ("hooks.slack.com", "hooks.slack-gov.com"):
        _require(re.fullmatch(r"/(services|workflows|triggers)(/[\w-]+){3,}/?", url.path), "Slack", "token")
        return Slack(url.copy_with(path=url.path.rstrip("/")))
    if re.search(TEAMS_HOST, host):
        _require(query.get("sig"), "Teams", "sig")
        return Teams(url)
    if host.endswith(".webhook.office.com"):
        raise AddressError("Microsoft has retired these Teams addresses; make a Workflows webhook in the channel")
    return None
