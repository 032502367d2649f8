"""The ways in which a message leaves. No error text ever holds a web address or a secret."""

import logging
import re
from functools import lru_cache

import httpx

from pipeline.alarms.channels import chat, mail_address, through_apprise
from pipeline.alarms.channels.base import AddressError, Channel
from pipeline.alarms.channels.webhook import Webhook

MAIL_SCHEMES = ("mailto", "mailtos", *mail_address.SECURITY_OF_SCHEME)

# These libraries log the addresses that they call, tokens included.
for _name in ("apprise", "httpx", "httpcore", "urllib3"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


def as_pasted(text: str) -> str:
    """Without what a chat window, a mail or a web page puts around and into an address."""
    return re.sub("[\u200b-\u200d\ufeff\r\n]", "", text).strip().strip("<>\"'“”‘’").strip().replace("&amp;", "&")


@lru_cache(maxsize=1024)
def channel_of(url: str, secret: str | None = None) -> Channel:
    """Raises AddressError, without quoting the address."""
    scheme = url.partition(":")[0].lower()
    if scheme in MAIL_SCHEMES and "://" in url:
        return mail_address.mailbox_of(url)
    if scheme in through_apprise.CHANNEL_OF_SCHEME:
        return through_apprise.channel_of(url, secret)
    if scheme not in ("http", "https"):
        if "@" in url and "//" not in url:
            raise AddressError("for email, give the mail server and the recipients")
        raise AddressError("the address must start with https:// or http://")
    try:
        address = httpx.URL(url)
    except (ValueError, httpx.InvalidURL):
        raise AddressError("the address cannot be read") from None
    if not address.host or re.search(r"\s", url):
        raise AddressError("the address has no host, or a space in it")
    if robot := chat.robot_at(address, secret and secret.strip()):
        return robot
    if not secret:
        raise AddressError("a webhook also needs a secret, with which its messages are signed")
    return Webhook(url, secret)
