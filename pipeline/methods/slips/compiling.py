"""Compile a function on its first use, and keep the machine code for later runs."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_FOLDER = Path(__file__).parent
# Numba notices a change to a function's own file, but not to the files of those that it calls.
_VERSION = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FOLDER.glob("*.py")))).hexdigest()[:12]


def compiled(function: Function) -> Function:
    config: Any = numba.config
    options: dict[str, Any] = {"nopython": True, "nogil": True, "error_model": "numpy"}
    chosen = config.CACHE_DIR
    config.CACHE_DIR = str(Path(chosen or _FOLDER / "__pycache__") / _VERSION)
    try:
        return cast(Function, numba.jit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder that may be written
        return cast(Function, numba.jit(**options)(function))
    finally:
        config.CACHE_DIR = chosen
