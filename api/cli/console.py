"""Tables and progress bars. Users' text is never read as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from pipeline.model.settings import Settings

if TYPE_CHECKING:
    from pipeline.store.database import Database

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_table(title: str | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*("–" if cell is None else str(cell) for cell in row))
    Console(markup=False, highlight=False, emoji=False, width=None if out.is_terminal else 140).print(table)


def number(value: float | None, digits: int = 0, scale: float = 1) -> str | None:
    return None if value is None else f"{value * scale:.{digits}f}"


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, shown only in a terminal."""
    with Progress(console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps: bar.advance(task, steps)


@contextmanager
def open_database(migrate: bool = True) -> Iterator["Database"]:
    from pipeline.store.database import Database

    with Database(Settings()) as database:
        if migrate:
            database.migrate()
        yield database
