"""Stand-ins on loopback for mail servers and chat services. They enforce what each service documents."""

import base64
import email
import email.policy
import hashlib
import hmac
import http.server
import json
import socket
import socketserver
import ssl
import threading
import time
from collections import defaultdict
from urllib.parse import parse_qs, urlsplit

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support import serve_in_thread

AUTHORITY = trustme.CA()
ROBOT_SECRET = "SEC0123456789abcdef"
ROBOTS = {
    "dingtalk": "https://oapi.dingtalk.com/robot/send?access_token=abc123",
    "wecom": "https://qyapi.weixin.qq.com/cgi-bin/webhook/send?key=abc-123",
    "feishu": "https://open.feishu.cn/open-apis/bot/v2/hook/abc-123",
    "slack": "https://hooks.slack.com/services/T1/B2/C3",
    "teams": "https://prod-1.westus.logic.azure.com:443/workflows/abc/triggers/manual/paths/invoke?sig=def456",
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def server_context(name):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    AUTHORITY.issue_cert(name).configure_cert(context)
    return context


class MailServer:
    """Refuses recipients named nobody. With `security`, it demands encryption and the account's password."""

    USER, PASSWORD = "me@corp.example", "p@ss:w/rd#1"

    def __init__(self, security=None):
        self.inboxes, options = defaultdict(list), {}
        if security == "tls":
            options = {"ssl_context": server_context("127.0.0.1"), "auth_require_tls": False}
        elif security == "starttls":
            options = {"tls_context": server_context("127.0.0.1"), "require_starttls": True}
        self.needs_password = bool(security)
        self.controller = Controller(self, "127.0.0.1", free_port(), authenticator=self.authenticate, **options)
        self.port = self.controller.port

    def __enter__(self):
        self.controller.start()
        return self

    def __exit__(self, *_):
        self.controller.stop()

    def account(self, *recipients):
        return {"server": "127.0.0.1", "port": self.port, "sender": "alarms@example.com", "recipients": recipients}

    def authenticate(self, _server, _session, _envelope, _mechanism, given):
        return AuthResult(success=tuple(given) == (self.USER.encode(), self.PASSWORD.encode()), handled=False)

    async def handle_RCPT(self, _server, session, envelope, address, _options):
        if address.startswith("nobody") or (self.needs_password and not session.authenticated):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        if max(map(len, envelope.content.splitlines())) > 998:
            return "500 Line too long"
        for address in envelope.rcpt_tos:
            self.inboxes[address].append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Trickler:
    """Starts an answer, as a web or a mail server, and never finishes its first lines."""

    def __init__(self, opening=b"HTTP/1.1 200 OK\r\nX-Slow: "):
        self.calls, self.cut_off = 0, threading.Event()
        trickler = self

        class Handler(socketserver.BaseRequestHandler):
            def handle(self):
                trickler.calls += 1
                try:
                    self.request.sendall(opening)
                    for _ in range(600):
                        self.request.sendall(b"a")
                        time.sleep(0.1)
                except OSError:
                    trickler.cut_off.set()

        self.port = serve_in_thread(Handler).server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"


def _signed(key, message):
    return base64.b64encode(hmac.new(key.encode(), message.encode(), hashlib.sha256).digest()).decode()


class ChatServices:
    """An HTTPS proxy that answers as the services itself. Nothing is passed on."""

    def __init__(self, folder):
        self.texts, self.refusals, self.times = defaultdict(list), [], defaultdict(list)
        AUTHORITY.cert_pem.write_to_path(folder / "authority.pem")
        services = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_CONNECT(self):
                self.send_response(200)
                self.end_headers()
                context = server_context(self.path.partition(":")[0])
                with context.wrap_socket(self.connection, server_side=True) as inner:
                    Handler(inner, self.client_address, self.server)

            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                status, answer = services.answer(self.headers["Host"], urlsplit(self.path), body)
                self.send_response(status)
                self.send_header("Content-Length", str(len(answer)))
                self.end_headers()
                self.wfile.write(answer.encode())

        proxy = f"http://127.0.0.1:{serve_in_thread(Handler).server_port}"
        self.variables = {"SSL_CERT_FILE": str(folder / "authority.pem")}
        for name, value in {"https_proxy": proxy, "no_proxy": "127.0.0.1"}.items():
            self.variables |= {name: value, name.upper(): value}

    def answer(self, host, address, body):
        words = {"dingtalk": "dingtalk", "weixin": "wecom", "feishu": "feishu", "larksuite": "feishu", "slack": "slack"}
        service = next((service for word, service in words.items() if word in host), "teams")
        self.times[service].append(time.monotonic())
        query = {name: values[0] for name, values in parse_qs(address.query).items()}
        text, refusal = getattr(self, service)(query, json.loads(body), len(body))
        if refusal:
            self.refusals.append((service, refusal))
            return (refusal, "") if refusal < 600 else (200, json.dumps({"errcode": refusal}))
        self.texts[service].append(text)
        return 200, "ok" if service == "slack" else '{"errcode": 0}'

    def _over(self, service, count, seconds):
        return sum(time.monotonic() - past < seconds for past in self.times[service]) > count

    def dingtalk(self, query, message, size):
        stamp = query.get("timestamp", "0")
        is_signed = query.get("sign") == _signed(ROBOT_SECRET, f"{stamp}\n{ROBOT_SECRET}")
        if not is_signed or abs(int(stamp) / 1000 - time.time()) > 3600:
            return None, 310000
        if self._over("dingtalk", 20, 60) or ("dingtalk", 130101) in self.refusals:
            return None, 130101
        return message[message["msgtype"]]["content"], size > 20_000 and 460101

    def wecom(self, _query, message, _size):
        text = message[message["msgtype"]]["content"]
        return text, 45009 if self._over("wecom", 20, 60) else len(text.encode()) > 2048 and 40058

    def feishu(self, _query, message, size):
        stamp = message.get("timestamp", "0")
        if message.get("sign") != _signed(f"{stamp}\n{ROBOT_SECRET}", "") or abs(int(stamp) - time.time()) > 3600:
            return None, 19021
        is_too_fast = self._over("feishu", 100, 60) or self._over("feishu", 5, 1)
        return message["content"][message["msg_type"]], 11232 if is_too_fast else size > 20_000 and 19036

    def slack(self, _query, message, _size):
        return message.get("text"), 429 if self._over("slack", 1, 1) else "text" not in message and 400

    def teams(self, query, message, size):
        if query.get("sig") != "def456":
            return None, 401
        (card,) = message["attachments"]
        assert card["contentType"] == "application/vnd.microsoft.card.adaptive"
        text = "\n".join(run["text"] for block in card["content"]["body"] for run in block["inlines"])
        return text, 429 if self._over("teams", 4, 1) else size > 28_000 and 413
