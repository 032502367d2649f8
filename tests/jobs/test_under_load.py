"""Real processes, with loggers, reports and alarms at once. The sites are simulated."""

import ftplib
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.logger_site import LoggerSite
from tests.support import ADMIN_TOKEN, Process, Site, days_ago, eventually, table


def test_a_pushing_logger_long_reports_and_an_action_alarm(service):
    simulated, is_over = LoggerSite(60, sections=3, step_minutes=30, ahead=40), threading.Event()
    site, other, pushed = simulated.set_up(Site(service.http)).settle(), Site(service.http), []
    other.upload(table("SP", range(30), until=30, settlement_mm=np.arange(30.0)))

    def push():
        while not is_over.wait(0.1):
            file = simulated.files("K0+000", [simulated.count + len(pushed) / 30])["C1"]
            pushed.append(site.request("POST", "/uploads", 201, content=file, auth=("logger", ADMIN_TOKEN)))

    with ThreadPoolExecutor(8) as pool:
        logger = pool.submit(push)
        try:
            past = [pool.submit(site.get, "/report", until=f"{days_ago(9 + at):%Y-%m-%d}") for at in range(4)]
            issued = pool.submit(site.post, "/reports", 201, period="week")
            eventually(lambda: pushed)
            other.upload(table("SP", [0], settlement_mm=[230]))
            assert eventually(lambda: other.items("/alarms", state="open"))[0]["level"] == "action"
            assert not all(one.done() for one in past), "the alarm waited for the reports"
            assert issued.result()["number"] == "001" and all("K2+000" in one.result().text for one in past)
        finally:
            is_over.set()
        logger.result()
    assert site.get("/series", instrument="K0+000-C1")["total"] == simulated.count + len(pushed)
    assert service.http.get(f"{service.url}/readyz").status_code == 200


def test_a_file_that_arrives_slowly_by_ftp(service, site, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    command = [
        sys.executable,
        "-m",
        "pyftpdlib",
        "-i",
        "127.0.0.1",
        "-p",
        "0",
        "-d",
        inbox,
        "-w",
        "-u",
        "logger",
        "-P",
        "x",
    ]
    with (log := tmp_path / "ftp.log").open("wb") as output:
        server = subprocess.Popen(command, stderr=output)
    watcher = Process(tmp_path, "watch", site.key, inbox, "--quiet-seconds", 0.2, database_url=service.database_url)
    values_mm = 1000 + np.arange(900) / 4  # enough for the server to write some to its disk
    content = table("SP", np.arange(900) / 8, settlement_mm=values_mm).encode()
    cut = content.index(b"1200.0") + 2

    def stored():
        return [one["value"] for one in site.items("/readings", limit=1000)]

    try:
        port = eventually(lambda: re.search(r"127\.0\.0\.1:(\d+)", log.read_text()))[1]
        with ftplib.FTP() as logger:
            logger.connect("127.0.0.1", int(port))
            logger.login("logger", "x")
            logger.voidcmd("TYPE I")
            with logger.transfercmd("STOR north.csv") as line:
                line.sendall(content[:cut])  # it stops in the middle of a number
                eventually(lambda: "waits" in watcher.output)
                assert 0 < len(stored()) < len(values_mm) and min(stored()) == 1000
                line.sendall(content[cut:])
            logger.voidresp()
        assert eventually(lambda: len(stored()) == len(values_mm)) and stored() == values_mm.tolist()
    finally:
        watcher.kill()
        server.kill()
        server.wait()
