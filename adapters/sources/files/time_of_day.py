"""When a recording was made: by its header, by its frames, or by its name.

A time without a zone is the camera's own clock, and is shown as it is.
"""

import re
import zoneinfo
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from pathlib import Path

from av.container import InputContainer

from ircur.adapters.errors import UserError

YEARS = range(2000, 2200)  # a clock that was never set says 1904 or 1970
_TIME = (
    r"(?:[-_. T]{0,3}|[-_ ]at[-_ ])(?P<hour>\d\d|\d(?=\.\d\d\.))(?P<mark>[-_.:h ]?)(?P<minute>\d\d)"
    r"(?:[-_.:m ]?(?P<second>\d\d)s?(?:\.?\d{3})?)?(?!\d)"
    r"(?:\s?(?P<half>[AP])M(?![a-z]))?(?P<zone>Z(?![a-z])|\+\d\d:?\d\d)?"
)
_DATES = (
    r"(?P<year>20\d\d)[-_. ]?(?P<month>\d\d)[-_. ]?(?P<day>\d\d)",
    r"(?P<day>\d\d)(?P<dot>[-_.])(?P<month>\d\d)[-_.](?P<year>20\d\d)",
)
_NAMED = [re.compile(rf"(?<!\d)(?={date}{_TIME})", re.ASCII | re.IGNORECASE) for date in _DATES]


def zone_named(text: str) -> tzinfo:
    name = text.strip().lower().replace(" ", "_")
    if offset := re.fullmatch(r"(?:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    known = {each.lower(): each for each in zoneinfo.available_timezones()}
    if name in known:
        return zoneinfo.ZoneInfo(known[name])
    close = [each for each in sorted(known) if each.endswith(f"/{name}")] or get_close_matches(name, known, 1)
    hint = f"did you mean {known[close[0]]}?" if close else "write one like Europe/Paris, UTC or +02:00"
    raise UserError(f"--time-zone {text[:60]!r} is not known; {hint}")


def start_of(container: InputContainer, path: Path, zone: tzinfo | None) -> datetime | None:
    """`zone` says that the camera wrote local time, and where."""
    if container.format.name == "dhav" and container.start_time:  # each frame has its date for a timestamp
        stamped = datetime.fromtimestamp(container.start_time / 1e6, UTC).replace(tzinfo=None)
        if stamped.year in YEARS:
            return stamped
    tagged, named = _tagged(container), in_name(path.stem)
    if zone and tagged and "mp4" in container.format.name and not tagged.utcoffset():
        return named or tagged.replace(tzinfo=None)
    return tagged or named


def in_name(name: str) -> datetime | None:
    for found in (each for pattern in _NAMED for each in pattern.finditer(name)):
        year, month, day, hour, minute = (
            int(found[key]) for key in ("year", "month", "day", "hour", "minute")
        )
        if not (found["second"] or found["mark"]):  # four digits may well be a counter
            continue
        if found.groupdict().get("dot", ".") != ".":  # either of the two may come first
            if month != day and max(month, day) <= 12:
                continue
            month, day = sorted((month, day))
        hour = hour % 12 + 12 * (found["half"] in "Pp") if found["half"] else hour
        with suppress(ValueError):
            zone = datetime.strptime(found["zone"].upper(), "%z").tzinfo if found["zone"] else None
            return datetime(year, month, day, hour, minute, int(found["second"] or 0), tzinfo=zone)
    return None


def told(start: datetime, seconds: float, zone: tzinfo | None) -> datetime:
    """So much later, as every output tells it: in `zone`, or else in this computer's."""
    if start.tzinfo is None and zone is None:
        return start + timedelta(seconds=seconds)
    start = start if start.tzinfo else start.replace(tzinfo=zone)
    return (start.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(zone)


def _tagged(container: InputContainer) -> datetime | None:
    tags = {key.lower(): value for key, value in container.metadata.items()}
    with suppress(ValueError):
        moment = datetime.fromisoformat(tags.get("creation_time") or tags.get("date", "")[:40])
        is_date_alone = not moment.tzinfo and moment.time() == datetime.min.time()
        return moment if moment.year in YEARS and not is_date_alone else None
    return None
