"""PostgreSQL's programs take paths in Windows' ANSI code page, and initdb needs its own to be ASCII."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path
from typing import Any


def short_form(path: Path) -> Path:
    """Its 8.3 name, where it exists and the drive keeps such names."""
    if sys.platform == "win32":
        buffer = ctypes.create_unicode_buffer(32_768)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), buffer, len(buffer)):
            return Path(buffer.value)
    return path


def is_ansi(path: Path) -> bool:
    try:
        str(path).encode("mbcs", "strict")
    except UnicodeEncodeError:
        return False
    return True


def shared_folder() -> str:
    """It has an ASCII name on every Windows, and every user may make a folder in it."""
    return os.environ.get("PROGRAMDATA", "C:\\ProgramData")


def apart_from_the_console() -> dict[str, Any]:
    """For subprocess, so that Ctrl+C reaches this program alone, which then stops the server in good order."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}
