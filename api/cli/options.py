"""The import options as flags, shared by every command that reads files."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer

from pipeline.ingest.options import ImportOptions
from pipeline.model.errors import RefusalError

STORING_ONLY = ("diameter_m", "replacement_ratio", "plate_width_m", "section", "foundation", "test_kind", "on_conflict")
PAIRS = {
    "columns": "Write --column as COLUMN=MEANING, such as --column 3=level_m.",
    "answers": "Write --answer as OPTION@PLACE=VALUE, such as --answer unit@Fill=m.",
}


def _choices(annotation: Any) -> list[str]:
    return [value for part in get_args(annotation) for value in get_args(part) if isinstance(value, str)]


def _flag(name: str) -> inspect.Parameter:
    field = ImportOptions.model_fields[name]
    flag, text = f"--{name.replace('_', '-')}", field.description or ""
    annotation: Any = Annotated[
        str | None, typer.Option(flag, help=text, metavar="|".join(_choices(field.annotation)) or "TEXT")
    ]
    if name == "columns":
        annotation = Annotated[
            list[str] | None,
            typer.Option(
                "--column", metavar="COLUMN=MEANING", help="Such as 3=level_m or VWu_1=digits@PZ-1. Repeat it."
            ),
        ]
    elif name == "answers":
        text = "For one table only, as its question names it: unit@Fill=m. Repeat it."
        annotation = Annotated[list[str] | None, typer.Option("--answer", metavar="OPTION@PLACE=VALUE", help=text)]
    elif field.annotation is bool:
        annotation = Annotated[bool, typer.Option(flag, help=text)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=False if field.annotation is bool else None, annotation=annotation
    )


def with_import_options(storing: bool) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replaces a command's `options` argument by one flag for each field of ImportOptions."""
    names = [name for name in ImportOptions.model_fields if storing or name not in STORING_ONLY]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: value for name in names if (value := arguments.pop(name))}
            for name, advice in PAIRS.items():
                if not all("=" in pair for pair in given.get(name, ())):
                    raise RefusalError(advice)
                given |= {name: dict(pair.split("=", 1) for pair in given[name])} if name in given else {}
            command(options=ImportOptions.checked(given), **arguments)

        own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "options"]
        signature = inspect.Signature([*own, *map(_flag, names)])
        run.__signature__ = signature  # type: ignore[attr-defined]
        run.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
        return run

    return decorate
