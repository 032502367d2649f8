"""Real processes and receivers for the tests, all on loopback."""

import http.server
import io
import json
import os
import re
import subprocess
import sys
import threading
import time
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import httpx
import numpy as np

from pipeline.evidence.case import Case
from pipeline.evidence.instrument.facts import gather
from pipeline.evidence.instrument.gauge import Gauge
from pipeline.evidence.scope import Scope
from pipeline.ingest.messages import Log
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.reader import read_file
from pipeline.ingest.request import Request
from pipeline.ingest.series import series_of
from pipeline.model.quantities import READING
from pipeline.model.site import Instrument, Project, Section

ROOT = Path(__file__).parents[1]
ADMIN_TOKEN = "admin-token-for-the-tests"
COMMAND = [sys.executable, "-m", "api.cli"]


def environment(variables=None, **settings):
    own = {name: value for name, value in os.environ.items() if not name.startswith("SOFTGROUND_")}
    own |= variables or {}
    return {**own, "PYTHONUTF8": "1", **{f"SOFTGROUND_{name.upper()}": str(value) for name, value in settings.items()}}


def softground(*arguments, stdin="", **settings):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env=environment(**settings),
        cwd=ROOT,
        check=False,
    )


def eventually(probe, seconds=180):
    """The first true answer. The limit only ends a test that has hung."""
    deadline = time.monotonic() + seconds
    while not (answer := probe()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return answer


class Process:
    """`softground serve`, `demo` or `worker`, with its output in a file."""

    def __init__(self, folder, *arguments, **settings):
        self.log = Path(folder) / f"{uuid.uuid4().hex}.log"
        with self.log.open("wb") as log:
            env = environment(**{"admin_token": ADMIN_TOKEN, **settings})
            self.popen = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=log, stderr=log, env=env, cwd=ROOT)

    @property
    def output(self):
        return self.log.read_text("utf-8")

    def ready(self):
        eventually(lambda: "Ctrl+C stops" in self.output or self.popen.poll() is not None, 120)
        assert self.popen.poll() is None, self.output
        if address := re.search(r"http://127\.0\.0\.1:\d+", self.output):
            self.url, self.http = address[0], client(address[0], ADMIN_TOKEN)
            self.http.get(f"{self.url}/healthz").raise_for_status()
        return self

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def stop(self):
        self.popen.terminate()
        return self.popen.wait(60)


def client(url, token):
    return httpx.Client(
        base_url=f"{url}/api/v1",
        headers={"Authorization": f"Bearer {token}"},
        timeout=120,
        trust_env=False,
        verify=False,
    )


class Site:
    """One project, through HTTP."""

    def __init__(self, http, key=None, **settings):
        self.http, self.key = http, key or f"p{uuid.uuid4().hex[:10]}"
        if key is None:
            http.post(
                "/projects", json={"key": self.key, "name": "Test site", "timezone": "UTC", **settings}
            ).raise_for_status()

    def request(self, method, path, expect=None, **options):
        reply = self.http.request(method, f"/projects/{self.key}{path}", **options)
        assert reply.status_code == expect if expect else reply.is_success, reply.text
        return reply.json() if "json" in reply.headers.get("content-type", "") and reply.content else reply

    def get(self, path, **query):
        return self.request("GET", path, params=query)

    def items(self, path, **query):
        return self.get(path, **query)["items"]

    def post(self, path, expect=None, **body):
        return self.request("POST", path, expect, json=body)

    def patch(self, path, expect=None, **body):
        return self.request("PATCH", path, expect, json=body)

    def upload(self, content, filename="readings.csv", expect=201, route="/uploads", **options):
        content = content.encode() if isinstance(content, str) else content
        return self.request("POST", route, expect, files={"file": (filename, content)}, data=options)

    def settle(self):
        eventually(lambda: self.get("/jobs")["stale"] == 0)
        return self

    def result(self, analysis, subject):
        return self.settle().items("/results", analysis=analysis, subject=subject)[0]["result"]

    def alarms(self, **query):
        return self.settle().items("/alarms", **query)

    def values(self, instrument, quantity="settlement_mm"):
        return [reading["value"] for reading in self.items("/readings", instrument=instrument, quantity=quantity)]


