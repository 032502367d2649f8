"""Site files, tokens and backups."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from api.cli.console import errors, open_database, out, print_table
from api.cli.importing import actor, recompute_if_no_worker
from pipeline.model.errors import RefusalError
from pipeline.model.subjects import read_site, write_site

site = typer.Typer(help="A whole site as one YAML file.", no_args_is_help=True)
token = typer.Typer(help="Access tokens.", no_args_is_help=True)


@site.command("apply")
def apply_site(file: Path) -> None:
    """Create or update the project that a site file describes."""
    from pipeline.jobs.edits import approving, editing
    from pipeline.store import projects

    try:
        described = read_site(file.read_bytes())
    except RefusalError as error:
        raise RefusalError(f"{file}: {error}") from None
    with open_database() as database:
        with database.transaction() as connection:
            before = projects.find(connection, described.project.key)
            editing.apply_site(connection, described, actor())
            if before:
                approving.require_approval(database, connection, before)
        recompute_if_no_worker(database)
    out.print(f"Project {described.project.key} is set up.")


@site.command("export")
def export_site(project: str) -> None:
    """Print a project's site file."""
    from pipeline.jobs.edits import editing
    from pipeline.store import projects

    with open_database() as database, database.transaction() as connection:
        sys.stdout.buffer.write(write_site(editing.export_site(connection, projects.get(connection, project))).encode())


@token.command("create")
def create_token(
    name: str,
    role: Literal["viewer", "engineer", "admin"] = "viewer",
    project: Annotated[list[str] | None, typer.Option(help="Limit it to this project. Repeat for more.")] = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from pipeline.store import projects, tokens

    with open_database() as database, database.transaction() as connection:
        for key in project or ():
            projects.get(connection, key)
        made = tokens.create(connection, name, role, project or None)
    errors.print(f"Token {made.id}, {role}:")
    out.print(made.token)


@token.command("list")
def list_tokens() -> None:
    from pipeline.store import tokens
    from pipeline.store.paging import Paging

    with open_database() as database, database.transaction() as connection:
        found = tokens.listing(connection, None, Paging(100_000)).items
    rows = [
        (one.id, one.name, one.role, ", ".join(one.projects or ["all"]), "revoked" if one.revoked_at else "valid")
        for one in found
    ]
    print_table(None, ("Id", "Name", "Role", "Projects", "State"), rows)


@token.command("revoke")
def revoke_token(token_id: Annotated[int, typer.Argument(min=1, max=2**31 - 1)]) -> None:
    from pipeline.store import tokens

    with open_database() as database, database.transaction() as connection:
        tokens.revoke(connection, token_id, None)
    out.print(f"Token {token_id} is revoked.")


def backup(file: Path) -> None:
    """Write all data to one file. The service may keep running."""
    from pipeline.store import backup as backups

    with open_database(migrate=False) as database:
        backups.backup(database, file)
    out.print(f"Backed up to {file}. It holds the destinations' secrets: keep it private.")


def restore(file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)]) -> None:
    """Load a backup into a database that holds no projects."""
    from pipeline.store import backup as backups

    with open_database(migrate=False) as database:
        backups.restore(database, file)
    out.print(f"Restored from {file}.")
