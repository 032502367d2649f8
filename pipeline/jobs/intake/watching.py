"""Import the files that loggers drop into a folder, without ever taking a half-written row."""

import io
import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.ingest.workbooks import SIGNATURES
from pipeline.model.errors import RefusalError, UnavailableError

logger = logging.getLogger(__name__)
UNFINISHED_SUFFIXES = (".tmp", ".part", ".partial", ".crdownload", ".filepart", ".swp")
REFUSALS_TO_REPORT = 3
FIRST_RETRY_SECONDS = 10.0
LONGEST_RETRY_SECONDS = 3600.0
UNTERMINATED_SECONDS = 3600.0  # after this long, a last line with no line end is taken as complete


def whole_lines(content: bytes) -> bytes:
    """A logger that pauses in mid-row would otherwise store 12 for 1234."""
    if content.startswith(SIGNATURES) or content.rstrip().endswith(b">"):
        return content
    end = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1
    return content[: end + (end % 2 if content.startswith(b"\xff\xfe") else 0)]


@dataclass
class FolderWatch:
    folder: Path
    take: Callable[[io.BytesIO, str], None]
    quiet_seconds: float = 5.0
    max_bytes: int = 2**30
    complain: Callable[[str, str], None] = lambda _name, _cause: None
    _refusals: Counter[Path] = field(default_factory=Counter)
    _seen: dict[Path, tuple[tuple[int, int], float]] = field(default_factory=dict)
    _done: dict[Path, tuple[tuple[int, int], bool]] = field(default_factory=dict)

    def _files(self) -> Iterator[Path]:
        for path in sorted(self.folder.rglob("*")):
            if (
                path.is_file()
                and not path.name.startswith((".", "~"))
                and path.suffix.lower() not in UNFINISHED_SUFFIXES
            ):
                yield path

    def scan(self) -> None:
        for path in self._files():
            try:
                self._consider(path)
            except (OSError, UnavailableError) as error:
                logger.warning("%s: %s Trying again.", path.name, error)

    def _retry_seconds(self, path: Path) -> float:
        """A refused file is tried again, since its question may have been answered on the dashboard."""
        refusals = self._refusals[path]
        return min(FIRST_RETRY_SECONDS * 2.0 ** min(refusals - 1, 20), LONGEST_RETRY_SECONDS) if refusals else math.inf

    def _refused(self, path: Path, cause: str) -> None:
        logger.error("%s", cause)
        if self._refusals[path] + 1 == REFUSALS_TO_REPORT:
            self.complain(path.name, cause)
        self._refusals[path] += 1

    def _consider(self, path: Path) -> None:
        status = path.stat()
        state = (status.st_size, status.st_mtime_ns)
        if path not in self._seen or self._seen[path][0] != state:
            # A logger may append faster than the quiet time; its whole rows are taken all the same.
            grows = path in self._seen and state[0] > self._seen[path][0][0]
            self._seen[path] = (state, self._seen[path][1] if grows and path in self._done else time.monotonic())
        abandoned = time.time() - status.st_mtime > UNTERMINATED_SECONDS
        waited_seconds = time.monotonic() - self._seen[path][1]
        is_done = self._done.get(path) in ((state, True), (state, abandoned))
        if waited_seconds < self.quiet_seconds or (is_done and waited_seconds < self._retry_seconds(path)):
            return
        content = path.read_bytes() if status.st_size <= self.max_bytes else b""
        complete = content if abandoned else whole_lines(content)
        try:
            if status.st_size > self.max_bytes:
                raise RefusalError(f"{path.name} is over the upload limit.")
            if complete:
                self.take(io.BytesIO(complete), path.name)
            del self._refusals[path]
        except UnavailableError:
            raise
        except RefusalError as error:
            self._refused(path, str(error))
        if len(complete) < len(content):
            logger.info("%s: the last row has no line end yet and waits.", path.name)
        self._done[path] = (state, len(complete) == len(content))
        self._seen[path] = (state, time.monotonic())