def days_ago(days):
    return (datetime.now(UTC) - timedelta(hours=1)).replace(minute=0, second=0, microsecond=0, tzinfo=None) - timedelta(
        days=float(days)
    )


START_OF_RUN = days_ago(0)


def table(name, days, until=None, **columns):
    """A plain-layout CSV in which day `until` (by default the last) is today."""
    last = days[-1] if until is None else until
    rows = [
        ",".join(
            [
                name,
                f"{START_OF_RUN - timedelta(days=float(last - day)):%Y-%m-%d %H:%M}",
                *(f"{value:.4f}" for value in values),
            ]
        )
        for day, *values in zip(days, *columns.values(), strict=True)
    ]
    return "\n".join([",".join(["instrument", "time", *columns]), *rows, ""])


def exponential(days, final_mm=800.0, time_constant_days=100.0):
    return final_mm * -np.expm1(-np.asarray(days, float) / time_constant_days)


def parse(content, filename="file.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    request = Request(filename, ImportOptions(**options))
    parsed = read_file(io.BytesIO(content), request)
    log, names = Log(None, list(parsed.messages)), {name: name for name in parsed.kinds()}
    series = [] if log.blocking else list(series_of(parsed.batches, names, request.given.repeats, log))
    found = {(new.instrument, new.quantity): new for new in series}
    return SimpleNamespace(**vars(parsed), whole=parsed, kinds=parsed.kinds, log=log, found=found)


def read(content, filename="file.csv", **options):
    """(instrument, quantity): [(UTC time, value)], with the depth between them where there is one."""
    parsed = parse(content, filename, **options)
    assert not parsed.log.blocking, parsed.log.blocking
    return {
        key: [
            (str(time)[:19].replace("T", " ").removesuffix(" 00:00:00"), *([depth] if depth else []), round(value, 6))
            for time, depth, value in zip(
                new.time_us.astype("datetime64[us]"), new.depth_m.tolist(), new.value.tolist(), strict=True
            )
        ]
        for key, new in parsed.found.items()
    }


def gauge(name, days, settings=None, today=None, depth_m=0.0, **quantities):
    stored = {}
    for quantity, values in quantities.items():
        stored[quantity] = np.zeros(len(days), READING)
        stored[quantity]["time_us"], stored[quantity]["value"], stored[quantity]["depth_m"] = (
            np.round(np.asarray(days) * 86400e6),
            values,
            depth_m,
        )
    return Gauge(
        Instrument.model_validate({"name": name, **(settings or {})}),
        stored,
        float(days[-1] if today is None else today),
    )


def case_of(*gauges, section=None, kind="instrument", today=None, **project):
    described = Section.model_validate({"name": "S", **section}) if section is not None else None
    settings = Project.model_validate({"key": "p", "name": "p", **project})
    scope = Scope(settings, today or max(g.today for g in gauges), section=described)
    return Case(kind, gauges[0].name if kind == "instrument" else "S", scope, gather(scope, list(gauges)))


def evidence(*arguments, **options):
    """Of an instrument that stands alone."""
    return case_of(gauge(*arguments, **options)).instrument


def on_day(day):
    """The time of a day number, for settings."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=day)


def serve_in_thread(handler, port=0):
    handler.log_message = lambda *_: None
    server = http.server.ThreadingHTTPServer(("127.0.0.1", port), handler)
    server.handle_error = lambda *_: None  # a killed worker hangs up in mid-reply
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    return server


class Receiver:
    """An HTTP server that records what it is sent."""

    def __init__(self, port=0):
        self.received, self.status, self.reply = [], 200, b"{}"
        self.headers, self.times = {}, []
        self.released = threading.Event()
        self.released.set()
        receiver = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                receiver.received.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
                receiver.times.append(time.monotonic())
                receiver.released.wait(60)
                self.send_response(receiver.status)
                for header in receiver.headers.items():
                    self.send_header(*header)
                self.send_header("Content-Length", str(len(receiver.reply)))
                self.end_headers()
                self.wfile.write(receiver.reply)

        self.server = serve_in_thread(Handler, port)
        self.port = self.server.server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"

    @property
    def messages(self):
        return [json.loads(body) for _, body in self.received]

    def close(self):
        self.released.set()
        self.server.shutdown()
        self.server.server_close()
