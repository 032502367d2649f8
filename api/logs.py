"""Logs to standard error, as text or as one JSON object a line."""

import logging
from datetime import UTC, datetime

import orjson

from pipeline.model.settings import Settings


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
        }
        entry |= {"message": record.getMessage(), **getattr(record, "fields", {})}
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return orjson.dumps(entry).decode()


def configure_logging(settings: Settings) -> None:
    handler = logging.StreamHandler()
    as_json = settings.log_format == "json"
    handler.setFormatter(JsonFormatter() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    for name in ("api", "pipeline"):
        logging.getLogger(name).setLevel(logging.INFO)
    # One line per request suits a log collector, not a person's terminal.
    logging.getLogger("api.requests").setLevel(logging.INFO if as_json else logging.WARNING)
