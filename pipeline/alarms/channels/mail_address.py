"""A mail account as users give it: in plain fields, or as a mailto:// address."""

import ipaddress
import re
from email.utils import parseaddr
from typing import Annotated
from urllib.parse import parse_qs, quote, unquote, urlencode, urlsplit

from pydantic import Field

from pipeline.alarms.channels import through_apprise
from pipeline.alarms.channels.base import AddressError
from pipeline.alarms.channels.mail import Mailbox, Security
from pipeline.model.base import Model, Text

SECURITY_OF_SCHEME: dict[str, Security] = {"smtp+tls": "tls", "smtp+starttls": "starttls", "smtp+none": "none"}
TLS_PORTS = (465, 994)
MOST_RECIPIENTS = 50
EMAIL = re.compile(
    r"[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@(([a-z\d-]+\.)+[a-z][a-z\d-]+|localhost)", re.A | re.I
)


class MailAccount(Model):
    server: Text
    """Such as smtp.example.com."""
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    """Not set: 465 with `tls`, otherwise 587."""
    security: Security | None = None
    """Not set: `tls` on port 465, `none` for this computer or with no password, otherwise `starttls`."""
    user: Text | None = None
    password: Text | None = None
    sender: Text | None = None
    """Not set: the user."""
    recipients: Annotated[list[Text], Field(min_length=1, max_length=MOST_RECIPIENTS)]


def _checked(written: str, role: str) -> str:
    address = parseaddr(written)[1] if "<" in written else written.strip()
    if not EMAIL.fullmatch(address):
        raise AddressError(f"the {role} {written.strip()} is not an email address")
    return address


def _recipients(lists: list[str]) -> tuple[str, ...]:
    entries = [entry for listed in lists for entry in re.split("[,;，；、\n]", listed) if entry.strip()]
    parts = [part for entry in entries for part in ([entry] if "<" in entry else entry.split())]
    found = tuple(dict.fromkeys(_checked(part, "recipient") for part in parts))
    if not 1 <= len(found) <= MOST_RECIPIENTS:
        raise AddressError(f"give from 1 to {MOST_RECIPIENTS} recipients")
    return found


def _is_this_computer(server: str) -> bool:
    try:
        return ipaddress.ip_address(server).is_loopback
    except ValueError:
        return server == "localhost"


def _usual_security(account: MailAccount, server: str, port: int) -> Security:
    if port in TLS_PORTS:
        return "tls"
    return "none" if port != 587 and (_is_this_computer(server) or not account.password) else "starttls"


def stored_form(account: MailAccount) -> str:
    written = re.fullmatch(r"(?:\w+://)?([a-z\d._-]+)(?::(\d{1,5}))?/?", account.server.strip(), re.A | re.I)
    if not written or int(written[2] or 1) > 65535:
        raise AddressError("give the mail server's name alone, such as smtp.example.com")
    if bool(account.user) != bool(account.password):
        raise AddressError("give the user and the password together, or neither")
    if not f"{account.user}{account.password}".isascii():
        raise AddressError("the user and the password can hold only ASCII characters")
    if not account.sender and "@" not in (account.user or ""):
        raise AddressError("give the sender's email address")
    server, port = written[1].lower(), account.port or int(written[2] or (465 if account.security == "tls" else 587))
    security = account.security or _usual_security(account, server, port)
    query = {
        "from": _checked(account.sender or account.user or "", "sender"),
        "to": _recipients(account.recipients),
        "user": (account.user or "").strip(),
        "password": account.password or "",
    }
    return f"smtp+{security}://{server}:{port}?{urlencode(query, doseq=True)}"


def _with_quoted_account(url: str) -> str:
    """People write their user and password as they are, with @, : and # in them."""
    scheme, _, rest = url.partition("://")
    options = re.search(r"\?(?:[\w+:-]+=[^&]*&)*?(?:to|from|cc|bcc|smtp|user|pass|mode|name|reply|verify)=", rest)
    place, query = (rest[: options.start()], rest[options.start() :]) if options else (rest, "")
    parts = re.fullmatch(r"(.+?):(?!\d+/)(.*?)@([\w.-]+(?::\d+)?(?:/.*)?)", place)
    if not parts:
        return url
    user, password = (quote(unquote(part), safe="") for part in parts.groups()[:2])
    if "%40" in user and not re.search("[?&]from=", query):
        query += f"{'&' if query else '?'}from={user}"
    return f"{scheme}://{user}:{password}@{parts[3]}{query}"


def _written_recipients(url: str) -> list[str]:
    """Apprise drops a mistyped one without a word."""
    address = urlsplit(url)
    in_query = re.findall(r"(?:^|&)(?:to|cc|bcc)=([^&]*)", address.query)
    named = [unquote(part) for part in (*address.path.split("/"), *in_query) if part]
    return [re.sub(r"[^,;<>@]*:", "", part) for part in named]  # Name:address


def _from_mailto(pasted: str) -> Mailbox:
    url = _with_quoted_account(pasted)
    service = through_apprise.service_at(url)  # it knows the large providers' servers
    written = _written_recipients(url) or [address for _, address in service.targets]
    own = _recipients([*written, *(address for _, address in service.targets)])
    securities: dict[str, Security] = {"ssl": "tls", "starttls": "starttls", "insecure": "none"}
    name, sender = service.from_addr
    return Mailbox(
        server=service.smtp_host or service.host,
        port=service.port,
        security="tls" if service.port in TLS_PORTS else securities[service.secure_mode],
        user=service.user and unquote(service.user),
        password=service.password and unquote(service.password),
        sender=sender,
        to=own,
        sender_name=name or "softground",
        verifies=service.verify_certificate,
    )


def mailbox_of(url: str) -> Mailbox:
    if url.lower().startswith("mailto"):
        return _from_mailto(url)
    address = urlsplit(url)
    query = parse_qs(address.query)
    if not (address.hostname and address.port and "from" in query):
        raise AddressError("for email, give the mail server and the recipients")
    user, password = (query.get(name, [""])[0] or None for name in ("user", "password"))
    security, sender = SECURITY_OF_SCHEME[address.scheme], _checked(query["from"][0], "sender")
    return Mailbox(address.hostname, address.port, security, user, password, sender, _recipients(query.get("to", [])))
