"""The command line. Commands import the heavy layers only when they run, so that help and calc start quickly."""

import io
import os
import signal
import sys

import typer
from pydantic import ValidationError

from api.cli import administration, files, importing, service
from pipeline.methods.common import InputError
from pipeline.model.base import describe_errors
from pipeline.model.errors import RefusalError

app = typer.Typer(
    help="Monitoring and prediction for embankments on soft soil.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (service.demo, service.serve, service.worker):
    app.command()(_command)
app.command("import")(importing.import_files)
for _other in (
    importing.watch,
    files.analyze,
    files.backtest,
    files.calc,
    files.template,
    administration.backup,
    administration.restore,
):
    app.command()(_other)
app.add_typer(administration.site, name="site")
app.add_typer(administration.token, name="token")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe or a file its ANSI code page, which lacks β or Chinese.
            is_legacy = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="replace", line_buffering=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # unwinds, so that the embedded server is released
    try:
        app(prog_name="softground")
    except (RefusalError, InputError) as error:
        sys.exit(str(error))
    except ValidationError as error:
        sys.exit(f"Check the settings. {describe_errors(error.errors())}")
    except OSError as error:
        sys.exit(f"{error.filename or 'Error'}: {error.strerror or error}.")
