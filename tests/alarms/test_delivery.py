import base64
import hashlib
import hmac
from datetime import datetime
from zoneinfo import ZoneInfo

import psycopg

from pipeline.jobs.report_schedule import last_due, queue_due_reports
from pipeline.model.settings import Settings
from pipeline.model.site import ReportSchedule
from pipeline.store.database import Database
from tests.alarms.services import free_port
from tests.support import Receiver, Site, eventually, table

SECRET = "s3cret-for-signing"
TOO_FAST = table("SP-1", range(5), settlement_mm=[0, 2, 4, 34, 70])


def silent(count, per_section=None):
    """Instruments that were read daily until six days ago."""
    names = [f"K{n // per_section}+000-Q{n}" if per_section else f"Q-{n}" for n in range(count)]
    files = [table(name, range(3), 8, settlement_mm=[0, 1, 2]) for name in names]
    return files[0] + "".join(file.partition("\n")[2] for file in files[1:])


def test_an_upload_past_a_limit_sends_one_signed_webhook_and_one_email(site, receiver, mail_server):
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    mailbox = mail_server.inboxes["site@example.com"]
    address = f"mailto://127.0.0.1:{mail_server.port}?from=alarms@example.com&to=site@example.com"
    site.post("/destinations", name="Mail", url=address, language="zh", levels=["action"])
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


def test_a_bad_recipient_is_tracked_alone_and_reported_to_the_others(site, mail_server):
    site.post("/destinations", name="Crew", email=mail_server.account("li@example.com", "nobody@example.com"))
    site.upload(TOO_FAST)
    inbox = mail_server.inboxes["li@example.com"]
    eventually(lambda: len(site.items("/deliveries", state="delivered")) == 2)
    assert [mail["Subject"][:43] for mail in inbox] == [
        "[Action] Settlement rate, SP-1 · Test site",
        "Messages do not reach Crew, nobody@example.",
    ]
    (failed,) = site.items("/deliveries", state="failed")
    assert (failed["recipient"], failed["attempts"], "550" in failed["last_error"]) == ("nobody@example.com", 1, True)


def test_an_escalation_replaces_a_warning_that_still_waits(site, receiver):
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    site.post("/instruments", name="SP-1", limits={"survey_noise_mm": 1})
    receiver.status = 500
    site.upload(table("SP-1", range(5), 5, settlement_mm=[0, 2, 4, 6, 17]))
    eventually(lambda: [delivery for delivery in site.items("/deliveries") if delivery["attempts"] >= 3])
    receiver.status = 200
    site.upload(table("SP-1", [5], settlement_mm=[50]))
    eventually(lambda: site.items("/deliveries", state="delivered"))
    assert [(one["event"], one["state"]) for one in site.items("/deliveries")] == [
        ("alarm.escalated", "delivered"),
        ("alarm.raised", "cancelled"),
    ]


def test_retry_after_is_heeded_even_by_an_action(site, receiver):
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    receiver.status, receiver.headers = 429, {"Retry-After": "4"}
    site.upload(TOO_FAST)
    eventually(lambda: site.settle().items("/deliveries")[0]["attempts"])
    receiver.status = 200
    site.upload(TOO_FAST.replace("SP-1", "SP-7"))
    eventually(lambda: len(site.items("/deliveries", state="delivered")) == 2)
    assert receiver.times[1] - receiver.times[0] >= 4


def test_an_unanswered_action_goes_on_to_the_second_list_which_then_hears_its_end(service, receiver):
    site = Site(service.http, escalate_after_minutes=0.001)
    site.upload(TOO_FAST.replace("SP-1", "SP-7"))
    site.post(f"/alarms/{site.alarms()[0]['id']}/acknowledge")
    site.post("/destinations", name="Managers", url=receiver.url, secret=SECRET, levels=["escalation"])
    site.upload(TOO_FAST)
    eventually(lambda: receiver.received)
    site.patch("", limits={"settlement_mm_day": 100})
    eventually(lambda: len(receiver.received) == 2)
    assert [(one["event"], one["alarm"]["subject"]) for one in receiver.messages] == [
        ("alarm.unanswered", "SP-1"),
        ("alarm.cleared", "SP-1"),
    ]
    assert "The limit is now 100 mm/d." in receiver.messages[1]["text"]


def test_a_watched_file_that_keeps_being_refused_is_reported(site, service, start, receiver, tmp_path):
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    (folder := tmp_path / "drop").mkdir()
    watch = start("watch", site.key, folder, "--quiet-seconds", 0, database_url=service.database_url).ready()
    for rows in (1, 2, 3):
        (folder / "logger.csv").write_text("instrument,time,settlement_mm\n" + "SP-1,yesterday,5\n" * rows)
        eventually(lambda rows=rows: watch.output.count(" ERROR ") >= rows)
    (message,) = eventually(lambda: receiver.messages)
    assert (message["event"], message["fault"]["name"]) == ("file.failing", "logger.csv")
    assert "yesterday" in message["text"]


def test_a_scheduled_report_goes_out_once(site, service, receiver, mail_server):
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET, levels=["report"])
    mailbox = mail_server.inboxes["site@example.com"]
    site.post("/destinations", name="Mail", email=mail_server.account("site@example.com"), levels=["report"])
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
