"""Compile a function on its first use, and keep the machine code for later runs."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])
_FOLDER = Path(__file__).parent
# Numba notices a change to a function's own file, but not to the files of those that it calls.
_VERSION = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FOLDER.glob("*.py")))).hexdigest()[:12]


@cache
def _cache_folder() -> str | None:
    """The first that can be written. Left to itself, numba would fall back to one without the source's hash."""
    config: Any = numba.config
    homes = (config.CACHE_DIR, _FOLDER / "__pycache__", user_cache_dir("softground"))
    for folder in (Path(home) / _VERSION for home in homes if home):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return str(folder)
    return None


def compiled(function: Function) -> Function:
    config: Any = numba.config
    chosen, folder = config.CACHE_DIR, _cache_folder()
    config.CACHE_DIR = folder or chosen
    try:
        return cast(Function, numba.jit(cache=bool(folder), nopython=True, nogil=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR = chosen
