import os
import subprocess
import sys

import pytest

from api.calculations import CALCULATIONS
from tests.support import ADMIN_TOKEN, Site, table

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    "bad",
    ["NaN", "Infinity", "1e999", '"nan"', '"\\u0000"', '"\\ud800"', "[" * 5000 + "]" * 5000],
    ids=lambda text: text[:9],
)
def test_nan_infinity_and_nul_get_a_4xx(site, bad):
    project = f"/projects/{site.key}"
    for method, path, body in (
        ("POST", "/calculations/matsuo", '{"settlement_mm": %s, "lateral_mm": 1}'),
        ("POST", f"{project}/sections", '{"name": "A", "drains": {"spacing_m": %s, "length_m": 5}}'),
        (
            "POST",
            f"{project}/sections",
            '{"name": "A", "geometry": {"base_width_m": 30, "side_slope": 2, "berm_width_m": %s}}',
        ),
        ("PATCH", project, '{"limits": {"lateral_mm_day": %s}}'),
        ("POST", f"{project}/readings", '{"time": "2025-03-01", "readings": [{"instrument": "A", "value": %s}]}'),
    ):
        reply = site.http.request(method, path, content=body % bad, headers=JSON)
        assert (reply.is_client_error, reply.headers["content-type"]) == (True, "application/problem+json"), body
    assert site.http.get(f"{project}/instruments/a%00").status_code == 400
    site.post("/sections", expect=422, name="a\0")


def test_oversized_requests_are_refused(site):
    site.upload(b"1" * 6 * 2**20, expect=413)
    assert (
        site.http.post("/projects", content=(b" " * 2**16 for _ in range(20)), headers=JSON).status_code == 413
    )  # no length is declared
    assert (
        site.http.post(
            "/calculations/tominaga", json={"settlement_mm": [1] * 20_000, "lateral_mm": [1] * 20_000}
        ).status_code
        == 413
    )
    assert (
        site.http.post(
            "/calculations/critical-circle", json={**CALCULATIONS["critical-circle"].example, "slices": 10**9}
        ).status_code
        == 422
    )


def test_schemathesis_finds_no_server_error(service, tmp_path):
    site = Site(service.http)
    site.upload(table("SP-1", range(6), settlement_mm=[0, 2, 4, 6, 8, 60]), section="K1")
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\n"path.key" = "{site.key}"\n"query.instrument" = "SP-1"\n'
    )
    # Left out: the endless stream, revoking (its own token), and destinations (it would make up hosts to call).
    options = [
        "--exclude-path-regex",
        "stream|tokens/|destinations",
        "--checks",
        "not_a_server_error",
        "--phases",
        "examples,fuzzing",
        "--seed",
        "1",
    ]
    options += [
        "--max-examples",
        os.environ.get("SOFTGROUND_FUZZ_EXAMPLES", "4"),
        "--generation-database",
        "none",
        "--suppress-health-check",
        "all",
        "--request-timeout",
        "60",
    ]
    command = [
        sys.executable,
        "-c",
        "from schemathesis.cli import schemathesis; schemathesis()",
        "run",
        f"{service.url}/openapi.json",
        "-H",
        f"Authorization: Bearer {ADMIN_TOKEN}",
    ]
    finished = subprocess.run([*command, *options], capture_output=True, text=True, cwd=tmp_path, check=False)
    assert finished.returncode == 0, finished.stdout[-6000:] + finished.stderr[-2000:]
