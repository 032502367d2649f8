"""Write what this commit promises into tests/releases/NAME. Run by scripts/record-release."""

import gzip
import json
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from tests.releases import example
from tests.releases.names import migration_digests, public_names
from tests.support import Process, Receiver, eventually, softground

STORED_ROUTES = (
    *("sections", "instruments", "structures", "foundations", "load-tests"),
    *("uploads", "readings?history=true", "results", "alarms", "events", "deliveries", "destinations", "audit"),
    *("profiles", "waivers", "notes", "reports", "deleted", "permits", "approvals", "certificates"),
)


def one_entry_a_line(document, depth):
    """JSON that a diff can be read in."""
    if not depth or not isinstance(document, dict):
        return json.dumps(document, ensure_ascii=False, sort_keys=True)
    entries = (f"{json.dumps(name)}: {one_entry_a_line(part, depth - 1)}" for name, part in document.items())
    return "{\n" + ",\n".join(entries) + "\n}"


def stored_replies(site):
    return {route: site.request("GET", f"/{route}{'&' if '?' in route else '?'}limit=1000") for route in STORED_ROUTES}


def record(folder, scratch):
    receiver, data_dir = Receiver(), scratch / "data"
    service = Process(scratch, "serve", "--port", 0, data_dir=data_dir).ready()
    try:
        site = example.build(service.http, receiver.url)
        eventually(lambda: not site.items("/deliveries", state="pending"))
        backup = softground("backup", folder / "backup.zip", data_dir=data_dir)
        backup.check_returncode()
        (folder / "replies.json.gz").write_bytes(gzip.compress(json.dumps(stored_replies(site)).encode()))
        (folder / "site.yaml").write_bytes(site.get("/site").content)
        openapi = service.http.get(f"{service.url}/openapi.json").json()
    finally:
        service.stop()
        receiver.close()
    names = {"recorded_at": datetime.now(UTC).isoformat(), "migrations": migration_digests(), "names": public_names()}
    (folder / "names.json").write_text(one_entry_a_line(names, 3) + "\n", "utf-8")
    (folder / "openapi.json").write_text(one_entry_a_line(openapi, 3) + "\n", "utf-8")


if __name__ == "__main__":
    target = Path(__file__).with_name(sys.argv[1])
    target.mkdir()  # fails if it exists: a release's record is never made again
    with tempfile.TemporaryDirectory() as temporary:
        record(target, Path(temporary))
