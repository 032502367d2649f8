import os
import stat

import psycopg
import pytest

from pipeline.model.errors import UnavailableError
from pipeline.store.embedded import USER, EmbeddedServer


def test_the_servers_life(tmp_path):
    first, second = (EmbeddedServer(tmp_path / "软土 data") for _ in range(2))
    mode_before = tmp_path.stat().st_mode
    port = first.attach()
    try:
        assert second.attach() == port
        with pytest.raises(psycopg.OperationalError, match="password"):
            psycopg.connect(host="127.0.0.1", port=port, user=USER, password="wrong", dbname="postgres")
        assert (
            stat.S_IMODE((first.folder / "password").stat().st_mode) == 0o600 and tmp_path.stat().st_mode == mode_before
        )
        first.detach()
        assert second.postmaster() is not None

        # A user that died leaves its ticket behind; the next one takes the server over and stops it.
        ticket = next((first.folder / "users").iterdir())
        ticket.rename(ticket.with_name(f"{ticket.name.rpartition('-')[0]}-0"))
        assert first.attach() == port
        first.detach()
        assert first.postmaster() is None

        for leftover in ("", f"{os.getpid()}\n"):
            (first.cluster / "postmaster.pid").write_text(leftover)
            first.attach()
            assert first.postmaster().pid != os.getpid()
            first.detach()
    finally:
        first.detach()
        second.detach()
    (first.cluster / "PG_VERSION").write_text("15\n")
    with pytest.raises(UnavailableError, match="PostgreSQL 15"):
        first.attach()
