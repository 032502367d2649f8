import json
import re

import httpx
import psycopg
import pytest

from tests.support import ADMIN_TOKEN, Site, client, table

OPEN_TO_VIEWERS = (
    "/trial-lift",
    "/filling-plan",
    "/trial-surcharge",
)


@pytest.fixture(scope="module")
def operations(service):
    paths = service.http.get(f"{service.url}/openapi.json").json()["paths"]
    return [
        (method, path) for path, methods in paths.items() for method in methods if path not in ("/healthz", "/readyz")
    ]


def token(service, role, *sites):
    return service.http.post(
        "/tokens", json={"name": role, "role": role, "projects": [site.key for site in sites] or None}
    ).json()


def statuses(service, secret, operations, key):
    with client(service.url, secret) as http:
        return {
            (method, path): http.request(
                method, service.url + re.sub(r"\{\w+\}", "1", path.replace("{key}", key)), json={}
            ).status_code
            for method, path in operations
        }


def test_every_data_route_needs_a_valid_token(service, site, operations):
    revoked = token(service, "admin")
    service.http.delete(f"/tokens/{revoked['id']}").raise_for_status()
    assert len(operations) > 90
    for secret in ("wrong", revoked["token"]):
        assert set(statuses(service, secret, operations, site.key).values()) == {401}
    asked = f"/projects/{site.key}/upload"
    assert httpx.get(service.url + asked, trust_env=False).headers["location"] == f"/sign-in?next={asked}"


def test_no_route_reaches_across_projects(service, site, operations):
    other = Site(service.http)
    upload = site.upload(table("SP-1", range(4), settlement_mm=[0, 2, 4, 60]))
    outsider = token(service, "admin", other)["token"]
    assert set(
        statuses(service, outsider, [entry for entry in operations if "{key}" in entry[1]], site.key).values()
    ) == {404}
    inside = Site(client(service.url, outsider), other.key)
    inside.request("GET", f"/uploads/{upload['id']}/file", 404)
    inside.post(f"/alarms/{site.alarms()[0]['id']}/acknowledge", expect=404)
    assert [project["key"] for project in inside.http.get("/projects").json()["items"]] == [other.key]
    assert inside.http.post("/tokens", json={"name": "wider", "role": "viewer"}).status_code == 403
    assert inside.http.delete("/tokens/1").status_code == 404
    assert inside.http.get(f"{service.url}/projects/{site.key}").status_code == 404


def test_roles(service, site, operations):
    changes = [
        (method, path)
        for method, path in operations
        if method != "get" and "calculations" not in path and not path.endswith(OPEN_TO_VIEWERS)
    ]
    assert set(statuses(service, token(service, "viewer", site)["token"], changes, site.key).values()) == {403}
    for_admins = [(method, path) for method, path in operations if re.search("tokens|destinations|retry", path)]
    assert set(statuses(service, token(service, "engineer", site)["token"], for_admins, site.key).values()) == {403}


def test_tokens_are_stored_hashed(service):
    secret = token(service, "viewer")["token"]
    with psycopg.connect(service.database_url) as connection:
        stored = str(connection.execute("SELECT * FROM tokens").fetchall())
    assert secret not in stored and ADMIN_TOKEN not in stored + service.output


def test_a_session_needs_its_csrf_token_and_ends_at_sign_out(service, site):
    with httpx.Client(base_url=service.url, trust_env=False) as browser:
        assert (
            browser.post(
                "/sign-in", data={"token": ADMIN_TOKEN}, headers={"Origin": "https://other.example"}
            ).status_code
            == 403
        )
        assert "HttpOnly" in browser.post("/sign-in", data={"token": ADMIN_TOKEN}).headers["set-cookie"]
        page, cookies = browser.get("/"), dict(browser.cookies)
        csrf = {"X-CSRF-Token": re.search(r'name="csrf" content="(\w+)"', page.text)[1]}
        assert "default-src 'self'" in page.headers["content-security-policy"]
        assert [
            browser.post(f"/api/v1/projects/{site.key}/recompute", headers=headers).status_code
            for headers in ({}, csrf)
        ] == [403, 202]
        browser.post("/sign-out", headers=csrf).raise_for_status()
    assert httpx.get(f"{service.url}/api/v1/projects", cookies=cookies, trust_env=False).status_code == 401


def test_requests_are_logged_as_json(service, site):
    entries = [json.loads(line) for line in service.output.splitlines() if line.startswith("{")]
    assert {"method": "POST", "status": 201}.items() <= next(
        entry for entry in entries if entry.get("route", "").endswith("/projects") and entry["method"] == "POST"
    ).items()
