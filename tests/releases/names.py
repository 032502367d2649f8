"""The public names outside the OpenAPI document, and what counts as breaking them."""

import dataclasses
import hashlib
import importlib
import inspect
import pkgutil
from importlib.resources import files

import typer.main

import pipeline.methods
from api.cli import app
from pipeline.ingest.options import ImportOptions
from pipeline.model.settings import Settings
from pipeline.model.subjects import Site

REQUIRED = "required"


def _parameters(function):
    """[name, default], in order. A star before the name marks one that cannot be given by position."""
    return [
        ["*" * (given.kind == given.KEYWORD_ONLY) + name, REQUIRED if given.default is given.empty else _default(given)]
        for name, given in inspect.signature(function).parameters.items()
    ]


def _default(parameter):
    is_plain = isinstance(parameter.default, str | int | float | tuple | None)
    return repr(parameter.default) if is_plain else type(parameter.default).__name__


def _members(name, kind):
    for member, value in vars(kind).items():
        if not member.startswith("_"):
            yield f"{name}.{member}", _parameters(value) if inspect.isfunction(value) else []
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        yield f"{name}.{field.name}", []


def _methods():
    for found in pkgutil.iter_modules(pipeline.methods.__path__):
        module = importlib.import_module(f"pipeline.methods.{found.name}")
        for name, value in vars(module).items():
            is_own = getattr(value, "__module__", None) == module.__name__ or name in getattr(module, "__all__", ())
            if name.startswith("_") or not is_own:
                continue
            if inspect.isclass(value):
                yield from _members(f"{found.name}.{name}", value)
            if inspect.isfunction(value) or inspect.isclass(value):
                is_error = inspect.isclass(value) and issubclass(value, Exception)
                yield f"{found.name}.{name}", [] if is_error else _parameters(value)


def _commands(command, path):
    arguments = [given for given in command.params if given.param_type_name == "argument"]
    options = [given for given in command.params if given not in arguments]
    yield (
        path,
        [
            *([given.name, REQUIRED if given.required else repr(given.default)] for given in arguments),
            *(
                [f"*{flag}", REQUIRED if given.required else repr(given.default)]
                for given in options
                for flag in (*given.opts, *given.secondary_opts)
            ),
        ],
    )
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _settings():
    for model in (Settings, ImportOptions, Site):
        schema = model.model_json_schema()
        for name, part in {model.__name__: schema, **schema.get("$defs", {})}.items():
            required = part.get("required", [])
            yield name, [[f"*{field}", REQUIRED if field in required else ""] for field in part["properties"]]


def public_names():
    return {
        "methods": dict(_methods()),
        "commands": dict(_commands(typer.main.get_command(app), "softground")),
        "settings": dict(_settings()),
    }


def migration_digests():
    scripts = [path for path in (files("migrations") / "versions").iterdir() if path.name[0].isdigit()]
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in scripts}


def _call_breaks(old, new):
    """Why a call that was written for the old parameters may fail or differ with the new."""
    defaults = {name.lstrip("*"): default for name, default in new}
    for position, (name, default) in enumerate(old):
        if name.lstrip("*") not in defaults:
            yield f"{name} is gone"
        elif not name.startswith("*") and [given for given, _ in new[position:][:1]] != [name]:
            yield f"{name} has moved"
        elif default not in (REQUIRED, defaults[name.lstrip("*")]):
            yield f"{name} has another default"
    known = {name.lstrip("*") for name, _ in old}
    yield from (f"{name} is now required" for name in defaults.keys() - known if defaults[name] == REQUIRED)


def name_breaks(old, new):
    for group, names in old.items():
        for name, parameters in names.items():
            found = _call_breaks(parameters, new[group][name]) if name in new[group] else ["is gone"]
            yield from (f"{group}, {name}: {problem}" for problem in found)


def field_paths(value, path=""):
    """The dotted path of every field in a JSON value. All the entries of a list share one path."""
    if isinstance(value, dict):
        return {found for name, item in value.items() for found in field_paths(item, f"{path}.{name}")} | {path}
    if isinstance(value, list):
        return {found for item in value for found in field_paths(item, path)} | {path}
    return {path}
