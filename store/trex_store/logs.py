"""Logs on standard error: JSON lines, or plain text on a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, process: str, as_json: bool) -> None:
        super().__init__()
        self._process = process
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {key: value for key, value in vars(record).items() if key not in _STANDARD}
        trace = self.formatException(record.exc_info) if record.exc_info else None
        level = record.levelname.lower()
        if not self._as_json:
            details = "".join(f" {key}={value}" for key, value in fields.items())
            line = (
                f"{self.formatTime(record, '%X')} {level:7} {self._process}: {record.getMessage()}{details}"
            )
            return f"{line}\n{trace}" if trace else line
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {"time": time, "level": level, "process": self._process, "pid": record.process}
        entry["message"] = record.getMessage()
        return json.dumps(entry | fields | ({"exception": trace} if trace else {}), default=str)


def configure(process: str, log_format: str) -> None:
    as_json = log_format == "json" or (log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(process, as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("trex").setLevel(logging.INFO)
    # A line for each request would bury the sign-in link of someone watching a terminal.
    logging.getLogger("trex.requests").setLevel(logging.INFO if as_json else logging.WARNING)
