"""Run by scripts/check-install with the Python of a clean environment: the installed demo must serve its pages."""

import os
import re
import subprocess
import sys
from pathlib import Path

import httpx

command = [Path(sys.executable).with_name("softground"), "demo", "--port", "0"]
with subprocess.Popen(
    command,
    stdout=subprocess.PIPE,
    text=True,
    env={**os.environ, "SOFTGROUND_DATA_DIR": "data", "SOFTGROUND_DATABASE_URL": ""},
) as demo:
    try:
        link = next(match for line in demo.stdout if (match := re.search(r"(http://\S+)/sign-in/\S+", line)))
        with httpx.Client(base_url=link[1], follow_redirects=True, timeout=120, trust_env=False) as browser:
            assert "K0+300" in browser.get(link[0]).text
            assert "沉降" in browser.get("/projects/demo/instrument/SP-1", headers={"Accept-Language": "zh"}).text
            for path in (
                "/static/app.js",
                "/static/plotly.min.js",
                "/docs",
                "/readyz",
                "/api/v1/projects/published-tests/report?format=docx",
            ):
                browser.get(path).raise_for_status()
    finally:
        demo.terminate()
assert demo.returncode == 0
print("The installed package runs its demo.")
