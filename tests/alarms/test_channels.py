"""Each kind of address against a stand-in for its service."""

import pytest

from pipeline.alarms.channels import as_pasted, channel_of, web
from pipeline.alarms.channels.base import AddressError, DeliveryError, Notice
from pipeline.alarms.channels.deadline import TimedCall
from pipeline.alarms.channels.mail_address import MailAccount, stored_form
from pipeline.alarms.wording import figure
from tests.alarms.services import ROBOT_SECRET, ROBOTS, ChatServices, MailServer, Trickler

LETTER = Notice(
    "[Action] 沉降速率, K1+200 / SP_1*", ["12.5 mm/d, limit 10 mm/d.", "Stop filling."], "https://a.example/p"
)


@pytest.fixture
def services(tmp_path, monkeypatch):
    mocks = ChatServices(tmp_path)
    for name, value in mocks.variables.items():
        monkeypatch.setenv(name, value)
    web.certificates.cache_clear()
    yield mocks
    web.certificates.cache_clear()


def send(address, secret=None, notice=LETTER, seconds=20):
    channel, call = channel_of(as_pasted(address), secret), TimedCall(seconds)
    call.run(lambda: channel.send(notice, "", call))
    return channel


@pytest.mark.parametrize(
    ("address", "secret", "service"),
    [
        *((address, ROBOT_SECRET, service) for service, address in ROBOTS.items()),
        (f" <{ROBOTS['dingtalk']}&amp;timestamp=1&amp;sign=old>\u200b\n", f"{ROBOT_SECRET} ", "dingtalk"),
        ("dingtalk://abc123", ROBOT_SECRET, "dingtalk"),
        (f"dingtalk://{ROBOT_SECRET}@abc123", None, "dingtalk"),
        ("wecombot://abc-123", None, "wecom"),
        ("feishu://abc-123", ROBOT_SECRET, "feishu"),
        ("https://open.larksuite.com/open-apis/bot/v2/hook/abc-123/", ROBOT_SECRET, "feishu"),
        ("slack://T1/B2/C3", None, "slack"),
        (ROBOTS["teams"].replace("azure.com", "azure.cn"), None, "teams"),
        ("workflows://prod-1.westus.logic.azure.com:443/abc/def456", None, "teams"),
    ],
)
def test_a_robot_gets_its_message_signed_and_as_written(services, address, secret, service):
    assert send(address, secret).kind == service
    (text,) = services.texts[service]
    assert text.splitlines()[:3] == [LETTER.title, *LETTER.lines]


@pytest.mark.parametrize("service", ROBOTS)
def test_a_long_message_is_cut_to_fit_and_says_so(services, service):
    send(ROBOTS[service], ROBOT_SECRET, Notice("<at all>", [f"断面 K{n}: 沉降板沉降板沉降板" for n in range(2000)]))
    *shown, last = services.texts[service][0].replace(" · ", "\n").splitlines()[1:]
    assert last == f"And {2000 - len(shown)} more."
    assert service in ("dingtalk", "teams") or "<" not in services.texts[service][0]


def test_a_refusal_says_what_to_check_and_how_long_to_wait(services):
    with pytest.raises(DeliveryError, match=r"310000.*secret"):
        send(ROBOTS["dingtalk"], "SECwrong")
    for _ in range(19):
        send(ROBOTS["dingtalk"], ROBOT_SECRET)
    with pytest.raises(DeliveryError) as refused:
        send(ROBOTS["dingtalk"], ROBOT_SECRET)
    assert refused.value.wait_seconds == 600


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("syslog://", "must start"),
        ("site@example.com", "mail server"),
        ("slack://a/b/c?template=/etc/passwd", "template"),
        ("http://127.0.0.1/no-secret", "secret"),
        (ROBOTS["teams"].partition("?")[0], "sig"),
        ("https://oapi.dingtalk.com/robot/send?access_token=", "access_token"),
        ("https://qyapi.weixin.qq.com/cgi-bin/webhook/send", "key"),
        ("mailto://127.0.0.1?from=a@example.com&to=b@example.com,c.example.com", "c.example.com"),
        ("mailto://127.0.0.1/li@example?from=a@example.com", "li@example"),
    ],
)
def test_an_address_that_cannot_work_is_refused_with_the_cause(address, cause):
    with pytest.raises(AddressError, match=cause):
        channel_of(address)


@pytest.mark.usefixtures("services")  # for its authority
@pytest.mark.parametrize("security", ["tls", "starttls"])
def test_mail_by_plain_fields_and_by_a_pasted_address(security):
    with MailServer(security) as server:
        account = {"user": server.USER, "password": server.PASSWORD, "security": security}
        fields = server.account("Li <a@example.com>； b@example.com") | account
        long = Notice("沉降速率超过限值" * 60, ["停止填筑。" * 400])
        send(stored_form(MailAccount(**fields)), notice=long)
        mode = "&mode=ssl" * (security == "tls")
        send(f"mailtos://{server.USER}:{server.PASSWORD}@127.0.0.1:{server.port}?to=b@example.com{mode}")
        with pytest.raises(DeliveryError, match="user or password"):
            send(stored_form(MailAccount(**fields | {"password": "wrong"})))
    assert [mail["Subject"][:8] for mail in server.inboxes["b@example.com"]] == ["沉降速率超过限值", "[Action]"]
    assert server.inboxes["a@example.com"][0].get_content().strip() == long.lines[0]


def test_port_465_is_encrypted_from_the_start():
    account = {"server": "smtp.corp.example", "user": "me@corp.example", "password": "x", "recipients": ["a@b.cn"]}
    by_port = [channel_of(stored_form(MailAccount(**account, port=port))).security for port in (465, 587, 25)]
    assert by_port == ["tls", "starttls", "starttls"]
    pasted = channel_of("mailtos://me@corp.example:pw@smtp.corp.example:465?to=a@b.cn")
    assert (pasted.server, pasted.user, pasted.security) == ("smtp.corp.example", "me@corp.example", "tls")


@pytest.mark.parametrize("is_mail", [False, True])
def test_a_trickling_server_is_cut_off_at_the_deadline(is_mail):
    slow = Trickler(b"220-") if is_mail else Trickler()
    address = f"mailto://127.0.0.1:{slow.port}?from=a@example.com&to=b@example.com" if is_mail else slow.url
    with pytest.raises(TimeoutError):
        send(address, "a secret", seconds=1)
    assert slow.cut_off.wait(30)


def test_a_figure_never_has_an_exponent():
    assert [figure(value) for value in (999.7, 99.96, 12.54, 123456.0, -999.9, 2e-5)] == [
        "1000",
        "100",
        "12.5",
        "123456",
        "-1000",
        "0.00002",
    ]
