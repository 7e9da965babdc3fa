"""Log lines on standard error, plain or as JSON."""

import json
import logging
import sys
from datetime import UTC, datetime

from ircur.options import LogFormat


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = record.getMessage()
        camera = getattr(record, "camera", None)
        if record.exc_info and record.name.startswith("ircur"):
            message += "\n" + self.formatException(record.exc_info)
        if self._as_json:
            line = {"time": moment, "level": record.levelname.lower(), "message": message}
            return json.dumps(line | ({"camera": camera} if camera else {}))
        return f"{moment} {record.levelname.lower()} {f'{camera}: ' if camera else ''}{message}"


class _StandardError(logging.Handler):
    """Looks the stream up each time, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()
        except (OSError, ValueError):
            # A full disk or a closed pipe must not stop the masks.
            pass


def configure(log_format: LogFormat) -> None:
    handler = _StandardError()
    handler.setFormatter(_Formatter(log_format == "json"))
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    logging.getLogger("ircur").setLevel(logging.INFO)
    # These would repeat a malformed request's bytes, which may hold the token, or a URL with its password.
    for name in ("aiohttp.server", "libav"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
