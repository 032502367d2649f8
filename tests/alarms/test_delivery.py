import base64
import email
import email.policy
import hashlib
import hmac
import socket
from datetime import datetime
from zoneinfo import ZoneInfo

import psycopg
import pytest
from aiosmtpd.controller import Controller

from pipeline.alarms import channels
from pipeline.jobs.report_schedule import last_due, queue_due_reports
from pipeline.model.settings import Settings
from pipeline.model.site import ReportSchedule
from pipeline.store.database import Database
from tests.support import Receiver, eventually, table

SECRET = "s3cret-for-signing"
TOO_FAST = table("SP-1", range(5), settlement_mm=[0, 2, 4, 34, 70])


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def mailbox():
    class Mailbox(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    box = Mailbox()
    server = Controller(box, hostname="127.0.0.1", port=free_port())
    server.start()
    box.url = f"mailto://127.0.0.1:{server.port}?from=alarms@example.com&to=site@example.com"
    yield box
    server.stop()


def test_an_upload_past_a_limit_sends_one_signed_webhook_and_one_email(site, receiver, mailbox):
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    site.post("/destinations", name="Mail", url=mailbox.url, language="zh", levels=["action"])
    site.post("/destinations", name="Reports only", url=receiver.url, secret=SECRET, levels=["report"])
    site.upload(TOO_FAST)
    site.upload(TOO_FAST)
    eventually(lambda: [delivery["state"] for delivery in site.settle().items("/deliveries")] == ["delivered"] * 2)
    ((headers, body),), (mail,) = receiver.received, mailbox
    signed = hmac.new(
        SECRET.encode(), headers["X-Softground-Timestamp"].encode() + b"." + body, hashlib.sha256
    ).hexdigest()
    assert headers["X-Softground-Signature"] == f"sha256={signed}"
    assert receiver.messages[0]["alarm"]["value"] == 36
    assert "沉降速率" in mail["Subject"] and "36 mm/d" in mail.get_body(("plain",)).get_content()


def test_a_receiver_that_is_down_at_first_gets_it_later_and_no_secret_leaks(site, service):
    port = free_port()
    site.post("/destinations", name="Hook", url=f"http://127.0.0.1:{port}/hook?key=url-secret", secret=SECRET)
    site.upload(TOO_FAST)
    assert (
        "could not be reached"
        in eventually(lambda: [d for d in site.items("/deliveries") if d["last_error"]])[0]["last_error"]
    )
    assert site.get("/overview")["undelivered"] == 1
    late = Receiver(port)
    eventually(lambda: site.items("/deliveries", state="delivered"))
    late.close()
    assert len(late.received) == 1
    refusal = site.post("/destinations", expect=422, name="Bad", url="slack://url-secret", secret=SECRET)
    shown = (
        str([refusal, *(site.get(path) for path in ("/destinations", "/deliveries", "/audit", "/events"))])
        + service.output
    )
    assert SECRET not in shown and "url-secret" not in shown


def test_a_refusal_inside_a_200_fails_and_can_be_retried(site, receiver):
    receiver.reply = b'{"errcode": 310000, "errmsg": "keywords not in content"}'
    destination = site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    site.post(f"/destinations/{destination['id']}/test")
    (failed,) = eventually(lambda: site.items("/deliveries", state="failed"))
    assert "310000" in failed["last_error"]
    receiver.reply = b'{"errcode": 0}'
    site.post(f"/deliveries/{failed['id']}/retry")
    eventually(lambda: site.items("/deliveries", state="delivered"))


@pytest.mark.parametrize(
    ("address", "channel"),
    [
        ("https://oapi.dingtalk.com/robot/send?access_token=abc123", "dingtalk"),
        ("https://qyapi.weixin.qq.com/cgi-bin/webhook/send?key=abc-123", "wecom"),
        ("https://open.feishu.cn/open-apis/bot/v2/hook/abc-123", "feishu"),
        ("https://hooks.slack.com/services/T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ", "slack"),
        ("https://prod-1.westus.logic.azure.com/workflows/abc123/triggers/manual/paths/invoke?sig=def456", "teams"),
    ],
)
def test_each_chat_service_through_apprise(address, channel, receiver, monkeypatch):
    """Every request is turned to the loopback receiver before it leaves."""
    from requests.adapters import HTTPAdapter

    send = HTTPAdapter.send

    def to_receiver(adapter, request, **_):
        request.url = receiver.url
        return send(adapter, request, timeout=10)

    monkeypatch.setattr(HTTPAdapter, "send", to_receiver)
    found, url = channels.classify(address)
    receiver.reply = b"ok"
    channels.notify(url, "Action", "Stop filling")
    assert found == channel and b"Stop filling" in receiver.received[0][1]
    receiver.reply = b'{"errcode": 93000}'
    with pytest.raises(channels.DeliveryError, match="93000"):
        channels.notify(url, "Action", "Stop filling")


@pytest.mark.parametrize(
    "address", ["syslog://", "not an address", "slack://a/b/c?template=/etc/passwd", "http://127.0.0.1/no-secret"]
)
def test_other_addresses_are_refused(address):
    with pytest.raises(ValueError):
        channels.classify(address)


def test_a_scheduled_report_goes_out_once(site, service, receiver, mailbox):
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET, levels=["report"])
    site.post("/destinations", name="Mail", url=mailbox.url, levels=["report"])
    site.patch("", report={"every": "day", "format": "xlsx"})
    with psycopg.connect(service.database_url) as connection:
        connection.execute("UPDATE projects SET created_at = now() - interval '2 days' WHERE key = %s", [site.key])
    with Database(Settings(database_url=service.database_url)) as database:
        for _ in range(2):
            with database.transaction() as connection:
                queue_due_reports(connection)
    eventually(lambda: [delivery["state"] for delivery in site.items("/deliveries")] == ["delivered"] * 2)
    assert base64.b64decode(receiver.messages[0]["attachment"]["base64"]).startswith(b"PK")
    assert [part.get_filename()[-5:] for part in mailbox[0].iter_attachments()] == [".xlsx"]


def test_the_weekly_report_is_due_in_the_projects_zone():
    zone = ZoneInfo("Asia/Shanghai")
    assert last_due(ReportSchedule(), datetime(2025, 3, 10, 7, tzinfo=zone)) == datetime(2025, 3, 3, 8, tzinfo=zone)
