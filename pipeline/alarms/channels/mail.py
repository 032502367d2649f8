"""Email over SMTP, one recipient at a time, so that each one's fate is known."""

import re
import smtplib
import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formataddr, formatdate, make_msgid
from typing import Literal

from pipeline.alarms.channels.base import Channel, DeliveryError, Notice, Pace, shortened
from pipeline.alarms.channels.deadline import TimedCall
from pipeline.alarms.channels.web import certificates

Security = Literal["tls", "starttls", "none"]
SUBJECT_BYTES = 400
# RFC 3463's codes for a bad address, and the words of servers that give none
NO_SUCH_ADDRESS = re.compile(
    rb"\b5\.1\.([0-36]|10)\b|no such (user|mailbox|recipient)|"
    rb"(user|mailbox|recipient) (unknown|not found)|unknown (user|recipient)",
    re.IGNORECASE,
)


def _refused_recipient(code: int, reply: bytes) -> DeliveryError:
    """Only an address that does not exist is final. A server also says 5xx for a quota, or when it will not relay."""
    if code >= 500 and NO_SUCH_ADDRESS.search(reply):
        return DeliveryError(
            f"The mail server refused this recipient with code {code}. Check the spelling.", is_final=True
        )
    return DeliveryError(
        f"The mail server refused this recipient with code {code}. Check that the sender may relay, and its quota."
    )


class _Session(smtplib.SMTP):
    """Hands its socket to the deadline before a greeting or a handshake can stall."""

    def __init__(self, mailbox: "Mailbox", call: TimedCall) -> None:
        self.mailbox, self.call = mailbox, call
        super().__init__(mailbox.server, mailbox.port, "softground.invalid", call.seconds + 1)

    def _get_socket(self, host: str, port: int, timeout: float) -> socket.socket:
        plain = socket.create_connection((host, port), timeout)
        self.call.watch(plain)
        return self.mailbox.tls.wrap_socket(plain, server_hostname=host) if self.mailbox.security == "tls" else plain


@dataclass(frozen=True, repr=False)
class Mailbox(Channel):
    server: str
    port: int
    security: Security
    user: str | None
    password: str | None
    sender: str
    to: tuple[str, ...]
    sender_name: str = "softground"
    verifies: bool = True
    name, pace, takes_attachments = "email", Pace(per_minute=30), True

    @property
    def recipients(self) -> tuple[str, ...]:
        return self.to

    @property
    def tls(self) -> ssl.SSLContext:
        if self.verifies:
            return certificates()
        trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
        return trusting

    def _message(self, notice: Notice, recipients: list[str]) -> EmailMessage:
        message = EmailMessage(SMTP.clone(cte_type="7bit"))  # folds long headers, and suits every server
        message["Subject"] = shortened(notice.title.replace("=?", "= ?"), SUBJECT_BYTES)
        message["From"], message["To"] = formataddr((self.sender_name, self.sender)), ", ".join(recipients)
        message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=self.sender.rpartition("@")[2])
        message["Auto-Submitted"] = "auto-generated"
        if notice.is_action:
            message["Importance"] = "high"
        message.set_content(notice.body)
        if attached := notice.attachment:
            main, _, sub = attached.media_type.partition(";")[0].partition("/")
            message.add_attachment(attached.content, main, sub, filename=attached.filename)
        return message

    def _converse(self, message: EmailMessage, recipients: list[str], call: TimedCall) -> None:
        session = _Session(self, call)
        try:
            if self.security == "starttls":
                session.starttls(context=self.tls)
            if self.user and self.password:
                session.login(self.user, self.password)
            session.send_message(message, self.sender, recipients)
            with suppress(OSError):  # it is delivered, however the server says goodbye
                session.putcmd("quit")
        finally:
            session.close()

    def send(self, notice: Notice, recipient: str, call: TimedCall) -> None:
        recipients = [recipient] if recipient else list(self.to)
        try:
            self._converse(self._message(notice, recipients), recipients, call)
        except smtplib.SMTPRecipientsRefused as error:
            raise _refused_recipient(*next(iter(error.recipients.values()))) from None
        except smtplib.SMTPAuthenticationError:
            raise DeliveryError("The mail server refused the user or password. It may need an app password.") from None
        except smtplib.SMTPSenderRefused as error:
            text = f"The mail server refused the sender with code {error.smtp_code}. Check the sender and the user."
            raise DeliveryError(text) from None
        except smtplib.SMTPNotSupportedError:
            raise DeliveryError("The mail server offers no encryption or no sign-in on this port.") from None
        except smtplib.SMTPResponseException as error:
            raise DeliveryError(f"The mail server refused the message with code {error.smtp_code}.") from None
        except ssl.SSLCertVerificationError:
            raise DeliveryError("The server's certificate is not trusted, or is for another name.") from None
        except OSError as error:
            text = f"The mail server could not be reached ({type(error).__name__}). Check its name and port."
            raise DeliveryError(text) from None
