"""Everything goes wrong at once, with real processes, and the action alarm is still the next message."""

import signal

import psycopg

from tests.alarms.services import ROBOT_SECRET, ROBOTS, ChatServices, Trickler
from tests.alarms.test_delivery import SECRET, TOO_FAST, silent
from tests.jobs.test_crashes import held_up
from tests.support import Receiver, Site, eventually


def test_the_worst_day(start, new_database_url, receiver, mail_server, tmp_path):
    url, chat = new_database_url(), ChatServices(tmp_path)
    api = start("serve", "--port", 0, "--no-worker", database_url=url)
    worker = start("worker", database_url=url, variables=chat.variables)
    site = Site(api.ready().http)
    mute, slow, slow_mail = Receiver(), Trickler(), Trickler(b"220-")
    mute.released.clear()
    hanging = [
        site.post("/destinations", name="Mute", url=mute.url, secret=SECRET),
        site.post("/destinations", name="Slow", url=slow.url, secret=SECRET),
        site.post(
            "/destinations", name="Slow mail", email=mail_server.account("a@example.com") | {"port": slow_mail.port}
        ),
    ]
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    site.post("/destinations", name="Crew", email=mail_server.account("nobody@example.com", "li@example.com"))
    robot = site.post("/destinations", name="Group", url=ROBOTS["dingtalk"], secret=ROBOT_SECRET)

    # The robot has had all but its reserve this minute, and three senders hang.
    for destination in [robot] * 30 + hanging:
        site.post(f"/destinations/{destination['id']}/test")
    eventually(lambda: len(chat.texts["dingtalk"]) >= 12 and mute.received and slow.calls and slow_mail.calls)
    site.upload(silent(500, per_section=10))
    eventually(lambda: site.get("/overview")["open_alarms"]["silent"] >= 100)
    with held_up(url, "runs") as blocked:
        site.post("/recompute")
        blocked()
        worker.kill()

    def titles():
        return {
            "hook": [message["title"] for message in receiver.messages],
            "mail": [mail["Subject"] for mail in mail_server.inboxes["li@example.com"]],
            "chat": [text.splitlines()[0] for text in chat.texts["dingtalk"]],
        }

    before = {name: len(sent) for name, sent in titles().items()}
    site.upload(TOO_FAST)
    start("worker", database_url=url, variables=chat.variables)
    eventually(lambda: all(len(sent) > before[name] for name, sent in titles().items()))
    assert {sent[before[name]] for name, sent in titles().items()} == {"[Action] Settlement rate, SP-1 · Test site"}

    site.request("DELETE", f"/destinations/{hanging[0]['id']}")  # while it hangs
    digest = "[Warning] 500 alarms: No recent reading · Test site"
    eventually(lambda: all(digest in titles()[name] for name in ("hook", "mail")), 180)
    # On a slow machine the hanging ones have failed often enough by now to be reported too.
    of_the_hanging = {
        f"Messages do not reach {name} · Test site" for name in ("Mute", "Slow", "Slow mail, a@example.com")
    }
    for name in ("hook", "mail"):
        told = [title for title in titles()[name] if title not in of_the_hanging]
        assert told[1:3] == ["Messages do not reach Crew, nobody@example.com · Test site", digest]
    silent_ones = receiver.messages[titles()["hook"].index(digest)]["events"]
    assert len({event["alarm"]["subject"] for event in silent_ones}) == 500
    assert chat.refusals == [] and slow.cut_off.is_set()
    mute.close()


def test_a_frozen_worker_is_relieved_of_its_message_and_its_subjects(start, new_database_url, receiver):
    url = new_database_url()
    api, frozen = start("serve", "--port", 0, "--no-worker", database_url=url), start("worker", database_url=url)
    site = Site(api.ready().http)
    site.post("/destinations", name="Hook", url=receiver.url, secret=SECRET)
    receiver.released.clear()
    site.upload(TOO_FAST)
    eventually(lambda: receiver.received)
    try:
        with held_up(url, "runs") as blocked:  # it holds the lock that every alarm needs
            site.upload(TOO_FAST.replace("SP-1", "SP-7"))
            blocked()
            frozen.popen.send_signal(signal.SIGSTOP)
        receiver.released.set()
        with psycopg.connect(url) as connection:  # as half a minute would
            connection.execute("UPDATE workers SET seen_at = now() - interval '30 seconds'")
        assert api.http.get(f"{api.url}/readyz").status_code == 503
        relief = start("worker", database_url=url)
        eventually(lambda: len(site.items("/deliveries", state="delivered")) == 2)
        assert "taken over" in relief.output
    finally:
        frozen.popen.send_signal(signal.SIGCONT)
    assert (frozen.stop(), len(site.alarms())) == (0, 2)
