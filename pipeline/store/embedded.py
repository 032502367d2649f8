"""A private PostgreSQL server that starts with its first user and stops with its last."""

import errno
import os
import secrets
import shutil
import socket
import sys
import time
from pathlib import Path

import psutil
from filelock import FileLock

from pipeline.model.errors import DiskFullError, UnavailableError
from pipeline.store.launcher import HOME, IS_ROOT, Launcher

MAJOR_VERSION = "16"
USER = "softground"
WAIT_SECONDS = 120
LEAST_FREE_BYTES = 8 * 2**20
RESERVE_BYTES = 48 * 2**20
SERVER_SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = on
shared_buffers = 256MB
max_wal_size = 2GB
timezone = 'UTC'
log_checkpoints = off
log_min_error_statement = panic
"""


def default_data_dir() -> Path:
    if IS_ROOT:
        return Path("/var/lib/softground")  # the server's own account cannot enter root's home
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", Path.home())) / "softground"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "softground"


class EmbeddedServer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser().resolve()
        self.cluster = self.folder / "postgres" / "data"
        self._users = self.folder / "users"
        # Empty, with the start time in its name, so that it can be made on a full disk.
        self._ticket = self._users / f"{os.getpid()}-{secrets.token_hex(4)}-{psutil.Process().create_time():.0f}"
        self._password_file = self.folder / "password"
        self._launcher = Launcher(self.folder)

    @property
    def password(self) -> str:
        return self._password_file.read_text("ascii")

    @property
    def is_out_of_room(self) -> bool:
        return shutil.disk_usage(self.folder).free < LEAST_FREE_BYTES

    def _mind_reserve(self) -> None:
        """A server cannot start on a full disk, even for a backup, so some room is put by for that day."""
        reserve = self.folder / "reserve"
        if self.is_out_of_room:
            reserve.unlink(missing_ok=True)
        elif not reserve.exists() and shutil.disk_usage(self.folder).free > 4 * RESERVE_BYTES:
            reserve.write_bytes(bytes(RESERVE_BYTES))

    def attach(self) -> int:
        """Start the server unless it runs, count this process among its users, and return the port."""
        try:
            if not self.folder.exists():
                self.folder.mkdir(parents=True, exist_ok=True)
                self.folder.chmod(0o711)
            self._users.mkdir(exist_ok=True)
            with FileLock(self.folder / "start.lock", timeout=WAIT_SECONDS):
                port = self._running_port() or self._start()
                self._ticket.touch()
                return port
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise DiskFullError from error
            raise UnavailableError(f"The data folder {self.folder} cannot be used: {error}.") from error

    def detach(self) -> None:
        if not self._ticket.exists():
            return
        with FileLock(self.folder / "start.lock", timeout=WAIT_SECONDS):
            self._ticket.unlink()
            if not self._has_users() and self.postmaster():
                self._launcher.run("pg_ctl", "stop", "-m", "fast", "-w")
                self._launcher.tidy()

    def _has_users(self) -> bool:
        for ticket in self._users.iterdir():
            try:
                pid, _, *started = ticket.name.split("-")
                user, start_time = psutil.Process(int(pid)), float(started[0] if started else ticket.read_text())
                if abs(user.create_time() - start_time) < 2 and user.status() != psutil.STATUS_ZOMBIE:
                    return True
            except (psutil.Error, ValueError):
                pass
            ticket.unlink()
        return False

    def _pid_lines(self) -> list[str]:
        try:
            return (self.cluster / "postmaster.pid").read_text("utf-8", "replace").splitlines()
        except FileNotFoundError:
            return []

    def postmaster(self) -> psutil.Process | None:
        """The server's process. A pid file may be empty, or name a number that another program now has."""
        try:
            lines = self._pid_lines()
            process = psutil.Process(int(lines[0]))
            if process.status() == psutil.STATUS_ZOMBIE or not process.name().startswith("postgres"):
                return None
            return process if self._works_here(process) else None
        except (IndexError, ValueError, psutil.Error):
            return None

    def _is_cluster(self, folder: str | None) -> bool:
        """Windows may know it by its short name."""
        return folder is not None and Path(folder) in (self.cluster, self._launcher.spelt_home / self.cluster.name)

    def _works_here(self, process: psutil.Process) -> bool:
        try:
            return self._is_cluster(process.cwd())
        except psutil.AccessDenied:
            # Root in a container may not see another account's folder. The pid file holds the start time.
            return abs(process.create_time() - int(self._pid_lines()[2])) < 60

    def _running_port(self) -> int | None:
        deadline = time.monotonic() + WAIT_SECONDS
        while self.postmaster():
            lines = self._pid_lines()
            if len(lines) >= 8 and lines[7].strip() == "ready":
                return int(lines[3])
            if time.monotonic() > deadline:
                raise UnavailableError(f"PostgreSQL is not ready; see {self.folder / 'postgres.log'}.")
            time.sleep(0.05)
        return None

    def _start(self) -> int:
        self._launcher.home.mkdir(mode=0o700, exist_ok=True)
        self._launcher.hand_over(self._launcher.home)
        if not (self.cluster / "PG_VERSION").exists():
            self._initialise()
        version = (self.cluster / "PG_VERSION").read_text().strip()
        if version != MAJOR_VERSION:
            raise UnavailableError(
                f"{self.cluster} is a PostgreSQL {version} cluster; version {MAJOR_VERSION} is needed."
            )
        self._outlast_orphans()
        self._mind_reserve()
        (self.cluster / "postmaster.pid").unlink(missing_ok=True)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port: int = probe.getsockname()[1]
        try:
            self._launcher.run("pg_ctl", "start", "-w", "-t", str(WAIT_SECONDS), "-o", f"-p {port}")
        except UnavailableError:
            if self.is_out_of_room:
                raise DiskFullError from None
            raise
        return port

    def _outlast_orphans(self) -> None:
        """The sessions of a killed server linger a moment, and must not share the files with a new one."""
        lingering = []
        for process in psutil.process_iter(["name", "cwd"]):
            if (process.info["name"] or "").startswith("postgres") and self._is_cluster(process.info["cwd"]):
                lingering.append(process)
        deadline = time.monotonic() + 10
        while any(_is_alive(process) for process in lingering):
            if time.monotonic() > deadline:
                raise UnavailableError("Sessions of the last PostgreSQL server are still ending; try again shortly.")
            time.sleep(0.05)

    def _initialise(self) -> None:
        # Built aside and renamed, so that an interrupted start leaves no half cluster.
        building, handover = self.cluster.with_name("building"), self.cluster.with_name("initial-password")
        shutil.rmtree(building, ignore_errors=True)
        password = secrets.token_urlsafe(32)
        for path in (self._password_file, handover):
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
                file.write(password)
                file.flush()
                os.fsync(file.fileno())
        self._launcher.hand_over(handover)
        try:
            options = ("--locale=C", "-E", "UTF8", "--data-checksums", "--auth=scram-sha-256", "-U", USER)
            self._launcher.run("initdb", *options, f"--pwfile={HOME}/{handover.name}", "-D", f"{HOME}/{building.name}")
        finally:
            handover.unlink()
        with (building / "postgresql.conf").open("a") as configuration:
            configuration.write(SERVER_SETTINGS)
        building.rename(self.cluster)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
