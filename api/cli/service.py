"""The long-running commands."""

import asyncio
import gc
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli.console import errors, number, open_database, out, print_table, progress
from api.logs import configure_logging
from pipeline.jobs.memory import share_heaps_between_threads
from pipeline.model.errors import RefusalError
from pipeline.model.settings import Settings
from pipeline.model.summary import Summary

if TYPE_CHECKING:
    from pipeline.store.database import Database

Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")]
Host = Annotated[str, typer.Option(help="Put a TLS proxy in front before opening it to others.")]
SHORT_TOKEN = 16
CLIENT_GONE = (10053, 10054, 10057)  # Winsock's aborted, reset and not connected
WINDOWS_CONNECTIONS = 400  # its select() takes 512 sockets


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except OSError as error:
        raise RefusalError(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(host: str, listener: socket.socket) -> str:
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    return f"http://{shown}:{listener.getsockname()[1]}"


def _ensure_admin(database: "Database", settings: Settings) -> None:
    from pipeline.store import tokens

    configured = settings.admin_token.get_secret_value().strip() if settings.admin_token else None
    with database.transaction() as connection:
        made = tokens.ensure_admin(connection, configured)
        is_revoked = configured and tokens.authenticate(connection, configured) is None
    if made:
        out.print(f"Admin token, shown only now: {made}")
    elif is_revoked:
        errors.print("The token in SOFTGROUND_ADMIN_TOKEN has been revoked, and signs nobody in. Set a new one.")
    elif configured and len(configured) < SHORT_TOKEN:
        errors.print(f"SOFTGROUND_ADMIN_TOKEN is short enough to guess. Use {SHORT_TOKEN} random characters or more.")


def _log_unless_hung_up(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A client that is gone before it is accepted is no fault of the service's."""
    if getattr(context.get("exception"), "winerror", None) not in CLIENT_GONE:
        loop.default_exception_handler(context)


@contextmanager
def _loading() -> Iterator[None]:
    """What is loaded stays for good, so the collector need not walk it, now or later. That is a fifth of a start."""
    share_heaps_between_threads()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _serve(database: "Database", settings: Settings, listener: socket.socket, with_worker: bool, greeting: str) -> None:
    with _loading():
        import uvicorn

        from api.app import create_app
        from api.reports import scheduled_renderer
        from pipeline.jobs.worker import Worker

        app = create_app(database, settings)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            """Unlike uvicorn's own, this does not raise the signal again, so the worker can finish too."""
            app.state.stopping.set()
            self.force_exit, self.should_exit = self.should_exit, True

    with ExitStack() as stack:
        if with_worker:
            stack.enter_context(Worker(database, settings, scheduled_renderer(database)))
        out.print(greeting)
        on_windows = sys.platform == "win32"
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=20,
            limit_concurrency=WINDOWS_CONNECTIONS if on_windows else None,
        )
        # Windows' default loop closes the listener for good when a client resets early (CPython 93821).
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.get_loop().set_exception_handler(_log_unless_hung_up)
            runner.run(Server(config).serve([listener]))


def serve(
    port: Port = 8000,
    host: Host = "127.0.0.1",
    worker: Annotated[bool, typer.Option(help="Run a worker in this process.")] = True,
) -> None:
    """Migrate, then serve the API and the dashboard."""
    settings = Settings()
    configure_logging(settings)
    with _listen(host, port) as listener, open_database() as database:
        _ensure_admin(database, settings)
        _serve(database, settings, listener, worker, f"Serving on {_address(host, listener)}. Ctrl+C stops.")


def worker(
    check: Annotated[bool, typer.Option("--check", help="Only test whether a worker on this host is alive.")] = False,
) -> None:
    """Run analyses, alarms and deliveries. Any number may share a database."""
    if check:
        from pipeline.store import work

        with open_database(migrate=False) as database, database.transaction() as connection:
            raise typer.Exit(0 if work.live_workers(connection, f"{socket.gethostname()}-") else 1)
    with _loading():
        from api.reports import scheduled_renderer
        from pipeline.jobs.worker import Worker

    settings, stop = Settings(), threading.Event()
    configure_logging(settings)
    with open_database() as database, Worker(database, settings, scheduled_renderer(database)):
        for kind in (signal.SIGINT, signal.SIGTERM):
            signal.signal(kind, lambda *_: stop.set())
        out.print("Working. Ctrl+C stops.")
        while not stop.wait(0.5):
            pass


def _predictions(facts: Summary) -> tuple[str | None, ...]:
    return (
        number(facts.settlement_mm),
        number(facts.headline.final_mm if facts.headline else None),
        number(facts.headline.consolidation if facts.headline else None, 0, 100),
        facts.stability,
        facts.stage,
        *(one.status if one and one.applies else None for one in (facts.next_lift, facts.unloading)),
    )


def demo(
    port: Port = 8000,
    host: Host = "127.0.0.1",
    serve: Annotated[bool, typer.Option(help="Keep serving afterwards.")] = True,
) -> None:
    """Load a simulated site and published load tests, print the predictions, and serve them."""
    from api.demo import SITE_KEY, load_demo
    from pipeline.jobs.recompute import recompute_all
    from pipeline.store import subjects, tokens, work

    settings = Settings()
    configure_logging(settings)
    with _listen(host, port if serve else 0) as listener, open_database() as database:
        project = load_demo(database)
        with database.transaction() as connection:
            stale = work.pending(connection)
        with progress("Analysing", stale) as advance:
            recompute_all(database, advance=advance)
        with database.transaction() as connection:
            sections = sorted(subjects.worst_first(connection, project.id, "section"), key=lambda one: one.subject.name)
        rows = [(section.subject.name, *_predictions(section.summary)) for section in sections]
        out.print("Simulated readings, with the loads and soils of the Ligang trial.")
        print_table(
            None,
            ("Section", "Settled, mm", "Final, mm", "U, %", "Stability", "Stage", "Next lift", "Unloading"),
            rows,
        )
        _ensure_admin(database, settings)
        if serve:
            with database.transaction() as connection:
                code = tokens.open_session(connection, tokens.first_admin_id(connection), is_link=True)
            link = f"{_address(host, listener)}/sign-in/{code}?project={SITE_KEY}"
            _serve(database, settings, listener, True, f"Open the dashboard, signed in: {link}\nCtrl+C stops.")
