"""One backup of the embedded database a day, of which the last few are kept."""

import logging
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.alarms.events import report_fault
from pipeline.model import clock
from pipeline.model.events import Fault
from pipeline.store import backup, projects
from pipeline.store.database import Database
from pipeline.store.paging import Paging

logger = logging.getLogger(__name__)
OWN_NAME = re.compile(r"softground-\d{4}-\d\d-\d\d\.zip")
RETRY_AFTER = timedelta(hours=1)


@dataclass
class DailyBackup:
    database: Database
    folder: Path
    kept: int
    _failed_at: datetime | None = None

    def run(self) -> None:
        now = clock.now().astimezone()
        path = self.folder.expanduser() / f"softground-{now:%Y-%m-%d}.zip"
        if self._failed_at and now - self._failed_at < RETRY_AFTER:
            return
        with self.database.transaction() as connection:
            served = projects.listing(connection, None, Paging(1000)).items
        try:
            if served and not path.exists():
                self._write(path)
        except Timeout:  # another worker is at it
            return
        except OSError as error:
            logger.error("The daily backup to %s failed: %s.", self.folder, error.strerror or error)
            is_told = self._failed_at and self._failed_at.date() == now.date()
            self._failed_at = now
            fault = Fault(kind="backup", name=str(self.folder), cause=f"{error.strerror or error}.")
            with self.database.transaction() as connection:
                for project in () if is_told else served:
                    report_fault(connection, project, fault)

    def _write(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(".lock"), timeout=0):
            if path.exists():
                return
            backup.backup(self.database, path)
            logger.info("Backed up to %s.", path)
            earlier = sorted(file for file in path.parent.iterdir() if OWN_NAME.fullmatch(file.name) and file != path)
            for old in earlier[: max(len(earlier) + 1 - self.kept, 0)]:
                old.unlink()
            for unfinished in path.parent.glob("softground-????-??-??.zip.partial"):  # of a process that was killed
                unfinished.unlink()
